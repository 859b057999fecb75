"""DataSource: the extension point for prices."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy

import numpy as np

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.checks.rulings import NO_RULINGS, Rulings


class DataSource(ABC):
    """One asset's prices. A subclass sets `name` and implements `prices`."""

    name: str
    """The asset's name in the store and in all output."""

    incremental: bool = False
    """True for a service: the store keeps the history, and only recent rows are asked for."""

    publication_delay: int = 0
    """How many trading days late its prices usually are. The monitor allows for them."""

    group: str | None = None
    """The asset's sector, country or other group, if its source gives one."""

    _rulings: Rulings = NO_RULINGS

    @property
    def origin(self) -> str | None:
        """Where the prices come from, to tell apart two sources of one name. Never a secret.

        None when there is no lasting address, as for a Series in memory.
        """
        return None

    @abstractmethod
    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        """The finished bars between two dates, read afresh. There may be none.

        Args:
            start: The first date to include, or None for the whole history.
            end: The last date to include, or None for the latest.
        """


def rulings_of(source: DataSource) -> Rulings:
    """What the user decided about a source's suspect moves. Its `prices` stay as given."""
    return source._rulings


def with_rulings(source: DataSource, rulings: Rulings) -> DataSource:
    ruled = copy(source)
    ruled._rulings = rulings
    return ruled


class Filtered(DataSource):
    """Another source, whose prices pass through a function each time they are read."""

    def __init__(self, source: DataSource, through: Callable[[PriceSeries], PriceSeries]) -> None:
        self.name, self.group, self.incremental = source.name, source.group, source.incremental
        self.publication_delay, self._rulings = source.publication_delay, source._rulings
        self._source, self._through = source, through

    @property
    def origin(self) -> str | None:
        return self._source.origin

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        return self._through(self._source.prices(start, end))
