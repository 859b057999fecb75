"""What the scheduler gives back."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.alarms.episodes import Episode, find_episodes
from lpplmon.alarms.peaks import is_negative
from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM, AlarmTrace, Phases, find_phases
from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.charts import style
from lpplmon.core.charts.style import FAINT, RED, Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import LpplmonError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import Result, counted, figure, text_table, wrap
from lpplmon.core.spelling import setting
from lpplmon.detectors.windows import last_window
from lpplmon.scheduler.figures import Record, history_figure
from lpplmon.sources.checks.screening import OK, Screened, data_cell, data_notes
from lpplmon.strategy import Strategy

MOST_BARS = 40
_MOST_FAILURES = 10
_LINGERING = " A bubble outlasts its alarm by two months, unless the price breaks first."


@dataclass(frozen=True)
class Failure:
    """An asset that could not be read. The others went on without it."""

    asset: str
    """The asset's name."""
    error: LpplmonError
    """What went wrong."""

    def __str__(self) -> str:
        message = str(self.error)
        return message if self.asset in message else f"{self.asset}: {message}"


@dataclass(frozen=True, eq=False)
class Replay(Result):
    """A strategy's scores, alarms and phases through an asset's history.

    A reading is the score of one date. Each array has one entry for each reading.
    """

    prices: PriceSeries
    """The prices that were read."""
    strategy: Strategy
    """The strategy that judged them."""
    step: int
    """The rows from one reading to the next."""
    rows: Ints
    """The row of `prices` at which each reading was taken."""
    scores: Floats
    """The score of each reading, or NaN where there is none."""
    track_id: int | None = None
    """The id of its track in the store, if it was stored and reaches that track's last reading."""
    _screened: Screened | None = None
    _details: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def asset(self) -> str:
        """The asset's name."""
        return self.prices.name

    @property
    def dates(self) -> Times:
        """The date of each reading."""
        return self.prices.times[self.rows]

    @property
    def data(self) -> str:
        """`ok`, or the date and likely cause of each suspect move in the last window."""
        return screened_of(self).data(last_window(self.strategy.detector, self.prices))

    @cached_property
    def details(self) -> dict[str, Floats]:
        """The named parts of each score. They are NaN where there is no score."""
        scored = np.isfinite(self.scores)
        return {k: np.where(scored & np.isfinite(v), v, np.nan) for k, v in self._details.items()}

    @cached_property
    def alarm(self) -> Bools:
        """Whether the alarm was on after each reading."""
        return self.strategy.alarm.run(screened_of(self).for_alarm(self.rows, self.scores))[0]

    @cached_property
    def episodes(self) -> tuple[Episode, ...]:
        """The periods in which the alarm was on."""
        return find_episodes(self.dates, self.alarm)

    @cached_property
    def phase(self) -> np.ndarray:
        """The phase on the date of each reading: "calm", "bubble" or "bursting"."""
        return phases_of(self).names(self.rows)

    def to_frame(self) -> pd.DataFrame:
        """One row for each reading: its date, close, score, alarm and phase."""
        columns = {"date": self.dates, "close": self.prices.closes[self.rows], "score": self.scores}
        return pd.DataFrame(columns | {"alarm": self.alarm, "phase": self.phase})

    def summary(self) -> str:
        """How the asset stood at the last reading, and how often the alarm was raised."""
        first, last = map(iso, self.dates[[0, -1]])
        words = phase_words(self.phase[-1], is_negative(self.strategy.detector))
        return wrap(
            f"{self.asset} is {words} on {last}, under the strategy "
            f"{self.strategy.name}, and the alarm is {'on' if self.alarm[-1] else 'off'}. "
            f"It was raised {counted(len(self.episodes), 'time')} in "
            f"{counted(len(self.rows), 'reading')} from {first}."
            + _LINGERING
            * (self.phase[-1] == BUBBLE and not self.alarm[-1])
        )

    def _figures(self, record: Record | None = None) -> Figures:
        # These are slow to import, and only a figure needs them.
        from lpplmon.analysis.diagnosis.fit import latest_fit
        from lpplmon.store.page_queries import History

        screened, strategy = screened_of(self), self.strategy.model_dump(mode="json")
        history = History(self.dates, self.scores, self.alarm)
        chart = history_figure(screened.aligned, history, strategy, self.step, record, self.details)
        yield "history", chart
        if found := latest_fit(screened.between(None, self.dates[-1]), strategy["detector"]):
            yield from found._figures()


def screened_of(replay: Replay) -> Screened:
    """A replay's prices, with the verdicts on their suspect moves."""
    return replay._screened or Screened(replay.prices)


def phases_of(replay: Replay) -> Phases:
    """The phase at every row of a replay's prices, between its readings too."""
    detector = replay.strategy.detector
    alarm = AlarmTrace.of(len(replay.prices), replay.rows, replay.alarm)
    window = last_window(detector, replay.prices)
    return find_phases(screened_of(replay), alarm, window, negative=is_negative(detector))


def phase_words(phase: str | None, negative: bool = False) -> str:
    """What follows "it is" in a sentence on this phase."""
    if negative and phase in (BUBBLE, BURSTING):
        return f"{'in' if phase == BUBBLE else 'rebounding from'} a negative bubble"
    return "in a bubble" if phase == BUBBLE else str(phase)


@dataclass(frozen=True, slots=True)
class Standing:
    """How one asset stands on its last date."""

    asset: str
    """The asset's name."""
    date: np.datetime64
    """The date of its last price."""
    score: float
    """The score on that date, or NaN if there is none."""
    alarm: bool
    """Whether the alarm is on."""
    close: float
    """Its last price."""
    record: Mapping[str, Any] | None = field(default=None, repr=False)
    """For an alarm that is on, its stored scorecard on this asset, if a replay has made one."""
    data: str = OK
    """`ok`, or the date and likely cause of each suspect move that is being left out."""
    phase: str | None = None
    """`calm`, `bubble` or `bursting`. None if the scan did not look back far enough to tell."""


@dataclass(frozen=True)
class Scan(Result):
    """Assets ranked by their latest score."""

    strategy: Strategy
    """The strategy that judged them."""
    standings: tuple[Standing, ...]
    """One for each asset, the highest score first."""
    failures: tuple[Failure, ...] = ()
    """The assets that could not be read, or whose history is too short."""

    def to_frame(self) -> pd.DataFrame:
        """One row for each asset: its date, score, alarm, close, data and phase."""
        columns = ["asset", "date", "score", "alarm", "close", "data", "phase"]
        return pd.DataFrame(map(attrgetter(*columns), self.standings), columns=columns)

    def summary(self) -> str:
        """How many assets are in each phase, then the ranking and any that were left out."""
        left_out = [wrap(f"Left out: {failure}") for failure in self.failures[:_MOST_FAILURES]]
        if (more := len(self.failures) - _MOST_FAILURES) > 0:
            left_out.append(f"And {more:,} more, which `failures` lists.")
        paragraphs = [describe_scan(self)] if self.standings else []
        return "\n\n".join(filter(None, [*paragraphs, "\n".join(left_out)]))

    def _figures(self) -> Figures:
        shown, total = self.standings[:MOST_BARS], len(self.standings)
        cut = f": the top {MOST_BARS} of {total:,}" * (total > MOST_BARS)
        bars = style.bars(
            f"Score of {self.strategy.name}{cut}",
            [each.asset for each in shown],
            np.nan_to_num([each.score for each in shown]),
            [figure(each.score, ".2f") + " alarm" * each.alarm for each in shown],
            [RED if each.alarm else FAINT for each in shown],
        )
        yield "scores", bars


def describe_scan(scan: Scan) -> str:
    """The answer, the ranking and the notes on it."""
    standings, strategy = scan.standings, scan.strategy
    negative = is_negative(strategy.detector)
    counts, raised = Counter(s.phase for s in standings), sum(s.alarm for s in standings)
    total, alarms = counted(len(standings), "asset"), f"{raised:,}" if raised else "none"
    phases = [
        f"{counts[phase]:,} {'is' if counts[phase] == 1 else 'are'} {phase_words(phase, negative)}"
        for phase in (BUBBLE, BURSTING, CALM)
        if counts[phase]
    ]
    answer = f"The alarm is on for {alarms} of {total}."
    if phases:
        listed = " and ".join(filter(None, [", ".join(phases[:-1]), phases[-1]]))
        answer = f"Of {total}, {listed}. The alarm is on for {alarms}."
    if any(s.phase == BUBBLE and not s.alarm for s in standings):
        answer += _LINGERING
    rows = [
        (
            s.asset,
            iso(s.date),
            s.phase or "-",
            f"{s.close:.6g}",
            figure(s.score, ".3f"),
            "ON" if s.alarm else "off",
            data_cell(s.data),
        )
        for s in standings
    ]
    unknown = (
        f"No phase for {counted(counts[None], 'asset')}: it needs many earlier scores, which "
        f"{setting('phases', True)} computes."
    )
    paragraphs = [
        wrap(answer),
        text_table(("asset", "date", "phase", "close", "score", "alarm", "data"), rows, left=3),
        *([wrap(unknown)] if counts[None] else []),
        *data_notes({s.asset: s.data for s in standings}),
        wrap(f"Score of {strategy.name}: {strategy.detector.describe()}"),
    ]
    return "\n\n".join(paragraphs)
