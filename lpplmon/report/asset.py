"""AssetView: all that the pages say of one strategy on one asset."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, Self

import numpy as np

from lpplmon.alarms.peaks import Scoring, is_negative
from lpplmon.alarms.phases import BUBBLE, CALM, PHASES, AlarmTrace, Phases, find_phases
from lpplmon.analysis.critical_time import tc_between
from lpplmon.analysis.diagnosis.diagnose import Diagnosis
from lpplmon.analysis.diagnosis.figures import QualifiedFit, fit_figures
from lpplmon.analysis.diagnosis.fit import latest_fit
from lpplmon.core.arrays import Floats
from lpplmon.core.charts.style import Spec
from lpplmon.core.dates import DAY, SECOND
from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.evaluation.scoring.figures import record_figures
from lpplmon.outlook import wording
from lpplmon.outlook.figures import phase_figure
from lpplmon.outlook.outlook import Outlook, outlook_at
from lpplmon.report.fit_history import drift_figure, windows_figure
from lpplmon.scheduler.figures import MOST_ROWS, Record, history_figure, scoring_of
from lpplmon.sources.checks.screening import Screened
from lpplmon.store.monitoring.health import AssetHealth
from lpplmon.store.page_queries import History, QualifiedFits, Reading
from lpplmon.store.tracks import Spell, phases_on

STALE_DAYS = 7
_ROWS_IN_FULL = 7_500


class TcRange(NamedTuple):
    earliest: np.datetime64
    latest: np.datetime64
    open_ended: bool
    basis: str
    """What kind of range it is, in words."""
    rough: bool = False

    @property
    def words(self) -> str:
        return tc_between(self.earliest, self.latest, self.open_ended, rough=self.rough)


class Freshness(NamedTuple):
    days: int
    """The age of the latest reading."""
    stale: bool
    error: str | None
    """Why the monitor's last check failed."""

    @classmethod
    def of(
        cls,
        prices: PriceSeries,
        date: np.datetime64,
        now: np.datetime64,
        health: AssetHealth | None = None,
    ) -> Self:
        """A monitor knows the market's holidays, so its word on a reading outranks the clock's."""
        stale = bool(now - date > shelf_life(prices))
        if health and health.last_date == date:
            stale = health.stale or health.overdue(now)
        return cls(max(int((now - date) // DAY), 0), stale, health.last_error if health else None)


def shelf_life(prices: PriceSeries) -> np.timedelta64:
    """How long a reading of these prices counts as current."""
    return max(STALE_DAYS * DAY, 2 * prices.cadence.bar * SECOND)


@dataclass(frozen=True, eq=False)
class AssetView:
    screened: Screened
    strategy: Mapping[str, Any]
    """As plain data, so that a page needs none of a user's own classes."""
    meaning: str
    window: int
    """The rows behind the latest reading, which are fewer than the detector's on slow bars."""
    step: int
    history: History
    trace: AlarmTrace | None
    """None if the latest reading comes from a scan, which keeps no episodes."""
    record: Record | None
    freshness: Freshness
    details: Mapping[str, Floats] | None
    """The parts of each score, where the chart of the history draws them."""
    reading: Reading | None = None
    """This and the rest come only from a store."""
    latest_fits: Sequence[QualifiedFit] = ()
    past_fits: QualifiedFits | None = None
    scanned: Sequence[Spell] = ()
    """Without a trace, the phases that are known. Empty if the latest is not."""
    group: str = ""
    previous: np.datetime64 | None = None
    """The date of the latest reading before the last update."""

    @property
    def inputs(self) -> bytes:
        """Equal for views whose pages are the same."""
        prices, (_, *rest) = self.screened.prices, (getattr(self, f.name) for f in fields(self))
        verdicts = self.screened.suspects, self.screened.repaired
        return pickle.dumps((prices.name, prices.times, prices.closes, verdicts, rest))

    @property
    def prices(self) -> PriceSeries:
        """Without the suspect moves, as the scores are."""
        return self.screened.aligned

    @cached_property
    def known(self) -> Screened:
        """The prices up to the latest reading."""
        rows = int(np.searchsorted(self.screened.prices.times, self.date, "right"))
        return replace(self.screened, prices=self.screened.prices[:rows])

    @cached_property
    def data(self) -> str:
        return self.known.data(self.window)

    @property
    def date(self) -> np.datetime64:
        return self.history.dates[-1]

    @property
    def score(self) -> float:
        return float(self.history.scores[-1])

    @property
    def alarm(self) -> bool:
        return bool(self.history.alarm[-1])

    @cached_property
    def phases(self) -> Phases:
        """Up to the latest reading. Rows that no scan has judged are left calm, and so unshaded."""
        times, negative = self.known.prices.times, is_negative(self.strategy["detector"])
        if self.trace:
            trace = self.trace._replace(on=self.trace.on[: len(times)])
            return find_phases(self.known, trace, self.window, negative=negative)
        names = phases_on([Spell(times[0], CALM), *self.scanned], times)
        codes = np.array([PHASES.index(name or CALM) for name in names])
        # The phase may be older than the scan that first found it, which the wording then says.
        first = int(np.flatnonzero(np.diff(codes, prepend=-1))[-1])
        trace = AlarmTrace(np.full(len(times), self.alarm), first)
        return Phases(0, codes, np.full(len(times), -1), trace, negative)

    @cached_property
    def spells(self) -> Sequence[Spell]:
        if not self.trace:
            return self.scanned
        times = self.known.prices.times
        return [Spell(times[row], self.phases.at(row)) for row in self.phases.changes]

    @property
    def phase(self) -> str | None:
        return self.spells[-1].phase if self.spells else None

    @cached_property
    def outlook(self) -> Outlook:
        """Without a trace, only its phase and its chances hold."""
        alarm = self.strategy["alarm"]
        return outlook_at(
            self.known,
            self.phases,
            strategy=self.strategy["name"],
            score=self.score,
            window=self.window,
            raise_at=alarm["raise_at"] if alarm["type"] == "threshold" else None,
        )

    @property
    def headline(self) -> list[str]:
        """The answer of `check`, as far as the store can give it."""
        verdict, *rest = wording.headline(self.outlook)
        if self.phase is None:
            verdict = f"The alarm is {'on' if self.alarm else 'off'}, but the phase is not known."
        return [verdict, *(rest if self.trace else rest[:1])]

    @cached_property
    def sections(self) -> dict[str, list[str]]:
        return wording.sections(self.outlook) if self.trace else {}

    @property
    def scoring(self) -> Scoring:
        return scoring_of(self.strategy, self.record, self.prices)

    @property
    def has_own_rule(self) -> bool:
        """Whether the strategy's score is the verdict on the very fit that the page shows."""
        return self.strategy["detector"]["type"] == LPPLDetector.kind

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The strategy's own fit, or else the paper's: of the longest window that qualified."""
        rows = self.latest_fits[-1].rows if self.latest_fits else None
        return latest_fit(self.known, self.strategy["detector"], rows)

    @property
    def tc_range(self) -> TcRange | None:
        """Every fit has a tc, so one is given only in a bubble.

        A strategy's own conditions may pass on most days: they count only while its alarm is on.
        """
        if self.phase != BUBBLE:
            return None
        found = self.diagnosis
        if found and found.qualified and (span := found.interval):
            basis = f"{span.level:.0%} interval"
            return TcRange(span.earliest, span.latest, span.open_ended, basis)
        if self.alarm and (dates := sorted(each.tc for each in self.latest_fits)):
            basis = f"the range of {len(dates)} fits" if len(dates) > 1 else "from one fit"
            return TcRange(dates[0], dates[-1], False, basis, rough=True)
        return None

    def figures(self) -> dict[str, Spec]:
        """By name, those that there is data for."""
        how = self.strategy, self.step, self.record, self.details
        history = history_figure(self.prices, self.history, *how)
        figures = {"phases": self._phase_figure(MOST_ROWS), "history": history}
        if found := self.diagnosis:
            best = found.best and found.best.curve
            others = [each for each in self.latest_fits if each.curve != best]
            figures.update(fit_figures(found, others))
        if self.past_fits and len(self.past_fits.ends):
            figures["windows"] = windows_figure(self.past_fits, self.history.dates)
            figures["drift"] = drift_figure(self.past_fits, self.prices)
        if self.record:
            figures.update(record_figures(self.record))
        return figures

    def brief_figures(self, rows: int) -> dict[str, Spec]:
        """The phases of the latest `rows` rows, and the fit without its residuals."""
        fit = islice(fit_figures(self.diagnosis), 1) if self.diagnosis else ()
        return {"phases": self._phase_figure(rows), **dict(fit)}

    def _phase_figure(self, rows: int) -> Spec:
        prices, phases = self.known.aligned, self.phases
        start = max(len(prices) - rows, 0)
        latest = replace(phases, start=start, codes=phases.codes[start:], tops=phases.tops[start:])
        breaks = self.outlook.break_price if self.phase == BUBBLE else None
        figure = phase_figure(prices, latest, breaks)
        # The chart of the score has every close, and a second copy of a century is heavy.
        close = figure["data"][0]
        age = np.arange(len(close["x"]))[::-1]
        kept = (age < _ROWS_IN_FULL) | (age % 5 == 0)
        close.update(x=close["x"][kept], y=close["y"][kept])
        return figure
