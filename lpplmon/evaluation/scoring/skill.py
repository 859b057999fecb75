"""Skill: how well one run of alarms lines up with the peaks that followed."""

from dataclasses import asdict, dataclass
from statistics import median
from typing import Any, Literal

import numpy as np

from lpplmon.alarms.peaks import Scoring, find_peaks
from lpplmon.core.arrays import Bools, Ints
from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries

Interval = tuple[float, float]
Verdict = Literal["higher", "lower", "noise", "cannot tell"]

FIGURES = (
    "readings",
    "time_in_alarm",
    "episodes",
    "episodes_per_year",
    "false_episodes",
    "undecided_episodes",
    "peaks",
    "warned",
    "median_lead",
    "precision",
    "precision_interval",
    "base_rate",
)


@dataclass(frozen=True, slots=True)
class JudgedEpisode:
    raised: np.datetime64
    cleared: np.datetime64 | None
    readings: int
    outcome: Literal["true", "false", "undecided"]
    peak: np.datetime64 | None
    """The first peak that made it true."""


@dataclass(frozen=True, slots=True)
class JudgedPeak:
    date: np.datetime64
    fall: float
    lead: int | None
    """Rows from the raise of the earliest episode that warned of it; None if none did."""


@dataclass(frozen=True, slots=True)
class RandomSigns:
    """The same rule on random-sign surrogates of the prices: what chance alone gives it."""

    paths: int
    """The surrogates of each asset."""
    time_in_alarm: float
    """The share of their readings with the alarm on."""
    precision: float | None
    """The share of their readings in alarm that had a peak soon after; None if there were none."""
    precision_interval: Interval | None
    """Its 95% interval, from resampling blocks of the calendar."""
    base_rate: float | None
    """That share among all their readings."""
    difference_interval: Interval | None
    """The 95% interval of the real precision less this one."""
    verdict: Verdict
    """Whether the real precision is "higher" or "lower", differs by "noise", or "cannot tell"."""


@dataclass(frozen=True)
class Skill:
    """One rule's record on one asset. Rates are fractions, or None with nothing to measure."""

    readings: int
    years: float
    time_in_alarm: float
    precision: float | None
    """The share of readings in alarm that had a peak soon after."""
    base_rate: float | None
    """That share among all readings."""
    episode_list: tuple[JudgedEpisode, ...]
    peak_list: tuple[JudgedPeak, ...]
    precision_interval: Interval | None = None
    """95%, from resampling blocks of the calendar; None where too few hold an alarm or a peak."""
    random_signs: RandomSigns | None = None
    """The same rule on random-sign surrogates, if any were run."""

    @property
    def episodes(self) -> int:
        return len(self.episode_list)

    @property
    def episodes_per_year(self) -> float:
        return self.episodes / self.years

    @property
    def false_episodes(self) -> int:
        return sum(episode.outcome == "false" for episode in self.episode_list)

    @property
    def undecided_episodes(self) -> int:
        return sum(episode.outcome == "undecided" for episode in self.episode_list)

    @property
    def peaks(self) -> int:
        return len(self.peak_list)

    @property
    def warned(self) -> int:
        return sum(peak.lead is not None for peak in self.peak_list)

    @property
    def median_lead(self) -> float | None:
        leads = [peak.lead for peak in self.peak_list if peak.lead is not None]
        return median(leads) if leads else None

    def figures(self) -> dict[str, Any]:
        signs = {"random_signs": self.random_signs and asdict(self.random_signs)}
        return {name: getattr(self, name) for name in FIGURES} | signs

    def lists(self) -> dict[str, list[dict[str, Any]]]:
        """The episodes and peaks, in JSON's types."""
        return {
            "episode_list": [_as_json(episode) for episode in self.episode_list],
            "peak_list": [_as_json(peak) for peak in self.peak_list],
        }


def sign_columns(signs: RandomSigns | None) -> dict[str, Any]:
    """The main figures on random-sign surrogates, as columns of a table."""
    names = "precision", "base_rate", "time_in_alarm", "verdict"
    return {f"random_signs_{name}": getattr(signs, name, None) for name in names}


def label_readings(prices: PriceSeries, rows: Ints, scoring: Scoring) -> tuple[Bools, Bools]:
    """For each of these rows: whether a peak came soon after, and whether that is known yet."""
    peaks, until = find_peaks(prices.closes, scoring), rows + scoring.warning_rows
    return peaks.any_between(rows, until), peaks.can_tell(rows, until)


def measure_skill(prices: PriceSeries, rows: Ints, on: Bools, scoring: Scoring) -> Skill:
    """Judge an alarm that was `on` or off at readings taken at these rows of `prices`."""
    peaks, times, reach = find_peaks(prices.closes, scoring), prices.times, scoring.warning_rows
    judged = peaks.can_tell(rows, rows + reach)
    before_peak = peaks.any_between(rows, rows + reach)

    changes = np.flatnonzero(np.diff(on, prepend=False, append=False))
    raises, clears = changes[::2], changes[1::2]
    # An open episode lasts past the last price, so only a peak can settle it.
    first, last = rows[raises], np.append(rows, len(prices))[clears] + reach
    true, settled = peaks.any_between(first, last), peaks.can_tell(first, last)
    episodes = tuple(
        JudgedEpisode(
            times[first[i]],
            times[rows[clears[i]]] if clears[i] < len(rows) else None,
            int(clears[i] - raises[i]),
            "true" if true[i] else "false" if settled[i] else "undecided",
            times[peaks.rows[np.searchsorted(peaks.rows, first[i])]] if true[i] else None,
        )
        for i in range(len(raises))
    )

    counted = []
    for row, fall in zip(peaks.rows, peaks.falls, strict=True):
        low, high = np.searchsorted(rows, [row - reach, row + 1])
        if low < high:
            warning = low + on[low:high].argmax()
            lead = (
                row - first[np.searchsorted(raises, warning, "right") - 1] if on[warning] else None
            )
            counted.append(JudgedPeak(times[row], float(fall), None if lead is None else int(lead)))

    step = rows[1] - rows[0] if len(rows) > 1 else 1
    return Skill(
        readings=len(rows),
        years=float(len(rows) * step / prices.cadence.year),
        time_in_alarm=float(on.mean()),
        precision=_share(before_peak[judged & on]),
        base_rate=_share(before_peak[judged]),
        episode_list=episodes,
        peak_list=tuple(counted),
    )


def run_up_alarm(prices: PriceSeries, rows: Ints, count: int, scoring: Scoring) -> Bools:
    """On at the `count` readings that ran up furthest, or down for troughs. It uses hindsight."""
    gain = prices.log[rows] - prices.log[np.maximum(rows - scoring.baseline_rows, 0)]
    on = np.zeros(len(rows), bool)
    on[np.argsort(gain if scoring.troughs else -gain, kind="stable")[:count]] = True
    return on


def _share(flags: Bools) -> float | None:
    return float(flags.mean()) if len(flags) else None


def _as_json(item: JudgedEpisode | JudgedPeak) -> dict[str, Any]:
    values = {name: getattr(item, name) for name in item.__slots__}
    return {k: iso(v) if isinstance(v, np.datetime64) else v for k, v in values.items()}
