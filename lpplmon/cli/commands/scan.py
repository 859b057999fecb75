from typing import Annotated

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import DEFAULT_DB, Db, StrategyName, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Sources
from lpplmon.cli.terminal import tell

MOST_RECORDS_SHOWN = 10


def scan(
    sources: Sources,
    reading: AsOfFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    phases: Annotated[
        bool | None,
        typer.Option(
            "--phases/--no-phases",
            help="Find every asset's phase however long it takes, or find none.",
            show_default="those that are quick to find",
        ),
    ] = None,
    db: Db = DEFAULT_DB,
) -> None:
    """Rank assets by their latest score, with each one's alarm and phase."""
    from dataclasses import asdict

    from lpplmon.core.results import wrap
    from lpplmon.detectors.windows import TooFewRows
    from lpplmon.evaluation.scoring.text import describe_record
    from lpplmon.scheduler.results import describe_scan
    from lpplmon.scheduler.scheduler import Scheduler
    from lpplmon.store.fitstore import FitStore
    from lpplmon.strategy import load_strategy

    chosen, assets = load_strategy(strategy), reading.sources(sources)
    with FitStore(db) as store, speed.start() as workers:
        scheduler = Scheduler(assets, chosen, store=store, workers=workers)
        found = scheduler.scan(reading.end, start=reading.start, phases=phases)
    if found.standings:
        alarms = [standing for standing in found.standings if standing.alarm]
        unmeasured = "this alarm has no measured record here yet; `replay` makes one."
        notes = [
            wrap(f"{s.asset}: {describe_record(s.record) if s.record else unmeasured}")
            for s in alarms[:MOST_RECORDS_SHOWN]
        ]
        output.show(map(asdict, found.standings), "\n\n".join([describe_scan(found), *notes]))
        if any(isinstance(failure.error, TooFewRows) for failure in found.failures):
            tell("`lpplmon check` lists a short history as warming up, and not as a failure.")
    raise_failures(found.failures, len(found.standings))
