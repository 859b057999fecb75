"""The scorecard: a replay's record, beside the simple rivals that it ought to beat."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from lpplmon.alarms.peaks import Scoring, scoring_for
from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.cache import cached_array, digest
from lpplmon.core.cadence import cadences
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.detectors.adaptive import AdaptiveDetector
from lpplmon.detectors.rolling import score_series
from lpplmon.evaluation.arguments import as_replay
from lpplmon.evaluation.scoring.figures import record_figures
from lpplmon.evaluation.scoring.panel import Market, Panel
from lpplmon.evaluation.scoring.signs import SignSurrogates
from lpplmon.evaluation.scoring.skill import FIGURES, Skill, run_up_alarm, sign_columns
from lpplmon.evaluation.scoring.surrogates import (
    Surrogates,
    check_surrogate_settings,
    garch_of,
    run_surrogates,
)
from lpplmon.evaluation.scoring.text import describe_scorecard
from lpplmon.evaluation.scoring.training import training_warning
from lpplmon.model.simulate.garch import GarchFitError
from lpplmon.model.stretch import is_daily
from lpplmon.scheduler.merging import merge_suspects
from lpplmon.scheduler.results import Replay, screened_of
from lpplmon.sources.lookup import SourceLike
from lpplmon.store.assets import load_asset
from lpplmon.store.fitstore import FitStore
from lpplmon.store.runs import strategy_digest
from lpplmon.store.tracks import Track, find_track, save_record
from lpplmon.strategy import Strategy, StrategyLike, load_strategy


@dataclass(frozen=True, eq=False)
class Scorecard(Result):
    """How well an alarm warned of an asset's peaks, beside simpler rules and beside chance."""

    replay: Replay
    """The replay that is scored."""
    scoring: Scoring
    """What counted as a peak and as a warning."""
    skill: Skill
    """The alarm's own record. Its `random_signs` has the same alarm's on surrogates."""
    baseline: Skill
    """The record of the run-up rule, in alarm for the same number of readings."""
    paper: Skill | None
    """That of the paper's rule, unless it is the rule being scored or troughs are scored."""
    surrogates: Surrogates | None
    """How often the alarm fired on paths of a GARCH model of the asset."""
    surrogates_error: str | None = None
    """Why there are no GARCH paths, though some were asked for."""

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
        """One row for each rule, with its figures on random-sign surrogates beside its own."""
        rules = [
            (self.replay.strategy.name, self.skill),
            ("paper", self.paper),
            ("run-up baseline", self.baseline),
        ]
        rows = [
            {"rule": name}
            | {figure: getattr(skill, figure) for figure in FIGURES}
            | sign_columns(skill.random_signs)
            for name, skill in rules
            if skill
        ]
        if noise := self.surrogates:
            rates = {name: getattr(noise, name) for name in ("time_in_alarm", "episodes_per_year")}
            rows.append({"rule": "on GARCH noise"} | rates)
        return pd.DataFrame(rows)

    def summary(self) -> str:
        """The verdict, then the figures, episodes and peaks behind it."""
        return describe_scorecard(self.to_dict())

    def save(self, store: FitStore) -> None:
        """Make this the alarm's record, in a store that holds the same replay of the same prices.

        A replay that stopped short of the stored history leaves the fuller record in place.

        Args:
            store: The store that the replay went into.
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
    rule = strategy_digest(replay.strategy)
    track = find_track(connection, stored.id, rule, replay.step, replay.dates[0])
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
    """Score an alarm against the peaks that followed, and test it against chance.

    Results on surrogates are kept in the disk cache, so asking again is quick.

    Args:
        replay: A `Replay`, or one asset's prices in any form, which are then replayed.
        strategy: The strategy to replay on prices: a name, a path, a detector or a `Strategy`.
            If none is given it is "default".
        surrogates: How many random-sign surrogates to run the rules on (at most 1,000), and how
            many GARCH paths. With 0, both are skipped.
        surrogate_years: The length of each GARCH path, in years.
        scoring: What counts as a peak and as a warning. If none is given it is `Scoring()`.
        seed: The random seed of the surrogates and the intervals.
        workers: Where to compute.
    """
    check_surrogate_settings(surrogates, surrogate_years, seed)
    replay = as_replay(replay, strategy, workers)
    card = basic_scorecard(replay, scoring or Scoring(), surrogates, seed, workers)
    card = replace(card, paper=_paper_skill(replay, card.scoring, surrogates, seed, workers))
    if not surrogates:
        return card
    prices = screened_of(replay).aligned
    try:
        model = garch_of(prices)
    except GarchFitError as failure:
        return replace(card, surrogates_error=str(failure))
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
    return replace(card, surrogates=noise)


def basic_scorecard(
    replay: Replay, scoring: Scoring, paths: int = 0, seed: int = 0, workers: Workers = SERIAL
) -> Scorecard:
    """The alarm's own figures and the run-up rule's. With no surrogate `paths` they need no fit."""
    scoring = scoring_for(replay.strategy.detector, replay.prices, scoring)
    market, count = Market(screened_of(replay), replay.rows, scoring), int(replay.alarm.sum())
    signs = SignSurrogates(market, paths, seed, workers)
    run_up = run_up_alarm(market.prices, market.rows, count, scoring)
    baseline = Panel([market], seed=seed).skill(
        market, run_up, signs.run_up(count) if paths else None
    )
    skill = _skill(replay.strategy, replay.alarm, signs)
    return Scorecard(replay, scoring, skill, baseline, paper=None, surrogates=None)


def _skill(strategy: Strategy, on: Bools, signs: SignSurrogates) -> Skill:
    found = signs.run(strategy.detector, [strategy.alarm], strategy.name) if signs.paths else []
    return Panel([signs.market], seed=signs.seed).skill(signs.market, on, *found)


def _paper_skill(
    replay: Replay, scoring: Scoring, paths: int, seed: int, workers: Workers
) -> Skill | None:
    paper, screened = load_strategy("paper"), screened_of(replay)
    detector, prices = paper.detector, screened.prices
    rows = replay.rows[replay.rows >= detector.window - 1]
    if replay.strategy.detector.key == detector.key or scoring.troughs or not len(rows):
        return None

    def read() -> Floats:
        label = "The paper's rule"
        return score_series(detector, [screened], ends=[rows], workers=workers, label=label)[0]

    if _carries_the_papers_verdicts(replay):  # they may come from a store, so are never cached
        scores = screened.for_alarm(rows, np.sign(replay.details["paper"]))
    else:
        history = f"{digest(prices.times, prices.closes, rows)} {screened.suspects}"
        scores = cached_array(f"scores {detector.key} {history}", read)
    signs = SignSurrogates(Market(screened, rows, scoring), paths, seed, workers)
    return _skill(paper, paper.alarm.run(scores)[0], signs)


def _carries_the_papers_verdicts(replay: Replay) -> bool:
    """`adaptive` does on daily bars, as its bonus, which saves fitting every window again."""
    detector, rows = replay.strategy.detector, replay.rows
    if detector.key != AdaptiveDetector().key or rows[0] < detector.window - 1:
        return False
    bars = cadences(replay.prices.times, rows, detector.window)
    return "paper" in replay.details and all(is_daily(each.year) for each in bars)
