"""The heat map: how much of each group is in a bubble or bursting, today and through time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM, WARMING_UP
from lpplmon.core.arrays import Times
from lpplmon.core.dates import DAY, SECOND
from lpplmon.report.rows import Row

MOST_GROUPS = 60
YEARS = 10
FULL_COLOUR = 0.5
"""The share of a group from which a cell's colour is at its deepest."""
_COLUMNS = 100
_FEWEST_UNGROUPED = 5
_FEWEST_NEWS, _NEWS_SHARE = 3, 1 / 3
_PALE = 0.2


class Cell(NamedTuple):
    """One group on one date."""

    date: np.datetime64
    judged: int
    """The assets whose phase is known on that date."""
    bubble: int
    bursting: int

    @property
    def affected(self) -> int:
        return self.bubble + self.bursting

    @property
    def is_news(self) -> bool:
        return self.affected >= max(_FEWEST_NEWS, _NEWS_SHARE * self.judged)

    def depth(self, count: int) -> float:
        """Of the colour, from 0 to 1. One asset alone is noise, however small its group."""
        return min(count / self.judged / FULL_COLOUR, 1 if count > 1 else _PALE)


class Group(NamedTuple):
    name: str | None
    """Empty for the assets with no group, and None for all assets together."""
    size: int
    cells: list[Cell]

    @property
    def today(self) -> Cell:
        return self.cells[-1]

    @property
    def thickness(self) -> int:
        """In pixels: larger groups take more of the map."""
        return min(round(8 * math.sqrt(self.size)), 48)

    @property
    def rank(self) -> tuple[float, int, str]:
        """By today's share, less the one asset that is noise."""
        share = (self.today.affected - 1) / (self.today.judged + 1) if self.today.affected else -1
        return -share, -self.size, self.name or ""


class HeatMap(NamedTuple):
    groups: list[Group]
    left_out: int
    ticks: dict[str, float]
    """The time axis: each label's place, from 0 to 1."""

    @property
    def news(self) -> list[Group]:
        return [group for group in self.groups if group.name and group.today.is_news]


def heat_map(rows: Sequence[Row]) -> HeatMap | None:
    """Of one strategy's rows. None for a few assets with no groups, where it would say nothing."""
    members = defaultdict(list)
    for place, row in enumerate(rows):
        members[row.group].append(place)
    grouped = any(members)
    if not grouped and len(rows) < _FEWEST_UNGROUPED:
        return None
    last = max(row.date for row in rows)
    known = (s.since for row in rows for s in row.spells[:2] if s.phase != WARMING_UP)
    span = min(last - min(known, default=last), round(365.25 * YEARS) * DAY)
    dates = last - np.linspace(span / SECOND, 0, _COLUMNS).astype(np.int64) * SECOND
    dates = dates if span else dates[-1:]
    phases = np.array([row.phases_on(dates) for row in rows])

    def group(name: str | None, own: np.ndarray) -> Group:
        calm, bubble, bursting = ((own == phase).sum(0) for phase in (CALM, BUBBLE, BURSTING))
        counts = np.array([calm + bubble + bursting, bubble, bursting]).tolist()
        return Group(name, len(own), list(map(Cell, dates, *counts)))

    groups = [group(name, phases[places]) for name, places in members.items() if grouped]
    groups.sort(key=lambda each: each.rank)
    shown = [group(None, phases), *groups[:MOST_GROUPS]]
    return HeatMap(shown, len(groups[MOST_GROUPS:]), _ticks(dates))


def _ticks(dates: Times) -> dict[str, float]:
    """Up to five round dates: years if there are several, or else months, or else days."""
    for unit in "YMD":
        first, last = dates[[0, -1]].astype(f"datetime64[{unit}]")
        if len(ticks := np.arange(first + 1, last + 1)) > 1:
            ticks = ticks[:: math.ceil(len(ticks) / (3 if unit == "D" else 5))]
            places = (ticks - dates[0]) / (dates[-1] - dates[0])
            return dict(zip(map(str, ticks), places.tolist(), strict=True))
    return {}
