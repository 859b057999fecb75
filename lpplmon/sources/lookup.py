"""Turns what a user names as a source into DataSources."""

from pathlib import Path
from typing import TypeAlias

import pandas as pd

from lpplmon.prices import PriceSeries
from lpplmon.sources.base import DataSource
from lpplmon.sources.files import FileSource
from lpplmon.sources.frames import FrameSource
from lpplmon.sources.samples import SampleSource

SourceLike: TypeAlias = DataSource | PriceSeries | pd.Series | str | Path


def open_sources(source: SourceLike, *, name: str | None = None) -> list[DataSource]:
    """One DataSource for each asset that `source` holds."""
    if isinstance(source, DataSource):
        return [source]
    if isinstance(source, PriceSeries | pd.Series):
        return [FrameSource(source, name=name)]
    if isinstance(source, str) and source.startswith("sample:"):
        return [SampleSource(source.removeprefix("sample:"), name=name)]
    return [FileSource(source, name=name)]


def open_source(source: SourceLike, *, name: str | None = None) -> DataSource:
    """The one asset that `source` holds."""
    return open_sources(source, name=name)[0]
