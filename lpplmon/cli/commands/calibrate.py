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
    paths: Annotated[
        int, typer.Option(help="Simulate this many paths without a bubble, and as many with one.")
    ] = 1000,
    rate: Annotated[
        float,
        typer.Option(
            metavar="SHARE", help="Find the threshold with this false-positive rate: 0.01 is 1%."
        ),
    ] = 0.01,
    null: Annotated[
        str,
        typer.Option(
            metavar="garch|bootstrap|paper",
            help="How to simulate prices without a bubble: a GARCH model of the asset (garch), "
            "blocks of its own returns (bootstrap), or the GARCH model of Lin, Ren & Sornette "
            "(paper).",
        ),
    ] = "garch",
    gain: Annotated[
        float | None,
        typer.Option(
            help="A simulated bubble's trend multiplies the price by this in 750 rows.",
            show_default="2 at a daily volatility of 0.84%, and more at a higher one",
        ),
    ] = None,
    alpha: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of its gap from the trend that a simulated bubble closes in each row.",
        ),
    ] = 0.03,
    seed: Seed = 0,
) -> None:
    """Measure by simulation how often a strategy fires without a bubble, and with one."""
    from lpplmon.evaluation.calibration.calibrate import calibrate
    from lpplmon.sources.loading import load_prices

    prices = load_prices(reading.source(source), reading.start, reading.end)
    with computing.start() as workers:
        found = calibrate(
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
    data = found.to_frame().to_dict("records") if output.as_csv else found.to_dict()
    output.show(data, found.summary())
