"""Prices in a file."""

from pathlib import Path

import numpy as np
import pandas as pd

from lpplmon.errors import InputError
from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource


class FileSource(DataSource):
    """A CSV file with a date in its first column and a close in its last."""

    def __init__(self, path: str | Path, *, name: str | None = None) -> None:
        self.path = Path(path)
        self.name = name or self.path.stem

    @property
    def origin(self) -> str:
        return str(self.path.resolve())

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        try:
            table = pd.read_csv(self.path, float_precision="round_trip")
            times = pd.to_datetime(table.iloc[:, 0], format="ISO8601").to_numpy()
            closes = table.iloc[:, -1].to_numpy(float)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {self.path}: {error}") from None
        return PriceSeries(self.name, times, closes).between(start, end)
