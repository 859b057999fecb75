from typing import Annotated

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import DEFAULT_DB, Db, ReportDir, Seed, Step, StrategyName, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.pages import check_report, write_pages
from lpplmon.cli.reading import SourceFlags, Sources


def backtest(
    sources: Sources,
    reading: SourceFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    exposure: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of wealth left invested during an alarm: 0 sells everything.",
        ),
    ] = 0,
    cost: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The trading cost, as a share of the amount traded: 0.001 is 10 basis points.",
        ),
    ] = 0.001,
    shifts: Annotated[
        int,
        typer.Option(
            help="Test for luck by shifting the alarms at random this many times; 0 skips this."
        ),
    ] = 1000,
    step: Step = 1,
    seed: Seed = 0,
    db: Db = DEFAULT_DB,
    report: ReportDir = None,
) -> None:
    """Backtest selling while the alarm is on, against buy-and-hold and randomly timed alarms."""
    from lpplmon.core.errors import InputError
    from lpplmon.evaluation.backtesting.backtest import backtest, check_backtest_settings
    from lpplmon.scheduler.results import Failure
    from lpplmon.scheduler.scheduler import Scheduler
    from lpplmon.store.fitstore import FitStore

    check_backtest_settings(exposure, cost, shifts, seed)
    check_report(report, "backtest.html")
    records, texts, reported, failures = [], [], [], []
    with FitStore(db) as store, speed.start() as workers:
        scheduler = Scheduler(reading.sources(sources), strategy, store=store, workers=workers)
        for outcome in scheduler.replay_each(reading.start, reading.end, step=step):
            if isinstance(outcome, Failure):
                failures.append(outcome)
                continue
            try:
                result = backtest(outcome, exposure=exposure, cost=cost, shifts=shifts, seed=seed)
            except InputError as error:
                failures.append(Failure(outcome.asset, error))
                continue
            records.append(result.to_dict())
            texts.append(result.summary())
            if report:  # a result is large, so it is kept only for the page
                reported.append(result)
    if records:
        output.show(records, "\n\n\n".join(texts))
        write_pages(report, reported)
    raise_failures(failures, len(records))
