import logging
from typing import Annotated

import typer

from lpplmon.cli.failures import raise_failures
from lpplmon.cli.flags import (
    DEFAULT_DB,
    Db,
    ReportDir,
    ScoringFlags,
    Seed,
    Step,
    StrategyName,
    WorkerFlags,
)
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.pages import check_report, write_pages
from lpplmon.cli.reading import SourceFlags, Sources

log = logging.getLogger(__name__)


def replay(
    sources: Sources,
    reading: SourceFlags,
    rules: ScoringFlags,
    speed: WorkerFlags,
    output: OutputFlags,
    strategy: StrategyName = "default",
    step: Step = 1,
    surrogates: Annotated[
        int,
        typer.Option(
            help="Test the alarm against chance on this many random-sign surrogates of the prices, "
            "and as many simulated GARCH paths; 0 skips both."
        ),
    ] = 20,
    surrogate_years: Annotated[
        float, typer.Option(metavar="YEARS", help="The length of each GARCH path.")
    ] = 10,
    seed: Seed = 0,
    db: Db = DEFAULT_DB,
    report: ReportDir = None,
) -> None:
    """Run a strategy through history, and see how well its alarms warned of the falls."""
    from lpplmon.alarms.peaks import scoring_for
    from lpplmon.evaluation.scoring.scorecard import scorecard
    from lpplmon.evaluation.scoring.surrogates import check_surrogate_settings
    from lpplmon.evaluation.scoring.text import describe_scorecard
    from lpplmon.scheduler.results import Failure
    from lpplmon.scheduler.scheduler import Scheduler
    from lpplmon.store.fitstore import FitStore

    check_surrogate_settings(surrogates, surrogate_years, seed)
    check_report(report, "index.html")
    scoring, records, failures, unsaved = rules.scoring(), [], [], False
    with FitStore(db) as store, speed.start() as workers:
        scheduler = Scheduler(reading.sources(sources), strategy, store=store, workers=workers)
        for outcome in scheduler.replay_each(reading.start, reading.end, step=step):
            if isinstance(outcome, Failure):
                failures.append(outcome)
                continue
            card = scorecard(
                outcome,
                surrogates=surrogates,
                surrogate_years=surrogate_years,
                scoring=scoring,
                seed=seed,
                workers=workers,
            )
            if card.scoring == scoring_for(outcome.strategy.detector, outcome.prices):
                card.save(store)
            else:  # other scoring is an experiment, and not the alarm's record
                unsaved = True
            records.append(card.to_dict())
            if card.surrogates_error:
                log.warning("%s has no GARCH surrogates: %s.", outcome.asset, card.surrogates_error)
    if records:
        output.show(records, "\n\n\n".join(map(describe_scorecard, records)))
        if unsaved:
            log.info("The stored record is unchanged, since this is not the default scoring.")
        write_pages(report, store)
    raise_failures(failures, len(records))
