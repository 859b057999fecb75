from typing import Annotated

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import StrategyName, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Sources


def check(
    sources: Sources,
    reading: AsOfFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    since: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Judge every date from this one on, oldest first."),
    ] = None,
    step: Annotated[
        int, typer.Option(metavar="ROWS", help="With --since, judge one date in this many.")
    ] = 1,
    strategy: StrategyName = "adaptive",
) -> None:
    """Is this a bubble, is it bursting, and what are the odds of a fall?

    One asset gets an answer in plain words, with the reasons and how far to trust them. Several get
    a table, worst news first. Nothing is stored.
    """
    from lpplmon.outlook import checking
    from lpplmon.outlook.outlook import FIELDS, as_record

    assets = reading.sources(sources)
    with speed.start() as workers:
        found = checking.check(
            assets,
            strategy,
            as_of=reading.end,
            since=since,
            step=step,
            start=reading.start,
            workers=workers,
        )
    if found.outlooks:
        text = found.summary() if output.as_text else ""
        output.show(map(as_record, found.outlooks), text, FIELDS)
    raise_failures(found.failures, len({each.asset for each in found.outlooks}))
