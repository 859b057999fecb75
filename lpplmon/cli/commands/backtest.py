from typing import Annotated, Literal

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
    leave_on: Annotated[
        Literal["alarm", "bursting", "either"],
        typer.Option(
            help="When to be out of the asset: while the alarm is on, while a bubble is bursting, "
            "or during either."
        ),
    ] = "alarm",
    exposure: Annotated[
        float,
        typer.Option(
            metavar="SHARE",
            help="The share of wealth that stays invested at those times: 0 sells everything.",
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
            help="Test for luck by moving the trades to random dates this many times; 0 skips it."
        ),
    ] = 1000,
    step: Step = 1,
    seed: Seed = 0,
    db: Db = DEFAULT_DB,
    report: ReportDir = None,
) -> None:
    """Find what selling on a strategy's signals would have earned, beside buying and holding."""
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
                result = backtest(
                    outcome,
                    leave_on=leave_on,
                    exposure=exposure,
                    cost=cost,
                    shifts=shifts,
                    seed=seed,
                )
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
