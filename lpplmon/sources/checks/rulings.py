"""Rulings: the user's word on a source's suspect moves."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from lpplmon.core.dates import DateLike, parse_time
from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.judge import find_suspects
from lpplmon.sources.checks.screening import Screened


@dataclass(frozen=True)
class Rulings:
    accept: tuple[np.datetime64, ...] = ()
    """The dates of moves that are real."""
    repair: bool = False
    """Whether the other moves are agreed to be false."""

    @classmethod
    def parse(cls, accept: DateLike | Iterable[DateLike] | None, repair: bool) -> Self:
        if isinstance(accept, str) or not isinstance(accept, Iterable):
            accept = [] if accept is None else [accept]
        return cls(tuple(parse_time(date, "accept") for date in accept), repair)

    def screen(self, prices: PriceSeries) -> Screened:
        return Screened(prices, find_suspects(prices, self.accept), self.repair)


NO_RULINGS = Rulings()
