"""The flags that say which prices to read, and how."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from lpplmon.cli.groups import panel

if TYPE_CHECKING:
    from lpplmon.sources.base import DataSource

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

    def source(self, spec: str) -> "DataSource":
        """The one asset that SOURCE holds."""
        from lpplmon.sources.lookup import open_source

        return open_source(spec, **self._options())

    def sources(self, specs: Sequence[str]) -> list["DataSource"]:
        """Every asset that the SOURCE arguments hold."""
        from lpplmon.sources.lookup import open_sources

        return open_sources(specs[0] if len(specs) == 1 else list(specs), **self._options())

    def _options(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if k not in ("start", "end", "as_of")}


@dataclass(frozen=True)
class AsOfFlags(SourceFlags):
    """For a command that judges one date. `end` is that date, whichever flag gave it."""

    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Judge this date, using no later price. A month or a year, such as 1999-06 or "
            "1999, means its end.",
            show_default="the last date",
        ),
    ] = None

    def __post_init__(self) -> None:
        from lpplmon.core.dates import last_date

        object.__setattr__(self, "end", last_date(self.start, self.end, self.as_of))
