"""Turns what a user names as a source into DataSources."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from lpplmon.core.dates import DateLike
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.core.settings import suggest
from lpplmon.core.spelling import setting
from lpplmon.sources.base import DataSource, with_rulings
from lpplmon.sources.checks.rulings import NO_RULINGS, Rulings
from lpplmon.sources.files import FileSource
from lpplmon.sources.frames import FrameSource
from lpplmon.sources.reader.columns.layout import some
from lpplmon.sources.reader.contents import blaming, several_assets, unknown_symbol
from lpplmon.sources.reader.formats.containers import may_hold_prices, stem
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.samples import SampleSource

SourceLike: TypeAlias = DataSource | PriceSeries | pd.Series | pd.DataFrame | str | Path

_FEEDS = {"yahoo": "YahooSource", "fred": "FredSource", "coinbase": "CoinbaseSource"}
_SCHEMES = ("sample", *_FEEDS)


def open_sources(
    source: SourceLike,
    *,
    name: str | None = None,
    accept: DateLike | Iterable[DateLike] = (),
    repair: bool = False,
    **options: Any,
) -> list[DataSource]:
    """One DataSource for each asset that `source` holds. `options` are ReadOptions' keys.

    `accept` has the dates of suspect moves that are real, and `repair` agrees that the others are
    false. A fault in one asset of several is raised by that asset's `prices`, and not here.
    """
    rulings = Rulings.parse(accept, repair)
    sources = [source] if isinstance(source, DataSource) else _open_named(source, name, options)
    return sources if rulings == NO_RULINGS else [with_rulings(one, rulings) for one in sources]


def _open_named(source: SourceLike, name: str | None, options: dict[str, Any]) -> list[DataSource]:
    sources = _open(source, name, options)
    if name and len(sources) > 1:
        raise InputError(
            f"{setting('name', ...)} names one asset, but {_called(source)} holds "
            f"{len(sources):,}; pick one with {setting('symbol', ...)}: "
            f"{some(one.name for one in sources)}"
        )
    sources[0].name = name or sources[0].name
    return sources


def open_source(source: SourceLike, *, name: str | None = None, **options: Any) -> DataSource:
    """The one asset that `source` holds, or that `symbol` picks."""
    sources = open_sources(source, name=name, **options)
    if len(sources) > 1:
        raise several_assets(_called(source), [one.name for one in sources])
    return sources[0]


def distinct_sources(given: SourceLike | Sequence[SourceLike]) -> list[DataSource]:
    """Every asset in one source or a list of them. No two may share a name."""
    listed = given if isinstance(given, list | tuple) else [given]
    sources = [source for item in listed for source in open_sources(item)]
    if not sources:
        raise InputError("no source was given")
    name, count = Counter(source.name for source in sources).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} sources are named {name!r}; "
            f"read them separately, and rename one with {setting('name', ...)}"
        )
    return sources


def _called(source: SourceLike) -> str:
    return str(source) if isinstance(source, str | Path) else "the data"


def _open(source: SourceLike, name: str | None, options: dict[str, Any]) -> list[DataSource]:
    if isinstance(source, PriceSeries | pd.Series | pd.DataFrame):
        return [*FrameSource(source, name=name, **options).split()]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "a source is a path, a Series, a DataFrame or a DataSource, "
            f"not {type(source).__name__}"
        )
    if not str(source).strip():
        raise InputError("the source is empty: name a file, or a sample such as sample:sp500")
    scheme, colon, address = source.partition(":") if isinstance(source, str) else ("", "", "")
    if colon and scheme.lower() in _SCHEMES:
        return [_open_service(scheme.lower(), address, ReadOptions(**options))]
    with blaming(str(source)):
        path = Path(source)
        if colon and len(scheme) > 1 and scheme.isalpha() and not path.exists():
            hint = "download it first" if address[:2] == "//" else suggest(scheme, _SCHEMES)
            raise InputError(f"there is no such file, and no source {scheme!r}; {hint}")
        files = sorted(filter(_is_price_file, path.iterdir())) if path.is_dir() else None
    if files is None:
        return [*FileSource(os.fspath(source), **options).split()]
    return _open_folder(path, files, ReadOptions(**options))


def _open_service(scheme: str, address: str, options: ReadOptions) -> DataSource:
    if options.column:
        raise InputError(
            f"{setting('column', ...)} is for files, and {scheme}:{address} has only its closes"
        )
    if scheme == "sample":
        return SampleSource(address)
    feed = getattr(import_module(f"lpplmon.sources.feeds.{scheme}"), _FEEDS[scheme])
    return feed(address, skip_nonpositive=options.skip_nonpositive)


def _is_price_file(path: Path) -> bool:
    return may_hold_prices(path) and path.is_file()


def _open_folder(folder: Path, files: list[Path], options: ReadOptions) -> list[DataSource]:
    if not files:
        raise InputError(f"{folder}: the folder has no price files")
    named = [path for path in files if stem(path) == options.symbol]
    sources: list[DataSource] = []
    for path in named or files:
        whole = FileSource(path, **options.model_dump(exclude={"symbol"}))
        try:
            sources += whole.split()
        except InputError:
            sources.append(whole)  # its `prices` will raise the fault again
    if options.symbol is None:
        return sources
    picked = [source for source in sources if source.name.casefold() == options.symbol.casefold()]
    if not picked:
        raise unknown_symbol(str(folder), options.symbol, [source.name for source in sources])
    return picked
