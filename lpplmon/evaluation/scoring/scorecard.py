"""The scorecard: a replay's record, beside the simple rivals that it ought to beat."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from lpplmon.alarms.peaks import Scoring, scoring_for
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.rolling import score_series
from lpplmon.evaluation.arguments import as_replay
from lpplmon.evaluation.scoring.figures import record_figures
from lpplmon.evaluation.scoring.skill import Skill, measure_skill, run_up_alarm
from lpplmon.evaluation.scoring.surrogates import (
    Surrogates,
    check_surrogate_settings,
    run_surrogates,
)
from lpplmon.evaluation.scoring.text import describe_scorecard
from lpplmon.evaluation.scoring.training import training_warning
from lpplmon.model.simulate.garch import GarchFitError, fit_garch
from lpplmon.scheduler.merging import merge_suspects
from lpplmon.scheduler.results import Replay, screened_of
from lpplmon.sources.lookup import SourceLike
from lpplmon.store.assets import load_asset
from lpplmon.store.fitstore import FitStore
from lpplmon.store.runs import strategy_digest
from lpplmon.store.tracks import Track, find_track, save_record
from lpplmon.strategy import StrategyLike, load_strategy


@dataclass(frozen=True, eq=False)
class Scorecard(Result):
    replay: Replay
    scoring: Scoring
    skill: Skill
    baseline: Skill
    """The run-up rule, in alarm for the same number of readings."""
    paper: Skill | None
    """The paper's rule on the same dates, unless that is the rule being scored."""
    surrogates: Surrogates | None
    surrogates_error: str | None = None
    """Why there are no surrogates, though some were asked for."""

    @property
    def overlaps_training(self) -> bool:
        """Whether the strategy was trained on any of the period that it is scored on here."""
        return training_warning(self.replay.strategy, *self.replay.dates[[0, -1]]) is not None

    def to_dict(self) -> dict[str, Any]:
        """Every figure, in JSON's types. This is the record that a store keeps."""
        replay, trained = self.replay, self.replay.strategy.trained
        record = {
            "asset": replay.asset,
            "strategy": replay.strategy.name,
            "first_date": iso(replay.dates[0]),
            "last_date": iso(replay.dates[-1]),
            "step": replay.step,
            "alarm": bool(replay.alarm[-1]),
            "data": replay.data,
            **self.skill.figures(),
            "baseline": self.baseline.figures(),
            "paper": self.paper and self.paper.figures(),
            "surrogates": self.surrogates and asdict(self.surrogates),
            "surrogates_error": self.surrogates_error,
            "trained": trained and trained.model_dump(mode="json"),
            "overlaps_training": self.overlaps_training,
            "scoring": self.scoring.model_dump(),
            **self.skill.lists(),
        }
        return json.loads(json.dumps(record))

    def to_frame(self) -> pd.DataFrame:
        """One row for each rule."""
        rules = [
            (self.replay.strategy.name, self.skill),
            ("paper", self.paper),
            ("run-up baseline", self.baseline),
        ]
        rows = [{"rule": name} | skill.figures() for name, skill in rules if skill]
        if noise := self.surrogates:
            rates = {name: getattr(noise, name) for name in ("time_in_alarm", "episodes_per_year")}
            rows.append({"rule": "on GARCH noise"} | rates)
        return pd.DataFrame(rows)

    def summary(self) -> str:
        return describe_scorecard(self.to_dict())

    def save(self, store: FitStore) -> None:
        """Make this the alarm's record, in a store that holds the same replay of the same prices.

        A replay that stopped short of the stored history leaves the fuller record in place.
        """
        with store.database.write() as connection:
            track = _track_of(connection, self.replay)
            if track is None:
                raise InputError(
                    f"{store.database.label} holds no replay of {self.replay.asset} with these "
                    f"prices and the strategy {self.replay.strategy.name}; replay into it first"
                )
            if track.last_date == self.replay.dates[-1]:
                save_record(connection, track.id, self.to_dict())

    def _figures(self) -> Figures:
        record = self.to_dict()
        yield from self.replay._figures(record)
        yield from record_figures(record)


def _track_of(connection: Connection, replay: Replay) -> Track | None:
    """The stored track that this replay is, or is the first part of."""
    stored, prices = load_asset(connection, replay.asset), replay.prices
    if stored is None or stored.prices.between(*prices.times[[0, -1]]) != prices:
        return None
    if merge_suspects(stored.screened, screened_of(replay))[1]:
        return None
    digest = strategy_digest(replay.strategy)
    track = find_track(connection, stored.id, digest, replay.step, replay.dates[0])
    return None if track is None or replay.dates[-1] > track.last_date else track


def scorecard(
    replay: Replay | SourceLike,
    strategy: StrategyLike | None = None,
    *,
    surrogates: int = 20,
    surrogate_years: float = 10,
    scoring: Scoring | None = None,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> Scorecard:
    """Score a replay against the peaks that followed, and on `surrogates` paths of noise."""
    check_surrogate_settings(surrogates, surrogate_years, seed)
    replay = as_replay(replay, strategy, workers)
    prices, scoring = (
        screened_of(replay).aligned,
        scoring_for(replay.strategy.detector, replay.prices, scoring),
    )
    noise = error = None
    if surrogates:
        try:
            model = fit_garch(prices.log)
        except GarchFitError as failure:
            error = str(failure)
        else:
            noise = run_surrogates(
                replay.strategy,
                model,
                prices,
                paths=surrogates,
                years=surrogate_years,
                step=replay.step,
                seed=seed,
                workers=workers,
            )
    paper = _paper_skill(replay, scoring, workers)
    card = basic_scorecard(replay, scoring)
    return replace(card, paper=paper, surrogates=noise, surrogates_error=error)


def basic_scorecard(replay: Replay, scoring: Scoring) -> Scorecard:
    """The figures that need no further fit: the alarm's own, and the run-up baseline's."""
    prices, rows = screened_of(replay).aligned, replay.rows
    scoring = scoring_for(replay.strategy.detector, prices, scoring)
    run_up = run_up_alarm(prices, rows, int(replay.alarm.sum()), scoring)
    skill, baseline = (measure_skill(prices, rows, on, scoring) for on in (replay.alarm, run_up))
    return Scorecard(replay, scoring, skill, baseline, paper=None, surrogates=None)


def _paper_skill(replay: Replay, scoring: Scoring, workers: Workers) -> Skill | None:
    paper = load_strategy("paper")
    rows = replay.rows[replay.rows >= paper.detector.window - 1]
    if replay.strategy.detector == paper.detector or scoring.troughs or not len(rows):
        return None
    screened = screened_of(replay)
    (scores,) = score_series(
        paper.detector, [screened], ends=[rows], workers=workers, label="The paper's rule"
    )
    return measure_skill(screened.aligned, rows, paper.alarm.run(scores)[0], scoring)
