"""What `compare` gives back."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.results import Result
from lpplmon.evaluation.comparison.figures import leads_figure, tradeoff_figure
from lpplmon.evaluation.comparison.text import COMPARED, describe_comparison
from lpplmon.evaluation.scoring.panel import Panel, Record
from lpplmon.evaluation.scoring.skill import sign_columns
from lpplmon.evaluation.scoring.surrogates import Surrogates
from lpplmon.scheduler.results import Failure
from lpplmon.strategy import Strategy

Thresholds = Literal["equal", "held-out", "own"]


class CurvePoint(NamedTuple):
    """A strategy's skill at one threshold, for the whole period."""

    raise_at: float
    time_in_alarm: float
    precision: float
    warned_share: float
    random_signs_precision: float | None = None
    """The precision of the same threshold on random-sign surrogates."""


@dataclass(frozen=True, eq=False)
class Contender:
    """One strategy's part in a comparison."""

    strategy: Strategy
    alarm: Alarm
    """With the thresholds for the whole period."""
    reached: bool | None
    """Whether those give the time in alarm asked for; None if they are the strategy's own."""
    record: Record
    curve: tuple[CurvePoint, ...] = field(repr=False)
    """By rising time in alarm. A score of 1 or 0 has one point."""
    surrogates: Mapping[str, Surrogates] = field(repr=False)
    """The same alarm on GARCH paths, by asset."""
    training_warning: str | None

    @property
    def name(self) -> str:
        return self.strategy.name

    def on_noise(self, rate: Literal["time_in_alarm", "episodes_per_year"]) -> float:
        """The rate on GARCH paths, with each market weighted as it is in the record."""
        rates = [getattr(noise, rate) for noise in self.surrogates.values()]
        readings = [self.record.skills[asset].readings for asset in self.surrogates]
        return float(np.average(rates, weights=readings)) if rates else math.nan

    def figures(self) -> dict[str, Any]:
        """One flat row."""
        bounds: dict[str, float] = {}
        for name in self.record.draws:
            low, high = self.record.interval(name) or (math.nan, math.nan)
            bounds |= {f"{name}_low": low, f"{name}_high": high}
        return {
            "strategy": self.name,
            **self.record.figures,
            "scored_against": f"{self.record.scoring.event}s",
            **sign_columns(self.record.random_signs),
            "surrogate_time_in_alarm": self.on_noise("time_in_alarm"),
            "surrogate_episodes_per_year": self.on_noise("episodes_per_year"),
            "raise_at": self.alarm.raise_at,
            "clear_below": self.alarm.clear_below,
            "reached_time_in_alarm": self.reached,
            "overlaps_training": self.training_warning is not None,
            **bounds,
        }


@dataclass(frozen=True, eq=False)
class Comparison(Result):
    """Strategies scored on the same dates. A difference is the first's figure less another's."""

    panel: Panel = field(repr=False)
    """The markets, and the blocks of the calendar that intervals resample."""
    step: int
    """The rows between readings."""
    thresholds: Thresholds
    """How the thresholds were set: "equal", "held-out" or "own"."""
    time_in_alarm: float
    """The share of readings in alarm that they were set for."""
    contenders: tuple[Contender, ...]
    """Each strategy with its record, in the order given."""
    surrogate_notes: Mapping[str, str]
    """By asset: why it has no GARCH paths though some were asked for, or their model's caveat."""
    failures: tuple[Failure, ...]
    """Assets that could not be read, and were left out."""

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each strategy, which says how its thresholds were set."""
        first, last = map(iso, self.panel.span)
        how = {"thresholds": self.thresholds, "first_date": first, "last_date": last}
        return [one.figures() | how | {"step": self.step} for one in self.contenders]

    def to_dicts(self) -> list[dict[str, Any]]:
        """`rows`, each with its differences, curve, lead times and markets."""
        first = self.contenders[0].record
        return [
            row
            | {
                "first_minus_this": None
                if one.record is first
                else {name: asdict(first.minus(one.record, name)) for name in COMPARED},
                "random_signs": (signs := one.record.random_signs) and asdict(signs),
                "curve": [point._asdict() for point in one.curve],
                "leads": one.record.leads,
                "markets": [
                    {
                        "asset": asset,
                        **skill.figures(),
                        "surrogate_note": self.surrogate_notes.get(asset),
                    }
                    for asset, skill in one.record.skills.items()
                ],
            }
            for row, one in zip(self.rows(), self.contenders, strict=True)
        ]

    def to_frame(self) -> pd.DataFrame:
        """`rows`, as a table."""
        return pd.DataFrame(self.rows())

    def summary(self) -> str:
        """Which strategy was the most precise, then the tables and how to read them."""
        return describe_comparison(self)

    def _figures(self) -> Figures:
        yield "precision", tradeoff_figure(self)
        yield "warned", tradeoff_figure(self, "warned_share")
        yield "leads", leads_figure(self)
