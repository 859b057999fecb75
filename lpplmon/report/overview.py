"""Overview: gathers the assets one at a time, and gives what the first page shows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from lpplmon.report.asset import AssetView
from lpplmon.report.changes import Changes, find_changes
from lpplmon.report.groups import HeatMap, heat_map
from lpplmon.report.rows import Row


class Unread(NamedTuple):
    """An asset with no reading to show."""

    asset: str
    error: str | None = None
    rows_needed: int = 0
    strategy: str = ""
    group: str = ""


@dataclass
class Table:
    """One strategy's assets. Scores of different strategies cannot be ranked together."""

    name: str
    meaning: str
    alarm: dict[str, Any]
    negative: bool
    rows: list[Row] = field(default_factory=list)
    warming: list[Unread] = field(default_factory=list)

    @cached_property
    def heat(self) -> HeatMap | None:
        return heat_map(self.rows)


class Overview:
    """Add every view and every unread asset, and then read the properties."""

    def __init__(self) -> None:
        self._tables: dict[str, Table] = {}
        self.unread: list[Unread] = []

    def add(self, view: AssetView) -> Row:
        table = Table(
            view.strategy["name"], view.meaning, view.strategy["alarm"], view.phases.negative
        )
        row = Row.of(view)
        self._tables.setdefault(repr(view.strategy), table).rows.append(row)
        return row

    def add_unread(self, assets: Iterable[Unread]) -> None:
        """One that is only warming up joins its strategy's table, if there is one."""
        tables = {table.name: table for table in reversed(self.tables)}
        for each in assets:
            table = tables.get(each.strategy) if each.rows_needed and not each.error else None
            (table.warming if table else self.unread).append(each)

    @cached_property
    def tables(self) -> list[Table]:
        """The freshest first, and of those the largest."""
        for table in self._tables.values():
            table.rows.sort(key=lambda row: row.rank)
        return sorted(
            self._tables.values(),
            key=lambda table: (max(row.date for row in table.rows), len(table.rows)),
            reverse=True,
        )

    @cached_property
    def rows(self) -> list[Row]:
        """The worst phase first."""
        return sorted((row for t in self.tables for row in t.rows), key=lambda row: row.rank)

    @cached_property
    def current(self) -> list[Row]:
        """Less the rows of strategies that stopped running on an asset while another went on."""
        newest = {row.asset: row.date for row in sorted(self.rows, key=lambda row: row.date)}
        return [row for row in self.rows if row.expires >= newest[row.asset]]

    @cached_property
    def changes(self) -> Changes | None:
        return find_changes(self.rows) if self.rows else None
