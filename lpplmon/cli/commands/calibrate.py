from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, StrategyName, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import Source, SourceFlags


def calibrate(
    source: Source,
    reading: SourceFlags,
    computing: WorkerFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    paths: Annotated[int, typer.Option(help="Paths without a bubble, and again with one.")] = 1000,
    rate: Annotated[
        float, typer.Option(help="Find the threshold with this false-positive rate.")
    ] = 0.01,
    null: Annotated[
        str,
        typer.Option(
            metavar="garch|bootstrap|paper",
            help="No bubble: the asset's GARCH, its reshuffled returns, or the paper's GARCH.",
        ),
    ] = "garch",
    gain: Annotated[
        float | None,
        typer.Option(
            help="A bubble's trend multiplies the price by this in 750 rows.",
            show_default="2 for shocks of 0.84%, and more for larger ones",
        ),
    ] = None,
    alpha: Annotated[float, typer.Option(help="How fast a bubble's residuals revert.")] = 0.03,
    seed: Seed = 0,
) -> None:
    """Measure a strategy's false-positive rate and power on one asset, by simulation."""
    from lpplmon.evaluation import calibration

    prices = reading.prices(source)
    with computing.start() as workers:
        found = calibration.calibrate(
            prices,
            strategy,
            paths=paths,
            rate=rate,
            null=null,
            gain=gain,
            alpha=alpha,
            seed=seed,
            workers=workers,
        )
    output.show(
        found.to_frame().to_dict("records") if output.as_csv else found.to_dict(), found.summary()
    )
