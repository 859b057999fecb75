"""What the scheduler gives back."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.alarms.episodes import Episode, find_episodes
from lpplmon.alarms.phases import AlarmTrace, Phases, find_phases
from lpplmon.analysis.diagnosis.fit import latest_fit
from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import FAINT, RED, Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import LpplmonError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, figure, text_table, wrap
from lpplmon.detectors.windows import last_window
from lpplmon.scheduler.figures import Record, history_figure
from lpplmon.sources.checks.screening import OK, Screened, data_cell, data_notes
from lpplmon.store.page_queries import History
from lpplmon.strategy import Strategy

MOST_BARS = 40


@dataclass(frozen=True)
class Failure:
    """An asset that could not be read. The others went on without it."""

    asset: str
    error: LpplmonError

    def __str__(self) -> str:
        message = str(self.error)
        return message if self.asset in message else f"{self.asset}: {message}"


@dataclass(frozen=True, eq=False)
class Replay(Result):
    """A strategy's readings through an asset's history."""

    prices: PriceSeries
    strategy: Strategy
    step: int
    rows: Ints = field(repr=False)
    """The row of `prices` at which each reading was taken."""
    scores: Floats = field(repr=False)
    track_id: int | None = field(default=None, repr=False)
    """The stored track, if this replay reaches its last reading."""
    _screened: Screened | None = field(default=None, repr=False)

    @property
    def asset(self) -> str:
        return self.prices.name

    @property
    def dates(self) -> Times:
        return self.prices.times[self.rows]

    @property
    def data(self) -> str:
        """`ok`, or the date and likely cause of each suspect move in the last window."""
        return screened_of(self).data(last_window(self.strategy.detector, self.prices))

    @cached_property
    def alarm(self) -> Bools:
        """Whether the alarm was on after each reading."""
        return self.strategy.alarm.run(screened_of(self).for_alarm(self.rows, self.scores))[0]

    @cached_property
    def episodes(self) -> tuple[Episode, ...]:
        return find_episodes(self.dates, self.alarm)

    @cached_property
    def phase(self) -> np.ndarray:
        """The phase on the date of each reading: "calm", "bubble" or "bursting"."""
        return phases_of(self).names(self.rows)

    def to_frame(self) -> pd.DataFrame:
        close = self.prices.closes[self.rows]
        return pd.DataFrame(
            {"date": self.dates, "close": close, "score": self.scores, "alarm": self.alarm}
        )

    def summary(self) -> str:
        dates = self.dates
        return (
            f"{self.asset}, strategy {self.strategy.name}: {len(dates):,} readings from "
            f"{iso(dates[0])} to {iso(dates[-1])}, {len(self.episodes)} episodes; "
            f"the alarm is {'on' if self.alarm[-1] else 'off'} at the end."
        )

    def _figures(self, record: Record | None = None) -> Figures:
        screened, strategy = screened_of(self), self.strategy.model_dump(mode="json")
        history = History(self.dates, self.scores, self.alarm)
        how: Record = {"step": self.step, "alarm": strategy["alarm"], "record": record}
        yield "history", history_figure(screened.aligned, history, **how)
        if found := latest_fit(screened.between(None, self.dates[-1]), strategy["detector"]):
            yield from found._figures()


def screened_of(replay: Replay) -> Screened:
    """A replay's prices, with the verdicts on their suspect moves."""
    return replay._screened or Screened(replay.prices)


def phases_of(replay: Replay) -> Phases:
    """The phase at every row of a replay's prices, between its readings too."""
    alarm = AlarmTrace.of(len(replay.prices), replay.rows, replay.alarm)
    window = last_window(replay.strategy.detector, replay.prices)
    return find_phases(screened_of(replay), alarm, window)


@dataclass(frozen=True, slots=True)
class Standing:
    """An asset's latest reading."""

    asset: str
    date: np.datetime64
    score: float
    alarm: bool
    close: float
    record: Mapping[str, Any] | None = field(default=None, repr=False)
    """For an alarm that is on, its stored scorecard on this asset, if a replay has made one."""
    data: str = OK
    """`ok`, or the date and likely cause of each suspect move that is being held."""


@dataclass(frozen=True)
class Scan(Result):
    """Assets by their latest score, highest first."""

    strategy: Strategy
    standings: tuple[Standing, ...]
    failures: tuple[Failure, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        columns = ["asset", "date", "score", "alarm", "close", "data"]
        return pd.DataFrame(map(asdict, self.standings), columns=columns)

    def summary(self) -> str:
        rows = [
            (
                s.asset,
                iso(s.date),
                f"{s.close:.6g}",
                figure(s.score, ".3f"),
                "ON" if s.alarm else "off",
                data_cell(s.data),
            )
            for s in self.standings
        ]
        table = text_table(("asset", "date", "close", "score", "alarm", "data"), rows, left=2)
        meaning = f"Score of {self.strategy.name}: {self.strategy.detector.describe()}"
        notes = data_notes({s.asset: s.data for s in self.standings})
        return "\n\n".join([table, *notes, wrap(meaning)])

    def _figures(self) -> Figures:
        shown = self.standings[:MOST_BARS]
        cut = f": the top {len(shown)} of {len(self.standings):,}" * (
            len(self.standings) > MOST_BARS
        )
        yield (
            "scores",
            style.bars(
                f"Score of {self.strategy.name}{cut}",
                [each.asset for each in shown],
                np.nan_to_num([each.score for each in shown]),
                [figure(each.score, ".2f") + " alarm" * each.alarm for each in shown],
                [RED if each.alarm else FAINT for each in shown],
            ),
        )
