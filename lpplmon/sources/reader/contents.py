"""Contents: every asset in a file or frame, and the way to pick one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import IO

from lpplmon.core.dates import DateLike
from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader.columns.assets import Reading
from lpplmon.sources.reader.columns.layout import some
from lpplmon.sources.reader.columns.splitting import Assets, split_assets
from lpplmon.sources.reader.formats.containers import Parts, damage_reported, open_parts, stem
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.reader.table import NoTable


@dataclass(frozen=True)
class Contents:
    where: str
    """What messages call the file."""
    assets: Assets

    def find(self, symbol: str | None) -> str:
        """The name of the asset that `symbol` picks."""
        if symbol is None:
            if len(self.assets) > 1:
                raise several_assets(self.where, list(self.assets))
            return next(iter(self.assets))
        if symbol in self.assets:
            return symbol
        alike = [name for name in self.assets if name.casefold() == symbol.strip().casefold()]
        if len(alike) == 1:
            return alike[0]
        if len(self.assets) == 1 and symbol == stem(self.where):
            return next(iter(self.assets))
        raise unknown_symbol(self.where, symbol, list(self.assets))

    def read(
        self, name: str, start: DateLike | None, end: DateLike | None, options: ReadOptions
    ) -> Reading:
        key = self.find(options.symbol)
        asset = self.assets[key]
        with blaming(self.where if len(self.assets) == 1 else f"{self.where}: {key}"):
            if isinstance(asset, str):
                raise InputError(asset)
            return asset.read(name, start, end, options)


def several_assets(where: str, names: list[str]) -> InputError:
    remedy = f"pick one with {setting('symbol', ...)}: {some(names)}"
    return InputError(f"{where} holds {len(names):,} assets; {remedy}")


def unknown_symbol(where: str, symbol: str, names: list[str]) -> InputError:
    return InputError(
        f"{where} has no asset {symbol!r} for {setting('symbol')}; it holds {some(names)}"
    )


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Begin the message of any fault with the file that it is in."""
    try:
        with damage_reported():
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def read_contents(stream: IO[bytes], where: str, options: ReadOptions) -> Contents:
    with blaming(where):
        parts = open_parts(stream, options.encoding)
        if options.sheet and list(parts) != [""]:
            parts = _chosen(parts, options.sheet)
        if len(parts) == 1:
            ((name, read),) = parts.items()
            table = read()
            table.notes[:0] = [f"read from {name}"] if name else []
            return Contents(where, split_assets(table, options))
        return Contents(where, _assets_of_parts(parts, options))


def _chosen(parts: Parts, sheet: str) -> Parts:
    names = [name for name in parts if sheet.casefold() in (name.casefold(), stem(name).casefold())]
    if not names and sheet.isdecimal() and len(sheet) < 9 and int(sheet):
        names = list(parts)[int(sheet) - 1 : int(sheet)]
    if not names:
        raise InputError(f"{setting('sheet')}: there is no {sheet!r}; there are {some(parts)}")
    return {names[0]: parts[names[0]]}


def _assets_of_parts(parts: Parts, options: ReadOptions) -> Assets:
    """Each sheet or zipped file with prices adds its assets. Those with notes are passed over."""
    found: dict[bool, dict[str, Assets]] = {True: {}, False: {}}
    for name, read in parts.items():
        sure = True
        try:
            with damage_reported():
                table = read()
                sure = table.sure
                table = replace(table, notes=[f"read from {name}", *table.notes])
                found[sure][name] = split_assets(table, options)
        except NoTable:
            continue
        except InputError as error:
            found[sure][name] = {name: str(error)}
    tables = found[True] or found[False]
    if not tables:
        raise NoTable
    if len(tables) == 1:
        return next(iter(tables.values()))
    merged: Assets = {}
    for part, assets in tables.items():
        for name, asset in assets.items():
            own = name if len(assets) > 1 else stem(part) if _is_file(part) else part
            merged[f"{part}/{name}" if own in merged else own] = asset
    return merged


def _is_file(part: str) -> bool:
    """`prices.csv` has an extension, but the sheet `BRK.B` has none."""
    extension = part.rpartition(".")[2]
    return "." in part and len(extension) >= 3
