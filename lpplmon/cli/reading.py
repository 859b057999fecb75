"""The flags that say which prices to read, and how."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lpplmon.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from lpplmon.prices import PriceSeries
    from lpplmon.sources.base import DataSource

_SOURCE_HELP = (
    "A file or folder, - for standard input, or sample:NAME, yahoo:SYMBOL, fred:ID, coinbase:PAIR."
)
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)]
Sources = Annotated[list[str], typer.Argument(metavar="SOURCE...", help=_SOURCE_HELP)]


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Reading prices")


def _hint(help: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel="If a file is unclear")


@dataclass(frozen=True)
class SourceFlags:
    start: Annotated[str | None, _option("Read no price before this date.", "DATE")] = None
    end: Annotated[str | None, _option("Read no price after this date.", "DATE")] = None
    name: Annotated[str | None, _option("The asset's name, in place of the file's.")] = None
    column: Annotated[str | None, _option("The column of prices: its heading or number.")] = None
    symbol: Annotated[str | None, _option("One asset, where a file holds several.")] = None
    skip_nonpositive: Annotated[
        bool, _hint("Leave out prices of zero or less.", None, "--skip-nonpositive")
    ] = False
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, _hint("The order of day, month and year.")
    ] = None
    decimal: Annotated[Literal["point", "comma"] | None, _hint("The decimal mark.")] = None
    encoding: Annotated[str | None, _hint("The code page, such as cp1252 or gbk.")] = None
    sheet: Annotated[str | None, _hint("A workbook's sheet, or a file inside a zip.")] = None
    date_column: Annotated[str | None, _hint("The column of dates.")] = None
    symbol_column: Annotated[str | None, _hint("The column of tickers.")] = None
    intraday: Annotated[
        bool, _hint("Keep times of day, even if bars look daily.", None, "--intraday")
    ] = False

    def span(self) -> tuple["np.datetime64 | None", "np.datetime64 | None"]:
        """--start and --end, checked."""
        from lpplmon.dates import parse_span

        return parse_span(self.start, self.end, ("--start", "--end"))

    def source(self, spec: str) -> "DataSource":
        """The one asset that SOURCE holds."""
        from lpplmon.sources.lookup import open_source

        return open_source(spec, **self._options())

    def sources(self, specs: Sequence[str]) -> list["DataSource"]:
        """Every asset that the SOURCE arguments hold. Each warns of bad data when it is read."""
        from lpplmon.sources.lookup import open_sources
        from lpplmon.sources.quality import watched

        if self.name and len(specs) > 1:
            raise InputError(f"--name names one asset, but {len(specs)} sources were given")
        return watched([one for spec in specs for one in open_sources(spec, **self._options())])

    def prices(self, spec: str) -> "PriceSeries":
        """The prices of the one asset that SOURCE holds, from --start to --end."""
        return self.window(spec, None)

    def window(self, spec: str, rows: int | None) -> "PriceSeries":
        """Every row from --start, or else the last `rows`. Warns of bad data among them."""
        from lpplmon.sources.quality import warn_of_bad_data

        span = self.span()
        prices = self.source(spec).prices(*span)
        return warn_of_bad_data(prices if self.start or rows is None else prices.last(rows))

    def _options(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key not in ("start", "end")}
