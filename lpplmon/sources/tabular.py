"""What files and frames share: a table that may hold several assets."""

from abc import abstractmethod
from copy import copy
from typing import Self

import numpy as np

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.base import DataSource
from lpplmon.sources.reader.columns.assets import Reading
from lpplmon.sources.reader.contents import Contents
from lpplmon.sources.reader.options import ReadOptions


class TabularSource(DataSource):
    options: ReadOptions
    """How the table is read."""

    @abstractmethod
    def contents(self) -> Contents:
        """Every asset in the table, as it is now."""

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        return self.read(start, end).prices

    def read(self, start: np.datetime64 | None = None, end: np.datetime64 | None = None) -> Reading:
        """The prices, with an account of which columns were chosen and which rows skipped.

        Args:
            start: The first date to include.
            end: The last date to include.
        """
        return self.contents().read(self.name, start, end, self.options)

    def split(self) -> list[Self]:
        """One source for each asset in the table, or for the one that `symbol` picks."""
        contents = self.contents()
        if self.options.symbol is None and len(contents.assets) > 1:
            return [self._of(symbol, contents) for symbol in contents.assets]
        return [self._of(contents.find(self.options.symbol), contents)]

    def _of(self, symbol: str, contents: Contents) -> Self:
        source, asset = copy(self), contents.assets[symbol]
        if not isinstance(asset, str):
            source.group = asset.group
        if len(contents.assets) > 1:
            source.name, source.options = symbol, self.options.model_copy(update={"symbol": symbol})
        return source
