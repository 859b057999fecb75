"""Prices that are already in memory."""

from typing import Any

import pandas as pd

from lpplmon.core.prices import PriceSeries
from lpplmon.sources.reader.columns.assets import Asset
from lpplmon.sources.reader.columns.splitting import split_assets
from lpplmon.sources.reader.contents import Contents, blaming
from lpplmon.sources.reader.formats.columnar import read_frame
from lpplmon.sources.reader.headings import read_heading
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.tabular import TabularSource

_UNNAMED = "series"


class FrameSource(TabularSource):
    """One asset in a Series of closes, or in a DataFrame laid out as any file may be.

    Args:
        data: The prices, which are read at once.
        name: The asset's name. By default it is the name of the Series or column.
        **options: How to read an unclear table, as for `open_sources`.
    """

    def __init__(
        self,
        data: pd.Series | pd.DataFrame | PriceSeries,
        *,
        name: str | None = None,
        **options: Any,
    ) -> None:
        self.options = ReadOptions(**options)
        if isinstance(data, PriceSeries):
            own = data.name
            self.options = self.options.model_copy(update={"intraday": True})  # as they stand
            self._contents = Contents(own, {own: Asset.of(data)})
        elif isinstance(data, pd.Series):
            own = _UNNAMED if data.name is None else str(data.name)
            self._contents = self._parse(data.to_frame(self.options.column or "close"), name or own)
        else:
            self._contents = self._parse(data, name or "the DataFrame")
            first = read_heading(next(iter(self._contents.assets)))
            own = _UNNAMED if first.is_price and not first.could_be_a_name else first.text
        self.name = name or self.options.symbol or own

    def contents(self) -> Contents:
        return self._contents

    def _parse(self, frame: pd.DataFrame, where: str) -> Contents:
        with blaming(where):
            return Contents(where, split_assets(read_frame(frame), self.options))
