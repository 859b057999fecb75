"""Splits a Table into its assets: one, one to a column, or one to a ticker."""

import logging
import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.errors import InputError
from lpplmon.core.results import counted
from lpplmon.core.spelling import setting
from lpplmon.sources.reader.columns.assets import Asset, Dates
from lpplmon.sources.reader.columns.layout import Layout, which_close
from lpplmon.sources.reader.columns.numbers import Clues, Numbers, read_numbers
from lpplmon.sources.reader.columns.stacks import Stack, find_stack
from lpplmon.sources.reader.columns.stamps import distinct, read_stamps
from lpplmon.sources.reader.columns.trading import Trading
from lpplmon.sources.reader.columns.typos import mistyped
from lpplmon.sources.reader.headings import Role, close_among
from lpplmon.sources.reader.options import DecimalMark, ReadOptions
from lpplmon.sources.reader.reshaping import with_joined_dates, with_named_rows
from lpplmon.sources.reader.table import NoTable, Table, as_text, is_text

log = logging.getLogger(__name__)

# An asset that cannot be read holds the reason, so that the others can go on.
Assets = dict[str, Asset | str]

_NEIGHBOURS, _NEIGHBOUR_ROWS = 20, 500
_MOST_FIELDS = 20
_TYPOS_SHOWN = 5
_BLOCK = 1 << 20
_NO_GROUP = re.compile(r"(?i)nan|none|null|#?n/a|-")  # but NA is Namibia, or North America


def split_assets(table: Table, options: ReadOptions) -> Assets:
    """The table's assets, by column or ticker."""
    if not table.width or not len(table.column(0)):
        raise NoTable
    table = with_named_rows(table, options.symbol_column)
    if table.all_assets:
        options = options.model_copy(update={"symbol_column": None})
    return _Splitter(Layout(with_joined_dates(table), options), {}).assets()


@dataclass(frozen=True)
class _Splitter:
    layout: Layout
    _dates: dict[int, Dates]

    def assets(self) -> Assets:
        layout = self.layout
        if layout.symbol_columns or len(layout.prices) == 1:
            for column in self._naming_columns():
                if assets := self._by_ticker(column):
                    return assets
        undated = self._dates_of(layout.date).undated()
        stack = find_stack(layout, undated) if undated.any() else None
        return self._by_table(stack) if stack else self._by_column()

    def _by_table(self, stack: Stack) -> Assets:
        found: Assets = {}
        for piece, (title, table) in zip(stack.pieces, stack.tables().items(), strict=False):
            try:
                assets = _Splitter(Layout(table, self.layout.options), {})._by_column()
            except NoTable:
                raise stack.refusal(piece, "other columns") from None
            except InputError as error:
                assets = {title: str(error)}
            for name, asset in assets.items():
                found[title if len(assets) == 1 else f"{title}/{name}"] = asset
        if found:
            return found
        place = self.layout.table.places.of(stack.pieces[1].top)
        note = f"{len(stack.pieces)} tables joined as one, the second from {place}"
        for name, asset in self._by_column().items():
            found[name] = asset
            if isinstance(asset, Asset):
                found[name] = replace(asset, chosen=(*asset.chosen, note))
        for asset in [asset for asset in found.values() if isinstance(asset, Asset)][:1]:
            stack.check_is_one_asset(asset)
        return found

    def _by_column(self) -> Assets:
        layout = self.layout
        if len(layout.prices) == 1:
            ((name, column),) = layout.prices.items()
            return {**self._grouped({self._only_ticker() or name: self._asset(column)})}
        found: Assets = {}
        for name, column in layout.prices.items():
            self._dates_of(column)  # a fault in the dates is the whole file's
            try:
                found[name] = self._asset(column)
            except InputError as error:
                found[name] = str(error)
        return found

    def _naming_columns(self) -> list[int]:
        """A column of tickers always tells assets apart. Others do only if dates repeat."""
        layout = self.layout
        named = layout.symbol_columns
        sure = [at for at in named if layout.headings[at].role is not Role.NAME]
        if layout.options.symbol_column:
            return named
        if varied := [at for at in sure if len(set(layout.table.sample(at))) > 1]:
            return varied + [at for at in named if at not in varied]
        dates = self._dates_of(layout.date)
        local = dates.stamps.local
        if dates.index is None and (
            (local[1:] > local[:-1]).all() or (local[1:] < local[:-1]).all()
        ):
            return sure
        when = np.unique(local, return_inverse=True)[1] if dates.index is None else dates.index
        when = when[:_BLOCK]
        pairs = {}
        for at in dict.fromkeys([*named, *layout.text_columns()]):
            codes = distinct(layout.table.column(at)[:_BLOCK])[1].astype(np.int64)
            pairs[at] = len(np.unique(codes * (when.max() + 1) + when))
        others = [at for at in pairs if pairs[at] > 1.2 * len(np.unique(when))]
        # A country names the assets, unless another column tells more of them apart.
        others.sort(key=lambda at: at in layout.group_columns and pairs[at] < max(pairs.values()))
        return list(dict.fromkeys(sure + others))

    def _by_ticker(self, column: int) -> Assets | None:
        layout = self.layout
        groups = _group(layout.table, column)
        unnamed = groups.pop("", range(0))
        if len(groups) < 2:
            return None
        dated = ~self._dates_of(layout.date).undated()
        if not dated.all():  # notes and repeated headers are not assets
            groups = {name: rows for name, rows in groups.items() if dated[rows].any()}
            unnamed = np.asarray(unnamed, np.int64)[dated[unnamed]]
        if len(groups) < 2:
            return None
        if len(layout.prices) > 1:
            raise InputError(which_close(map(layout.label, layout.prices.values())))
        whole = self._asset(*layout.prices.values())
        if len(unnamed) and (priced := ~np.isnan(whole.numbers.values[unnamed])).any():
            raise InputError(
                f"{whole.places.of(unnamed[int(priced.argmax())])} has a price but nothing under "
                f"{layout.label(column)}; "
                f"{setting('symbol_column', ...)} names another column of tickers"
            )
        chosen = (*whole.chosen, f"assets named by {layout.label(column)}")
        may_be_fields = layout.headings[column].role is not Role.SYMBOL
        if may_be_fields and len(groups) <= _MOST_FIELDS and (close := close_among(list(groups))):
            chosen = (*whole.chosen, f"rows where {layout.label(column)} is {close}")
            groups = {close: groups[close]}
        assets = {name: replace(whole, chosen=chosen, rows=rows) for name, rows in groups.items()}
        return {**self._grouped(_without_typos(assets), column)}

    def _grouped(self, assets: dict[str, Asset], naming: int | None = None) -> dict[str, Asset]:
        """The assets, each with the latest group that its rows give."""
        column = next((at for at in self.layout.group_columns if at != naming), None)
        if column is None:
            return assets
        values, codes = distinct(self.layout.table.column(column))
        texts = as_text(values).to_pylist()
        given = np.array([bool(text) and not _NO_GROUP.fullmatch(text) for text in texts])
        names, codes = [None, *texts], (codes + 1) * given[codes]
        return {key: replace(one, group=names[one.latest(codes)]) for key, one in assets.items()}

    def _only_ticker(self) -> str | None:
        for column in self.layout.symbol_columns[:1]:
            return str(self.layout.table.column(column)[0].as_py() or "").strip()
        return None

    def _asset(self, column: int) -> Asset:
        layout = self.layout
        dates, numbers = self._dates_of(column), self._numbers(column)
        plain = self._plain_beside(column, numbers)
        if plain and (~np.isnan(numbers.values)).sum() < (~np.isnan(plain[1])).sum() / 2:
            raise InputError(
                f"{layout.label(column)} is mostly empty; choose between it and "
                f"{plain[0]} with {setting('column', ...)}"
            )
        clock = "" if layout.clock is None else f" and {layout.label(layout.clock)}"
        chosen = (
            *layout.table.notes,
            f"dates from {layout.label(layout.date_of(column))}{clock} ({dates.stamps.form})",
            f"prices from {layout.label(column)}",
        )
        return Asset(
            layout.label(column),
            dates,
            numbers,
            layout.table.places,
            chosen,
            range(len(numbers.values)),
            self._trading.volumes(column, numbers.mark),
            self._trading.splits(column, numbers.mark),
            plain,
        )

    def _plain_beside(self, column: int, numbers: Numbers) -> tuple[str, Floats] | None:
        """The plain close, if this is an adjusted one that has faults or is mostly empty."""
        plain, values = self.layout.runner_up(column), numbers.values
        if plain is None:
            return None
        faulty = numbers.unreadable is not None or ((values <= 0) | np.isinf(values)).any()
        if not faulty and np.isnan(values).mean() <= 0.5:
            return None
        return self.layout.label(plain), self._numbers(plain).values

    @cached_property
    def _trading(self) -> Trading:
        return Trading(self.layout)

    def _dates_of(self, price: int) -> Dates:
        layout = self.layout
        at = layout.date_of(price)
        if at not in self._dates:
            column, index = layout.table.column(at), None
            if len(column) > _BLOCK and layout.clock is None and _repeats(column):
                column, index = distinct(column)
                pa.default_memory_pool().release_unused()
            clock = None if layout.clock is None else layout.table.column(layout.clock)
            stamps = read_stamps(column, layout.options.date_order, layout.headings[at].text, clock)
            text = as_text(column) if np.isnat(stamps.local).any() else None
            self._dates[at] = Dates(stamps, index, text)
        return self._dates[at]

    def _numbers(self, column: int) -> Numbers:
        table, mark = self.layout.table, self.layout.options.decimal
        return read_numbers(table.column(column), table.places, mark, lambda: self._clues)

    @cached_property
    def _clues(self) -> Clues:
        layout, table = self.layout, self.layout.table
        columns = (table.column(at) for at in range(table.width)[:_NEIGHBOURS] if at != layout.date)
        neighbours = [column[:_NEIGHBOUR_ROWS] for column in columns if is_text(column)]
        form = self._dates_of(layout.date).stamps.form
        custom: dict[str, DecimalMark] = {}
        if table.separator == ";":
            custom[","] = "comma"
        elif form != "day first" or (table.separator == "," and not table.quoted):
            custom["."] = "point"
        if form == "month first" and table.separator == ",":
            custom[","] = "point"
        return Clues(neighbours, custom)


def _without_typos(assets: dict[str, Asset]) -> dict[str, Asset]:
    """A mistyped row is neither an asset nor merged into one, since only the user can be sure."""
    notes = []
    for typo, meant in mistyped(assets).items():
        stray, asset = assets.pop(typo), assets[meant]
        notes.append(
            f"{counted(len(stray.rows), 'row')} of {typo!r}, the first on "
            f"{stray.places.of(stray.rows[0])}, which may be {meant!r} mistyped"
        )
        assets[meant] = replace(asset, left_out=(*asset.left_out, notes[-1]))
    if notes:
        more = f"; and {len(notes) - _TYPOS_SHOWN:,} more" if len(notes) > _TYPOS_SHOWN else ""
        shown = "; ".join(notes[:_TYPOS_SHOWN]) + more
        log.warning("left out %s; correct the ticker to have it read", shown)
    return assets


def _repeats(column: pa.ChunkedArray) -> bool:
    return len(column[: _BLOCK // 8].unique()) < _BLOCK // 16


def _group(table: Table, column: int) -> dict[str, Ints | range]:
    """Each ticker's rows, in order of appearance."""
    values, codes = distinct(table.column(column))
    names, merged = distinct(as_text(values))
    codes = merged.astype(np.min_scalar_type(len(names)))[codes]
    pa.default_memory_pool().release_unused()
    counts = sum(
        np.bincount(codes[at : at + _BLOCK], minlength=len(names))
        for at in range(0, len(codes), _BLOCK)
    )
    ends = np.cumsum(counts).tolist()
    spans = zip(names.to_pylist(), [0, *ends], ends, strict=False)
    if (codes[1:] >= codes[:-1]).all():
        return {name: range(low, high) for name, low, high in spans if high > low}
    order: np.ndarray = np.argsort(codes, kind="stable").astype(np.int32)
    return {name: order[low:high] for name, low, high in spans if high > low}
