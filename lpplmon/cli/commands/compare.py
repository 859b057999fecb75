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
            help="A shipped strategy or a TOML file. Repeat the flag for each one; "
            "the first is tested against the others.",
            show_default=", ".join(_USUAL),
        ),
    ] = None,
    time_in_alarm: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of the time that each strategy may spend in alarm: 0.05 is 5%.",
        ),
    ] = 0.05,
    thresholds: Annotated[
        Literal["equal", "held-out", "own"],
        typer.Option(
            help="How to set the alarm thresholds: on the whole period (equal), for each decade "
            "on the other decades (held-out), or as each strategy has them (own)."
        ),
    ] = "equal",
    step: Step = 1,
    surrogates: Annotated[
        int,
        typer.Option(
            help="Test each alarm against chance on this many random-sign surrogates of each "
            "market, and as many simulated ten-year GARCH paths; 0 skips both."
        ),
    ] = 5,
    block_years: Annotated[
        int,
        typer.Option(
            metavar="YEARS",
            help="Confidence intervals resample the calendar in blocks of this many years.",
        ),
    ] = 2,
    seed: Seed = 0,
    report: ReportDir = None,
) -> None:
    """Find which strategy warned best on your markets, and whether the gap could be luck."""
    from lpplmon.evaluation.comparison.compare import compare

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
