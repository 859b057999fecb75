"""Prices that are already in memory."""

import numpy as np
import pandas as pd

from lpplmon.errors import InputError
from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource


class FrameSource(DataSource):
    """A pandas Series of closes, indexed by date."""

    def __init__(self, data: pd.Series | PriceSeries, *, name: str | None = None) -> None:
        self.name = name or ("series" if data.name is None else str(data.name))
        self._data = data

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        if isinstance(self._data, PriceSeries):
            return PriceSeries(self.name, self._data.times, self._data.closes).between(start, end)
        closes = self._data.dropna()
        if not isinstance(closes.index, pd.DatetimeIndex):
            raise InputError(f"{self.name}: the Series must be indexed by date")
        times = closes.index.tz_localize(None).to_numpy()
        return PriceSeries(self.name, times, closes.to_numpy()).between(start, end)
