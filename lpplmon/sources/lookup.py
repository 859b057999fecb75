"""Turns what a user names as a source into DataSources."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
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
from lpplmon.sources.samples import SAMPLES, SampleSource

_One: TypeAlias = DataSource | PriceSeries | pd.Series | pd.DataFrame | str | Path
SourceLike: TypeAlias = _One | Sequence[_One] | Mapping[str, _One]

_FEEDS = {"yahoo": "YahooSource", "fred": "FredSource", "coinbase": "CoinbaseSource"}
_SCHEMES = ("sample", *_FEEDS)
_TICKER = re.compile(r"[A-Za-z0-9^][A-Za-z0-9=-]{0,11}(\.[A-Z]{1,2})?")


def open_sources(
    source: SourceLike,
    *,
    name: str | None = None,
    accept: DateLike | Iterable[DateLike] = (),
    repair: bool = False,
    **options: Any,
) -> list[DataSource]:
    """One DataSource for each asset that `source` holds.

    A fault in one asset of several is raised by that asset's `prices`, and not here.

    Args:
        source: A Series of closes, a DataFrame (long or wide), a file or folder, a name such as
            `sample:nasdaq` or `yahoo:NVDA`, a PriceSeries or a DataSource. Several may be given
            as a list, or as a dict from each asset's name to its source.
        name: A new name for the asset, if there is only one.
        accept: The dates of suspect moves that are real.
        repair: Whether to agree that the other suspect moves are false, which ends their mark.
        **options: How to read an unclear table, such as `column="Close"`, `symbol="NVDA"` or
            `date_order="dmy"`. The manual's page on files lists them all.
    """
    rulings, sources = Rulings.parse(accept, repair), _open(source, name, options)
    if not sources:
        raise InputError("no source was given")
    if name and len(sources) > 1:
        raise InputError(f"{setting('name', ...)} names one asset, but {_several(source, sources)}")
    if name:
        sources = [copy(sources[0])]
        sources[0].name = name
    return sources if rulings == NO_RULINGS else [with_rulings(one, rulings) for one in sources]


def open_source(source: SourceLike, *, name: str | None = None, **options: Any) -> DataSource:
    """The one asset that `source` holds, or that `symbol` picks from several.

    Args:
        source: Anything that `open_sources` takes.
        name: A new name for the asset.
        **options: The other arguments of `open_sources`.
    """
    sources = open_sources(source, name=name, **options)
    if len(sources) > 1:
        raise _several(source, sources)
    return sources[0]


def distinct_sources(given: SourceLike) -> list[DataSource]:
    """Every asset that is given. No two may share a name."""
    sources = open_sources(given)
    name, count = Counter(source.name for source in sources).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} sources are named {name!r}; "
            f"read them separately, and rename one with {setting('name', ...)}"
        )
    return sources


def _several(source: SourceLike, sources: list[DataSource]) -> InputError:
    names = [one.name for one in sources]
    if isinstance(source, list | tuple | Mapping):
        return InputError(f"{len(names):,} assets were given ({some(names)}); give only one")
    return several_assets(str(source) if isinstance(source, str | Path) else "the data", names)


def _open(source: SourceLike, name: str | None, options: dict[str, Any]) -> list[DataSource]:
    if isinstance(source, DataSource):
        return [source]
    if isinstance(source, list | tuple):
        return [one for item in source for one in _open(item, name, options)]
    if isinstance(source, Mapping):
        return [open_source(item, name=str(key), **options) for key, item in source.items()]
    if isinstance(source, PriceSeries | pd.Series | pd.DataFrame):
        return [*FrameSource(source, name=name, **options).split()]
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "prices must be a Series indexed by date, a DataFrame, a path or a DataSource, "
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
        if isinstance(source, str) and _TICKER.fullmatch(source) and not path.exists():
            sample = source.lower() in SAMPLES
            meant = f"sample:{source.lower()}" if sample else f"yahoo:{source.upper()}"
            raise InputError(f"there is no such file; did you mean {meant}?")
        files = sorted(path.iterdir()) if path.is_dir() else None
    if files is None:
        return [*FileSource(os.fspath(source), **options).split()]
    files = [file for file in files if may_hold_prices(file) and file.is_file()]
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
