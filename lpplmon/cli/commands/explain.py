from dataclasses import asdict
from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, StrategyName
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import Source, SourceFlags


def explain(
    source: Source,
    reading: SourceFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    shortest: Annotated[
        int,
        typer.Option(
            metavar="ROWS", help="Look for the bubble's start at least this many rows back."
        ),
    ] = 30,
    longest: Annotated[
        int,
        typer.Option(
            metavar="ROWS", help="Look for the bubble's start at most this many rows back."
        ),
    ] = 1600,
    stride: Annotated[
        int, typer.Option(metavar="ROWS", help="Try a start every this many rows.")
    ] = 3,
    seed: Seed = 0,
) -> None:
    """Explain the latest score, and estimate when the bubble began and when it may end.

    The end is the model's critical time, tc. Give --end to explain an earlier date.
    """
    from lpplmon.analysis.explanation import explain as library

    prices = reading.prices(source)
    found = library.explain(
        prices, strategy, shortest=shortest, longest=longest, stride=stride, seed=seed
    )
    start = found.start
    record = {
        "asset": found.asset,
        "date": found.date,
        "strategy": found.strategy,
        "data": found.data,
        **asdict(found.reading),
        "start": {"date": start.date, "rows": start.rows, "at_edge": start.at_edge},
        "scenarios": found.scenarios.to_frame().to_dict("records"),
        "quantiles": found.quantiles.to_frame().to_dict("records"),
    }
    output.show(found.to_frame().to_dict("records") if output.as_csv else record, found.summary())
