from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, StrategyName
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Source


def explain(
    source: Source,
    reading: AsOfFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    dates: Annotated[
        bool,
        typer.Option(
            "--dates", help="Estimate a bubble's start and critical time even if the score is low."
        ),
    ] = False,
    shortest: Annotated[
        int,
        typer.Option(
            metavar="ROWS", help="Look for the bubble's start at least this many rows back."
        ),
    ] = 30,
    longest: Annotated[
        int,
        typer.Option(
            metavar="ROWS",
            help="Look for the bubble's start at most this many rows back. On weekly or "
            "slower bars the default is cut to the same six years or so.",
        ),
    ] = 1600,
    stride: Annotated[
        int, typer.Option(metavar="ROWS", help="Try a start every this many rows.")
    ] = 3,
    seed: Seed = 0,
) -> None:
    """Show what one date's score is made of, and when a bubble began and may end.

    The end is the critical time, tc, of curves fitted to the prices. It is a weak guide. To learn
    whether an asset is in a bubble, use `check`.
    """
    from lpplmon.analysis.explanation import explain as library

    found = library.explain(
        reading.source(source),
        strategy,
        start=reading.start,
        end=reading.end,
        dates=dates,
        shortest=shortest,
        longest=longest,
        stride=stride,
        seed=seed,
    )
    if output.as_text:
        output.show({}, found.summary())
    elif output.as_csv:
        output.show(found.to_frame().to_dict("records"), "")
    else:
        start = found.start
        record = {name: getattr(found, name) for name in ("asset", "date", "strategy", "data")}
        record |= {name: value for name, value in vars(found.reading).items() if name[0] != "_"}
        record["start"] = {"date": start.date, "rows": start.rows, "at_edge": start.at_edge}
        record["scenarios"] = found.scenarios.to_frame().to_dict("records")
        record["quantiles"] = found.quantiles.to_frame().to_dict("records")
        output.show(record, "")
