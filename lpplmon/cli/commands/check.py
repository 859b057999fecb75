from typing import Annotated

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import StrategyName, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import SourceFlags, Sources
from lpplmon.core.errors import InputError


def check(
    sources: Sources,
    reading: SourceFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Judge this date, using no later price. A month or a year means its end.",
            show_default="the last date",
        ),
    ] = None,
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

    if as_of and reading.end:
        raise InputError("--as-of and --end mean the same here; give one")
    assets = reading.sources(sources)
    with speed.start() as workers:
        found = checking.check(
            assets,
            strategy,
            as_of=as_of or reading.end,
            since=since,
            step=step,
            start=reading.start,
            workers=workers,
        )
    if found.outlooks:
        text = found.summary() if output.as_text else ""
        output.show(map(as_record, found.outlooks), text, FIELDS)
    raise_failures(found.failures, len({each.asset for each in found.outlooks}))
