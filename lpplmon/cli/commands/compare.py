from typing import Annotated, Literal

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import ReportDir, ScoringFlags, Seed, Step, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.pages import check_report, write_pages
from lpplmon.cli.reading import SourceFlags, Sources

_USUAL = ("default", "runup", "paper")


def compare(
    sources: Sources,
    reading: SourceFlags,
    rules: ScoringFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE",
            help="Give it once for each strategy. The first is tested against the others.",
            show_default=", ".join(_USUAL),
        ),
    ] = None,
    time_in_alarm: Annotated[
        float, typer.Option(help="The share of readings that every strategy may spend in alarm.")
    ] = 0.05,
    thresholds: Annotated[
        Literal["equal", "held-out", "own"],
        typer.Option(
            help="Set them on the whole period, for each decade on the other decades, "
            "or keep each strategy's own."
        ),
    ] = "equal",
    step: Step = 1,
    surrogates: Annotated[
        int, typer.Option(help="Ten-year GARCH paths for each market; 0 for none.")
    ] = 5,
    block_years: Annotated[
        int, typer.Option(help="Calendar years in each block that the intervals resample.")
    ] = 2,
    seed: Seed = 0,
    report: ReportDir = None,
) -> None:
    """Score strategies across markets at equal time in alarm, and say which gaps are noise."""
    from lpplmon.evaluation.compare import compare

    check_report(report, "compare.html")
    assets = reading.sources(sources)
    with speed.start() as workers:
        result = compare(
            assets,
            strategy or _USUAL,
            time_in_alarm=time_in_alarm,
            thresholds=thresholds,
            start=reading.start,
            end=reading.end,
            step=step,
            surrogates=surrogates,
            block_years=block_years,
            scoring=rules.scoring(),
            seed=seed,
            workers=workers,
        )
    output.show(result.rows() if output.as_csv else result.to_dicts(), result.summary())
    write_pages(report, result)
    raise_failures(result.failures, len(result.panel.markets))
