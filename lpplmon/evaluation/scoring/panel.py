"""Panel: one market or several scored as one, with intervals from resampling calendar time.

Crashes coincide, so markets are not independent witnesses. A resample takes blocks of the
calendar, each with all that happened in it in every market.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lpplmon.alarms.peaks import Scoring
from lpplmon.core.arrays import Bools, Floats, Ints, Times
from lpplmon.core.dates import TIME
from lpplmon.core.prices import PriceSeries
from lpplmon.core.results import none_if_nan
from lpplmon.evaluation.scoring.skill import (
    Interval,
    RandomSigns,
    Skill,
    Verdict,
    label_readings,
    measure_skill,
)
from lpplmon.sources.checks.screening import Screened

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


class Outcomes(NamedTuple):
    """Readings of a market, or of its surrogates, with the alarm at each and what followed."""

    dates: Times
    on: Bools
    before_peak: Bools
    judged: Bools
    """Whether the prices so far settle `before_peak`."""
    paths: int = 1

    def events(self) -> dict[str, Times]:
        dates, on, before_peak, judged, _ = self
        return {
            "readings": dates,
            "in_alarm": dates[on],
            "judged": dates[judged],
            "judged_in_alarm": dates[judged & on],
            "before_peak": dates[before_peak],
            "hits": dates[before_peak & on],
        }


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
        return label_readings(self.prices, self.rows, self.scoring)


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
    scoring: Scoring = field(repr=False)
    """That of the first market."""
    random_signs: RandomSigns | None = None
    """The same alarm on random-sign surrogates of all the markets, if any were run."""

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
        if math.isnan(value) or blocks < MIN_BLOCKS or self.scoring.event != other.scoring.event:
            return Difference(value, interval, "cannot tell")
        low, high = interval or (value, value)
        verdict: Verdict = "higher" if low > 0 else "lower" if high < 0 else "noise"
        return Difference(value, interval, verdict)


@dataclass(frozen=True, eq=False)
class Panel:
    markets: Sequence[Market]
    block_years: int = 2
    seed: int = 0
    resamples: int = RESAMPLES

    @property
    def span(self) -> tuple[np.datetime64, np.datetime64]:
        """The dates of the first and last readings."""
        return min(m.dates[0] for m in self.markets), max(m.dates[-1] for m in self.markets)

    @cached_property
    def blocks(self) -> Ints:
        """The numbers of the calendar's blocks that hold a reading."""
        years = np.concatenate([m.dates for m in self.markets]).astype("datetime64[Y]")
        return np.unique(years.astype(np.int64) // self.block_years)

    def record(self, alarms: Sequence[Bools], signs: Sequence[Outcomes] = ()) -> Record:
        """Score alarms that were on or off at each reading of each market.

        `signs` has what came of the same alarm on each market's random-sign surrogates.
        """
        pairs = list(zip(self.markets, alarms, strict=True))
        skills = {m.prices.name: measure_skill(m.prices, m.rows, on, m.scoring) for m, on in pairs}
        counts = [self._counts(m, on, skills[m.prices.name]) for m, on in pairs]
        record = self._pooled(counts, skills)
        if not signs:
            return record
        # A market weighs as much among the surrogates as it does in the record.
        weights = [len(m.rows) / len(one.dates) for m, one in zip(self.markets, signs, strict=True)]
        chance = self._pooled(list(map(self._count, map(Outcomes.events, signs), weights)), {})
        gap, figures = record.minus(chance, "precision"), chance.figures
        found = RandomSigns(
            signs[0].paths,
            figures["time_in_alarm"],
            none_if_nan(figures["precision"]),
            _precision_interval(chance),
            none_if_nan(figures["base_rate"]),
            None if gap.verdict == "cannot tell" else gap.interval,
            gap.verdict,
        )
        return replace(record, random_signs=found)

    def skill(self, market: Market, on: Bools, signs: Outcomes | None = None) -> Skill:
        """One market's record alone, with its interval and its surrogates' figures."""
        record = replace(self, markets=[market]).record([on], [signs] if signs else ())
        interval, skill = _precision_interval(record), record.skills[market.prices.name]
        return replace(skill, precision_interval=interval, random_signs=record.random_signs)

    def _pooled(self, markets: Sequence[dict[str, Floats]], skills: dict[str, Skill]) -> Record:
        counts = {name: np.sum([one[name] for one in markets], axis=0) for name in markets[0]}
        # The first row of weights takes each block once: that is the history as it was.
        totals = {name: self._weights @ by_block for name, by_block in counts.items()}
        ratios = ((name, *pair) for name, pair in _RATES.items() if pair[0] in totals)
        with np.errstate(invalid="ignore"):
            rates = {name: totals[top] / totals[under] for name, top, under in ratios}
        rates["median_lead"] = self._median_leads(skills)
        figures: dict[str, float] = {name: int(totals[name][0]) for name in _COUNTS if skills}
        figures |= {name: float(values[0]) for name, values in rates.items()}
        draws = {name: values[1:] for name, values in rates.items()}
        peaks, alarms = counts.get("peaks", counts["before_peak"]), counts["judged_in_alarm"]
        blocks = int(np.count_nonzero(peaks)), int(np.count_nonzero(alarms))
        return Record(skills, figures, draws, *blocks, self.markets[0].scoring)

    def _median_leads(self, skills: Mapping[str, Skill]) -> Floats:
        peaks = (peak for skill in skills.values() for peak in skill.peak_list)
        warned = sorted((peak.lead, peak.date) for peak in peaks if peak.lead is not None)
        leads = np.array([*(lead for lead, _ in warned), math.nan])
        repeats = self._weights[:, self._place(np.array([date for _, date in warned], TIME))]
        taken, total = repeats.cumsum(axis=1), repeats.sum(axis=1, keepdims=True)
        low, high = (leads[(taken <= half // 2).sum(axis=1)] for half in (total - 1, total))
        return (low + high) / 2

    def _counts(self, market: Market, on: Bools, skill: Skill) -> dict[str, Floats]:
        """Totals for each block. A peak counts where it falls, an episode where it is raised."""
        episodes = skill.episode_list
        events = {
            "peaks": [peak.date for peak in skill.peak_list],
            "warned": [peak.date for peak in skill.peak_list if peak.lead is not None],
            "episodes": [episode.raised for episode in episodes],
            "decided_episodes": [e.raised for e in episodes if e.outcome != "undecided"],
            "false_episodes": [e.raised for e in episodes if e.outcome == "false"],
        }
        dated = {name: np.array(dates, TIME) for name, dates in events.items()}
        counts = self._count(Outcomes(market.dates, on, *market.labels).events() | dated)
        return counts | {"years": counts["readings"] * skill.years / skill.readings}

    def _count(self, events: Mapping[str, Times], weight: float = 1.0) -> dict[str, Floats]:
        size = len(self.blocks)
        return {
            name: np.bincount(self._place(times), np.full(len(times), weight), size).astype(float)
            for name, times in events.items()
        }

    @cached_property
    def _weights(self) -> Ints:
        """How often each resample takes each block, under a first row of ones."""
        count = len(self.blocks)
        resamples = self.resamples if count > 1 else 0
        taken = np.random.default_rng(self.seed).multinomial(count, [1 / count] * count, resamples)
        return np.vstack([np.ones(count, np.int64), taken])

    @cached_property
    def _starts(self) -> Times:
        return (self.blocks * self.block_years).astype("datetime64[Y]").astype(TIME)

    def _place(self, times: Times) -> Ints:
        """Each time's place in `blocks`. A peak after the last reading joins the last block."""
        return np.searchsorted(self._starts, times, "right") - 1


def _precision_interval(record: Record) -> Interval | None:
    enough = min(record.blocks_with_peaks, record.blocks_in_alarm) >= MIN_BLOCKS
    return record.interval("precision") if enough else None


def _interval(draws: Floats) -> Interval | None:
    known = draws[~np.isnan(draws)]
    low, high = np.quantile(known, [0.025, 0.975]) if len(known) else (0, 0)
    return (float(low), float(high)) if low < high else None
