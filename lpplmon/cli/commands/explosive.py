from dataclasses import asdict
from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Source


def explosive(
    source: Source,
    reading: AsOfFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    min_window: Annotated[
        int | None,
        typer.Option(
            metavar="ROWS",
            help="The length of the shortest regression.",
            show_default="0.01 T + 1.8 sqrt(T), for T rows",
        ),
    ] = None,
    lags: Annotated[
        int, typer.Option(help="The number of lagged differences in each regression.")
    ] = 0,
    bootstrap: Annotated[
        bool,
        typer.Option("--bootstrap", help="Take critical values from the asset's own returns."),
    ] = False,
    level: Annotated[
        float, typer.Option(help="The confidence level of the critical values that date episodes.")
    ] = 0.95,
    span: Annotated[
        int,
        typer.Option(
            metavar="ROWS",
            help="Apply --level to this many rows together: at 0.95, the chance of any false "
            "alarm among them is 5%.",
        ),
    ] = 1,
    min_duration: Annotated[
        int | None,
        typer.Option(
            metavar="ROWS",
            help="Ignore episodes shorter than this.",
            show_default="ln T, for T rows",
        ),
    ] = None,
    paths: Annotated[
        int, typer.Option(help="The number of simulated paths behind the critical values.")
    ] = 1000,
    seed: Seed = 0,
) -> None:
    """Test a whole history for explosive rises and falls, and date each episode.

    These are the SADF and GSADF tests of Phillips, Shi & Yu (2015). They fit no LPPL curve.
    """
    from lpplmon.analysis.explosive import explosive_test

    with speed.start() as workers:
        test = explosive_test(
            reading.source(source),
            start=reading.start,
            end=reading.end,
            min_window=min_window,
            lags=lags,
            critical="bootstrap" if bootstrap else "simulated",
            level=level,
            span=span,
            min_duration=min_duration,
            paths=paths,
            seed=seed,
            workers=workers,
        )
    sequence = test.to_frame().to_dict("records")
    record = test.settings.model_dump() | {
        "asset": test.asset,
        "rows": len(test.dates),
        "min_window": test.min_window,
        "min_duration": test.min_duration,
        "sadf": test.sadf,
        "sadf_critical": test.critical.sadf,
        "gsadf": test.gsadf,
        "gsadf_critical": test.critical.gsadf,
        "episodes": [asdict(episode) for episode in test.episodes],
        "sequence": sequence,
    }
    output.show(sequence if output.as_csv else record, test.summary())
