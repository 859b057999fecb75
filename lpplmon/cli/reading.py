"""The flags that say which prices to read, and how."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lpplmon.cli.groups import panel
from lpplmon.core.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from lpplmon.sources.base import DataSource
    from lpplmon.sources.checks.screening import Screened

_SOURCE_HELP = (
    "Where the prices are: a file or folder, yahoo:SYMBOL, fred:ID, coinbase:PAIR, sample:NAME "
    "(sp500, nasdaq, wti or sp500-1950), or - for standard input."
)
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)]
Sources = Annotated[list[str], typer.Argument(metavar="SOURCE...", help=_SOURCE_HELP)]


_option, _hint, _ruling = map(panel, ("Reading prices", "If a file is unclear", "Suspect prices"))


@dataclass(frozen=True)
class SourceFlags:
    start: Annotated[
        str | None,
        _option("Start at this date, month or year: 1999-06-30, 1999-06 or 1999.", "DATE"),
    ] = None
    end: Annotated[str | None, _option("Stop at the end of this date, month or year.", "DATE")] = (
        None
    )
    name: Annotated[str | None, _option("The asset's name, in place of the file's.")] = None
    column: Annotated[str | None, _option("The column of prices: its heading or number.")] = None
    symbol: Annotated[str | None, _option("The ticker to read, if the file holds several.")] = None
    accept: Annotated[
        list[str] | None,
        _ruling("Treat the suspect move on this date as real. Give it once for each date.", "DATE"),
    ] = None
    repair: Annotated[
        bool,
        _ruling(
            "Agree that suspect moves are false, and list each correction. No file is changed.",
            None,
            "--repair",
        ),
    ] = False
    skip_nonpositive: Annotated[
        bool, _hint("Leave out prices of zero or less.", None, "--skip-nonpositive")
    ] = False
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _hint("The order of day, month and year.")
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, _hint("The decimal mark.")] = None
    encoding: Annotated[str | None, _hint("The file's text encoding, such as cp1252 or gbk.")] = (
        None
    )
    sheet: Annotated[
        str | None, _hint("The sheet of a workbook, or the file in a zip, to read.")
    ] = None
    date_column: Annotated[str | None, _hint("The column of dates.")] = None
    symbol_column: Annotated[str | None, _hint("The column of tickers.")] = None
    group_column: Annotated[
        str | None, _hint("The column of each asset's group, such as its sector.")
    ] = None
    intraday: Annotated[
        bool, _hint("Keep times of day, even if bars look daily.", None, "--intraday")
    ] = False

    def span(self) -> tuple["np.datetime64 | None", "np.datetime64 | None"]:
        """--start and --end, checked."""
        from lpplmon.core.dates import parse_span

        return parse_span(self.start, self.end)

    def source(self, spec: str) -> "DataSource":
        """The one asset that SOURCE holds."""
        from lpplmon.sources.lookup import open_source

        return open_source(spec, **self._options())

    def sources(self, specs: Sequence[str]) -> list["DataSource"]:
        """Every asset that the SOURCE arguments hold."""
        from lpplmon.sources.lookup import open_sources

        return open_sources(specs[0] if len(specs) == 1 else list(specs), **self._options())

    def prices(self, spec: str, rows: int | None = None) -> "Screened":
        """SOURCE's one asset, from --start to --end. Warns of bad data in the last `rows`."""
        from lpplmon.sources.checks.quality import DataWatch
        from lpplmon.sources.loading import load_prices

        return load_prices(self.source(spec), self.start, self.end, DataWatch(rows))

    def window(self, spec: str, rows: int) -> "Screened":
        """Every row from --start, or else the last `rows`, with suspect moves held."""
        from lpplmon.sources.checks.screening import Screened

        prices = self.prices(spec, None if self.start else rows).sound
        if self.start:
            return Screened(prices)
        try:
            return Screened(prices.last(rows))
        except InputError as error:
            remedy = f". Give a longer history, or use --window {len(prices)}" if prices else ""
            raise InputError(f"{error}{remedy}") from None

    def _options(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key not in ("start", "end")}
