"""Panel: several markets scored as one, with intervals from resampling calendar time.

Crashes coincide, so markets are not independent witnesses. A resample takes blocks of the
calendar, each with all that happened in it in every market.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from lpplmon.alarms.peaks import Scoring, find_peaks
from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import TIME
from lpplmon.core.prices import PriceSeries
from lpplmon.evaluation.scoring.skill import Skill, measure_skill
from lpplmon.evaluation.scoring.surrogates import Interval
from lpplmon.sources.checks.screening import Screened

Verdict = Literal["higher", "lower", "noise", "cannot tell"]

RESAMPLES = 2000
MIN_BLOCKS = 5
"""With peaks or alarms in fewer, resampling understates the doubt, so it gives no verdict."""

# Each rate's numerator and denominator, among the counts that `Panel.record` makes.
_RATES = {
    "time_in_alarm": ("in_alarm", "readings"),
    "precision": ("hits", "judged_in_alarm"),
    "base_rate": ("before_peak", "judged"),
    "warned_share": ("warned", "peaks"),
    "episodes_per_year": ("episodes", "years"),
    "false_share": ("false_episodes", "decided_episodes"),
}
_COUNTS = ("readings", "peaks", "warned", "episodes", "false_episodes")


@dataclass(frozen=True, eq=False)
class Market:
    """An asset's prices, and the rows at which every strategy reads them."""

    screened: Screened
    rows: Ints
    scoring: Scoring

    @property
    def prices(self) -> PriceSeries:
        """Without the suspect moves, which would pass for peaks and falls."""
        return self.screened.aligned

    @property
    def dates(self) -> Times:
        return self.prices.times[self.rows]

    @cached_property
    def labels(self) -> tuple[Bools, Bools]:
        """For each reading: whether a peak came soon after, and whether that is known yet."""
        peaks = find_peaks(self.prices.closes, self.scoring)
        reach = self.rows, self.rows + self.scoring.warning_rows
        return peaks.any_between(*reach), peaks.can_tell(*reach)


@dataclass(frozen=True, slots=True)
class Difference:
    """One record's figure less another's, with its 95% interval."""

    value: float
    interval: Interval | None
    verdict: Verdict


@dataclass(frozen=True, eq=False)
class Record:
    """One set of alarms on all the markets."""

    skills: Mapping[str, Skill] = field(repr=False)
    """By asset."""
    figures: Mapping[str, float]
    """Counts and rates over all markets; NaN where there is nothing to take a share of."""
    draws: Mapping[str, Floats] = field(repr=False)
    """The rates and the median lead in each resample."""
    blocks_with_peaks: int
    blocks_in_alarm: int

    @property
    def leads(self) -> list[int]:
        """The lead time of each peak that was warned of, in rows."""
        peaks = (peak for skill in self.skills.values() for peak in skill.peak_list)
        return [peak.lead for peak in peaks if peak.lead is not None]

    def interval(self, name: str) -> Interval | None:
        """None where every resample agrees: no hit in a short record is not proof of none."""
        return _interval(self.draws[name])

    def minus(self, other: "Record", name: str) -> Difference:
        """Both records meet the same resamples, so what they share cancels out."""
        value = self.figures[name] - other.figures[name]
        interval = _interval(self.draws[name] - other.draws[name])
        blocks = self.blocks_with_peaks
        if name == "precision":
            blocks = min(blocks, self.blocks_in_alarm, other.blocks_in_alarm)
        if math.isnan(value) or blocks < MIN_BLOCKS:
            return Difference(value, interval, "cannot tell")
        low, high = interval or (value, value)
        verdict: Verdict = "higher" if low > 0 else "lower" if high < 0 else "noise"
        return Difference(value, interval, verdict)


@dataclass(frozen=True, eq=False)
class Panel:
    markets: Sequence[Market]
    block_years: int = 2
    seed: int = 0

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The dates of the first and last readings."""
        return min(m.dates[0] for m in self.markets), max(m.dates[-1] for m in self.markets)

    @cached_property
    def blocks(self) -> Ints:
        """The numbers of the calendar's blocks that hold a reading."""
        return np.unique(np.concatenate([self._block(m.dates) for m in self.markets]))

    def record(self, alarms: Sequence[Bools], *, resample: bool = True) -> Record:
        """Score alarms that were on or off at each reading of each market."""
        skills, leads, lead_dates = {}, [], []
        counts: dict[str, Floats] = {}
        for market, on in zip(self.markets, alarms, strict=True):
            skill = measure_skill(market.prices, market.rows, on, market.scoring)
            skills[market.prices.name] = skill
            for name, by_block in self._counts(market, on, skill).items():
                counts[name] = counts.get(name, 0) + by_block
            leads += [peak.lead for peak in skill.peak_list if peak.lead is not None]
            lead_dates += [peak.date for peak in skill.peak_list if peak.lead is not None]

        # The first row takes each block once: that is the history as it was.
        weights = self._weights if resample else self._weights[:1]
        totals = {name: weights @ by_block for name, by_block in counts.items()}
        with np.errstate(invalid="ignore"):
            rates = {name: totals[top] / totals[under] for name, (top, under) in _RATES.items()}
        repeats = weights[:, self._place(np.array(lead_dates, TIME))]
        rates["median_lead"] = np.array(
            [np.median(np.repeat(leads, row)) if row.any() else math.nan for row in repeats]
        )
        figures: dict[str, float] = {name: int(totals[name][0]) for name in _COUNTS}
        figures |= {name: float(values[0]) for name, values in rates.items()}
        draws = {name: values[1:] for name, values in rates.items()}
        blocks = (int(np.count_nonzero(counts[name])) for name in ("peaks", "judged_in_alarm"))
        return Record(skills, figures, draws, *blocks)

    def _counts(self, market: Market, on: Bools, skill: Skill) -> dict[str, Floats]:
        """Totals for each block. A peak counts where it falls, an episode where it is raised."""
        dates, (before_peak, judged) = market.dates, market.labels
        episodes = skill.episode_list
        events = {
            "readings": dates,
            "in_alarm": dates[on],
            "judged": dates[judged],
            "judged_in_alarm": dates[judged & on],
            "before_peak": dates[before_peak],
            "hits": dates[before_peak & on],
            "peaks": [peak.date for peak in skill.peak_list],
            "warned": [peak.date for peak in skill.peak_list if peak.lead is not None],
            "episodes": [episode.raised for episode in episodes],
            "decided_episodes": [e.raised for e in episodes if e.outcome != "undecided"],
            "false_episodes": [e.raised for e in episodes if e.outcome == "false"],
        }
        places = {name: self._place(np.array(times, TIME)) for name, times in events.items()}
        counts = {
            name: np.bincount(found, minlength=len(self.blocks)).astype(np.float64)
            for name, found in places.items()
        }
        return counts | {"years": counts["readings"] * skill.years / skill.readings}

    @cached_property
    def _weights(self) -> Ints:
        """How often each resample takes each block, under a first row of ones."""
        count = len(self.blocks)
        resamples = RESAMPLES if count > 1 else 0
        taken = np.random.default_rng(self.seed).multinomial(count, [1 / count] * count, resamples)
        return np.vstack([np.ones(count, np.int64), taken])

    def _block(self, times: Times) -> Ints:
        return times.astype("datetime64[Y]").astype(np.int64) // self.block_years

    def _place(self, times: Times) -> Ints:
        """Each time's place in `blocks`. A peak after the last reading joins the last block."""
        return np.searchsorted(self.blocks, self._block(times), "right") - 1


def _interval(draws: Floats) -> Interval | None:
    known = draws[~np.isnan(draws)]
    low, high = np.quantile(known, [0.025, 0.975]) if len(known) else (0, 0)
    return (float(low), float(high)) if low < high else None
