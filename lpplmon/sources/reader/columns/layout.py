"""Says which columns of a Table hold the dates, the prices and the assets' names."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa

from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader import cells
from lpplmon.sources.reader.columns.candles import close_by_shape
from lpplmon.sources.reader.columns.tickers import could_be_a_ticker, separate_prices, with_tickers
from lpplmon.sources.reader.headings import Heading, Role, read_heading
from lpplmon.sources.reader.options import ReadOptions
from lpplmon.sources.reader.table import NoTable, Table, date_columns
from lpplmon.sources.reader.words import fold

_HEADER_ROWS = 15
_FRACTION = re.compile(r"\d[.,]\d*[1-9]|e-\d")
_WIDEST_BAR = 16
_GROUPS = ("group", "sector", "industry", "country")
_NAMING = (Role.SYMBOL, Role.IDENTIFIER, Role.NAME)


def some(names: Iterable[str], most: int = 8) -> str:
    """The first few names, for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(name[:60] for name in names[:most]) + more


def which_close(choices: Iterable[str]) -> str:
    return f"cannot tell which column is the close; give {setting('column', ...)}: {some(choices)}"


@dataclass(frozen=True)
class Layout:
    """Each answer is worked out when first asked for, and looks at as few columns as it can."""

    table: Table
    options: ReadOptions

    @cached_property
    def headings(self) -> list[Heading]:
        """The header row that names the columns, among titles, tickers and units."""
        rows = [list(map(read_heading, row)) for row in self.table.header[-_HEADER_ROWS:]]
        most = max((sum(bool(h.text) for h in row) for row in rows), default=0)
        # Over a table of two columns, a title in the first is no header.
        rows = [r for r in rows if 2 * sum(bool(h.text) for h in r) >= most and _names_columns(r)]

        def likelihood(row: list[Heading]) -> tuple[bool, bool, int]:
            return (
                any(h.is_price and not h.could_be_a_name for h in row[1:])
                or (row[0].role in (Role.CLOSE, Role.ADJUSTED) and not row[0].rest),
                any(h.is_time for h in row) and sum(bool(h.text) for h in row) > 1,
                len({h.text for h in row if not cells.is_missing(h.text)}),
            )

        names = max(reversed(rows), key=likelihood, default=[read_heading("")] * self.table.width)
        return with_tickers(self._with_upper_halves(names))

    def _with_upper_halves(self, names: list[Heading]) -> list[Heading]:
        """`Price, Price` under `Opening, Closing` are headings written on two lines."""
        texts = [heading.text for heading in names]
        above = [upper for upper, lower in pairwise(self.table.header) if lower == texts]
        if not above or len(set(texts)) == len(texts):
            return names
        halves = [read_heading(cell) for cell in above[-1][1:] if cell]
        if any(h.rest or (h.could_be_a_name and h.text.isupper()) for h in halves):
            return names
        return [read_heading(f"{a} {b}") for a, b in zip(above[-1], texts, strict=True)]

    @cached_property
    def other_header_rows(self) -> list[list[str]]:
        """The titles, tickers and units above and below the headings."""
        own = [heading.text for heading in self.headings]
        return [_spread_right(row) for row in self.table.header[-_HEADER_ROWS:] if row != own]

    def label(self, column: int) -> str:
        return self.headings[column].text or f"column {column + 1}"

    @cached_property
    def date(self) -> int:
        if self.options.date_column:
            return self._asked(self.options.date_column, "date_column")[0]
        named = [at for at, heading in enumerate(self.headings) if heading.is_time]
        named = [at for at in named if self._written(at) or self._counts_days(at, named=True)]
        if any(map(self._written, named)) or any(self.headings[at].plain for at in named):
            return max(named, key=self._fitness_as_date)
        ends = date_columns(self.table.width)
        written = [at for at in ends if self._written(at)]
        found = written or named or [at for at in ends if self._counts_days(at, named=False)]
        if not found:
            raise NoTable(f"found no column of dates; name it with {setting('date_column', ...)}")
        rivals = {self.headings[at].text.split(".")[0] for at in written} - {""}
        if len(rivals) > 1:
            raise InputError(
                f"several columns hold dates; give {setting('date_column', ...)}: "
                f"{some(sorted(rivals))}"
            )
        return max(found, key=self._fitness_as_date)

    def date_of(self, price: int) -> int:
        """Tables set side by side each have their own dates, to the left of their prices."""
        return max((at for at in self._dates if at < price), default=self.date)

    @cached_property
    def clock(self) -> int | None:
        """The column of times of day, where they stand apart from the dates."""
        if any(":" in cell and " 00:00:00" not in cell for cell in self.table.sample(self.date)):
            return None
        named = [at for at, h in enumerate(self.headings) if h.role is Role.TIME and h.plain]
        for at in (*named, self.date + 1, self.date - 1):
            if at == self.date or not 0 <= at < self.table.width:
                continue
            digits = at in named and self.table.mostly(at, lambda c: c.isdecimal() and len(c) <= 6)
            if digits or self.table.mostly(at, cells.read_clock):
                return at
        return None

    @cached_property
    def symbol_columns(self) -> list[int]:
        """The columns headed as naming assets, the likeliest first."""
        if self.options.symbol_column:
            return self._asked(self.options.symbol_column, "symbol_column")[:1]
        named = [at for at in self._spare if self.headings[at].role in _NAMING]
        return sorted(
            (at for at in named if self._holds_names(at)),
            key=lambda at: (not self.headings[at].plain, _NAMING.index(self.headings[at].role)),
        )

    @cached_property
    def group_columns(self) -> list[int]:
        """The columns that may hold each asset's group, the likeliest first."""
        if self.options.group_column:
            return self._asked(self.options.group_column, "group_column")[:1]
        headed = {fold(self.headings[at].text): at for at in reversed(self._spare)}
        return [headed[n] for n in _GROUPS if n in headed and not self._numeric(headed[n])]

    def text_columns(self) -> list[int]:
        """The columns that could name assets, whatever their headings."""
        return [
            at
            for at in self._spare[:40]
            if self.table.sample(at)
            and not self._written(at)
            and (not self._numeric(at) or self._holds_codes(at))
        ]

    @cached_property
    def prices(self) -> dict[str, int]:
        """The columns of prices, by the name that each would give to its asset."""
        if self.options.column:
            return self._named(self._asked(self.options.column, "column"))
        if self.table.all_assets:
            return self._named([at for at in self._spare if self._numeric(at)], whole=True)
        if tickers := self._tickers_like_fields():
            return self._named(tickers, whole=True)
        spare = [at for at in self._spare if at not in self.symbol_columns]
        closes = self._best([at for at in spare if self._may_be_close(at)])
        if any(not self.headings[at].could_be_a_name for at in closes):
            if rivals := self._rivals(closes, spare):
                self._or_ask(None, sorted({*closes, *rivals}))
            return self._named(closes)

        numeric, order = [at for at in spare if self._numeric(at)], self.options.date_order
        if len(numeric) > 1:
            numeric = [at for at in numeric if at > self.date or not self._numbers_rows(at)]
        if not numeric:
            raise NoTable("found dates, but no column of prices")
        if not any(self.headings[at].text for at in numeric):
            close = close_by_shape(self.table, numeric, self.date, order)
            return self._named([self._or_ask(close, numeric)])
        numeric = [at for at in numeric if self.headings[at].text]
        # `X.Open` goes with `X.Close`, but `High Yield Bonds` is an asset beside `Value Stocks`.
        owners = {"", *(self.headings[at].rest for at in closes)}
        others = [at for at in numeric if self.headings[at].role is Role.OTHER]
        others = [at for at in others if not closes or self.headings[at].rest in owners]
        unknown = [at for at in numeric if at not in others and not self.headings[at].is_price]
        figures = {at for at in others if not self.headings[at].could_be_a_name}
        # In `C, V, JPM` all are tickers, but in `o, h, l, c, v, n` none is.
        lettered = not figures and not any(self.headings[at].rest for at in closes)
        few_unknown = len(unknown) * (3 if lettered else 1) <= len(others)
        if closes and few_unknown and len(numeric) <= 20 * len(closes):
            return self._named(closes)
        if 4 <= len(numeric) <= _WIDEST_BAR:
            close = close_by_shape(self.table, numeric, self.date, order, beyond_doubt=True)
            if close is not None and close not in figures:
                return self._named([close])
        assets = [at for at in numeric if at not in figures]
        if not assets:  # dividends, say, which in a workbook are passed over
            raise NoTable(which_close(map(self.label, numeric)))
        no_close = len(figures) > 1 or not (unknown or any(self.headings[a].rest for a in assets))
        self._or_ask(None if no_close else 0, numeric)
        return self._named(assets, whole=True)

    def runner_up(self, price: int) -> int | None:
        """The plain close, beside an adjusted one that was chosen without being asked for."""
        if self.options.column or self.headings[price].role is not Role.ADJUSTED:
            return None
        closes = self._plain_closes
        if len(closes) == len(self.prices) == 1:
            return next(iter(closes.values()))
        return closes.get(self.owner(price))

    def owner(self, column: int) -> Hashable:
        """What the columns of one asset have in common."""
        others = tuple(row[column] for row in self.other_header_rows)
        return self.headings[column].rest, self.date_of(column), others

    @cached_property
    def _plain_closes(self) -> dict[Hashable, int]:
        closes = [at for at in self._spare if self.headings[at].role is Role.CLOSE]
        return {self.owner(at): at for at in reversed(closes)}

    def _tickers_like_fields(self) -> list[int]:
        """The columns of prices, if the numbers show that the likes of SPOT and LOW are assets."""
        headed = {at: self.headings[at] for at in self._spare if self.headings[at].text}
        fields = [at for at, heading in headed.items() if heading.role is not Role.UNKNOWN]
        others = [at for at, heading in headed.items() if heading.role is Role.UNKNOWN]
        closes = [at for at in fields if headed[at].is_price]
        if self.symbol_columns or len(fields) > _WIDEST_BAR or (others and not closes):
            return []
        if len(headed) < 2 or not all(map(could_be_a_ticker, headed.values())):
            return []
        if any(not headed[at].could_be_a_name for at in closes):
            # Among unknown words, CLOSE is a ticker only if DATE is not in capitals too.
            in_capitals = all(headed[at].text.isupper() for at in closes)
            if others and (self.label(self.date).isupper() or not in_capitals):
                return []
        apart = separate_prices(self.table, {at: headed[at] for at in fields}, others[:_WIDEST_BAR])
        if not apart or not set(closes) <= set(apart):
            return []
        return [at for at in headed if self._numeric(at)] if others else apart

    @cached_property
    def _dates(self) -> list[int]:
        text = self.headings[self.date].text
        twins = [at for at, h in enumerate(self.headings) if h.text.split(".")[0] == text]
        return [at for at in twins if at == self.date or self._written(at)]

    @cached_property
    def _spare(self) -> list[int]:
        taken = {self.date, self.clock, *self._dates}
        taken.update(self.group_columns if self.options.group_column else ())
        return [at for at in range(self.table.width) if at not in taken]

    def _written(self, at: int) -> bool:
        return self.table.mostly(at, cells.is_written_date)

    def _counts_days(self, at: int, named: bool) -> bool:
        """Without a heading, only numbers that rise or fall all the way can be dates."""
        if named:
            return self.table.mostly(at, lambda c: cells.is_date_number(c) or _is_short_date(c))
        numbers = [c.replace(",", ".") for c in self.table.sample(at) if cells.is_date_number(c)]
        signs = {float(b) > float(a) for a, b in pairwise(numbers) if a != b}
        unnamed = self.headings[at].role is Role.UNKNOWN
        return unnamed and self.table.mostly(at, cells.is_date_number) and len(signs) < 2

    def _fitness_as_date(self, at: int) -> tuple[bool, ...]:
        heading, sample = self.headings[at], self.table.sample(at)
        varies = len(set(sample)) > 1
        named = heading.is_time and heading.plain
        return named, varies, not heading.lesser, self._written(at), heading.is_time

    def _numeric(self, at: int) -> bool:
        column = self.table.column(at)
        if pa.types.is_floating(column.type):
            return not np.isnan(column.to_numpy()).all()
        return self.table.mostly(at, cells.is_number) and not self._written(at)

    def _numbers_rows(self, at: int) -> bool:
        first = [str(value).strip() for value in self.table.column(at)[:5].to_pylist()]
        whole = all(cell.isdecimal() and len(cell) < 10 for cell in first)
        return whole and {int(b) - int(a) for a, b in pairwise(first)} in ({1}, {-1})

    def _holds_names(self, at: int) -> bool:
        """`Gold Fund` may head prices, and `Code` may head numbers that are names."""
        heading = self.headings[at]
        if not self._numeric(at):
            return True
        whole = self.table.mostly(at, lambda c: c.lstrip("'").removesuffix(".0").isdecimal())
        return (
            whole
            and not heading.rest
            and (heading.role > Role.NAME or at < self.date + 2 < self.table.width)
        )

    def _holds_codes(self, at: int) -> bool:
        """Tickers in Tokyo and Shanghai are whole numbers."""
        sample = self.table.sample(at)
        whole = all(cell.isdecimal() and 4 <= len(cell) <= 6 for cell in sample)
        return whole and self.headings[at].role <= Role.SYMBOL and at not in self.prices.values()

    def _may_be_close(self, at: int) -> bool:
        heading = self.headings[at]
        if not heading.is_price or not self.table.sample(at):
            return False
        if heading.role is Role.ADJUSTED and not heading.priced and not self._varies(at):
            return False  # a factor
        return (heading.role is Role.CLOSE and not heading.rest) or self._numeric(at)

    def _varies(self, at: int) -> bool:
        sample = self.table.sample(at)
        return len(sample) < 3 or len(set(sample)) > 1

    def _rivals(self, closes: list[int], spare: list[int]) -> list[int]:
        """Columns that may hold the price after all, where the chosen heading says little."""
        if any(self.headings[at].role > Role.VALUE for at in closes):
            return []
        unknown = [at for at in spare[:40] if self.headings[at].role is Role.UNKNOWN]
        return [
            at
            for at in unknown
            if at > self.date and self._numeric(at) and self.table.mostly(at, _FRACTION.search)
        ]

    def _best(self, candidates: list[int]) -> list[int]:
        """The columns of the best kind. Those whose headings name assets compete within each."""
        rivals: dict[str, list[int]] = {}
        bare = [at for at in candidates if not self.headings[at].rest]
        for at in candidates:
            rivals.setdefault("" if bare else self.headings[at].rest, []).append(at)
        best = []
        for group in rivals.values():
            ranks = {at: _rank(self.headings[at]) for at in group}
            top = max(ranks.values())
            best += [at for at in group if ranks[at] == top]
        if any(not self.headings[at].could_be_a_name for at in bare):
            leader = self.headings[best[0]]
            if leader.rest and not (leader.priced and leader.role is Role.ADJUSTED):
                self._or_ask(None, sorted({*bare, *best}))  # `Price` beside `Last Auction`
        return sorted(best)

    def _named(self, columns: list[int], whole: bool = False) -> dict[str, int]:
        """Names from the headings, or from another header row, such as one of tickers."""
        labels = [self.label(at) for at in columns]
        choices = [] if whole else [[self.headings[at].rest for at in columns]]
        choices += [labels] if whole or len(columns) > 1 else []
        choices += [[row[at] for at in columns] for row in reversed(self.other_header_rows)]
        for names in choices:
            if all(names) and len(set(names)) == len(names):
                return dict(zip(names, columns, strict=True))
        counts = Counter(labels)
        return {
            label if counts[label] == 1 else f"{label} (column {at + 1})": at
            for label, at in zip(labels, columns, strict=True)
        }

    def _asked(self, name: str, option: str) -> list[int]:
        """The columns that a user means by a heading, in any header row, or by a number."""
        for spelling in (str.strip, lambda text: "".join(filter(str.isalnum, fold(text)))):
            wanted = spelling(name)
            for row in ([h.text for h in self.headings], *self.table.header[-_HEADER_ROWS:]):
                if wanted and (found := [at for at, c in enumerate(row) if spelling(c) == wanted]):
                    return found
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= self.table.width:
            return [int(name) - 1]
        labels = dict.fromkeys(map(self.label, range(self.table.width)))
        raise InputError(
            f"{setting(option)}: there is no column {name!r}; there are {some(labels, 20)}"
        )

    def _or_ask(self, column: int | None, numeric: list[int]) -> int:
        if column is None:
            raise InputError(which_close(self.headings[at].text or str(at + 1) for at in numeric))
        return column


def _rank(heading: Heading) -> tuple[Role, bool, bool]:
    return heading.role, not heading.lesser, not heading.rest


def _names_columns(row: list[Heading]) -> bool:
    return any(heading.text for heading in row[1:])


def _is_short_date(cell: str) -> bool:
    return cell.isdecimal() and 4 <= len(cell) <= 7


def _spread_right(row: list[str]) -> list[str]:
    """A merged cell's text stands only in its first column."""
    spread, last = [], ""
    for cell in row:
        spread.append(cell or last)
        if cell:
            heading = read_heading(cell)
            last = "" if heading.is_time and heading.plain else cell
    return spread
