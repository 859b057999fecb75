"""The flags that say which prices to read, and how."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from lpplmon.prices import PriceSeries
    from lpplmon.sources.base import DataSource

_SOURCE_HELP = "A file, or sample:NAME, yahoo:SYMBOL, fred:ID or coinbase:PAIR."
Source = Annotated[str, typer.Argument(metavar="SOURCE", help=_SOURCE_HELP)]
Sources = Annotated[list[str], typer.Argument(metavar="SOURCE...", help=_SOURCE_HELP)]


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Reading prices")


@dataclass(frozen=True)
class SourceFlags:
    start: Annotated[str | None, _option("Read no price before this date.", "DATE")] = None
    end: Annotated[str | None, _option("Read no price after this date.", "DATE")] = None
    name: Annotated[str | None, _option("The asset's name, in place of the file's.")] = None

    def sources(self, specs: Sequence[str]) -> list["DataSource"]:
        """Every asset that the SOURCE arguments hold."""
        from lpplmon.sources.lookup import open_sources

        return [source for spec in specs for source in open_sources(spec, name=self.name)]

    def prices(self, spec: str) -> "PriceSeries":
        """The prices of the one asset that SOURCE holds, from --start to --end."""
        from lpplmon.dates import parse_span
        from lpplmon.sources.lookup import open_source

        span = parse_span(self.start, self.end, ("--start", "--end"))
        return open_source(spec, name=self.name).prices(*span)

    def window(self, spec: str, rows: int) -> "PriceSeries":
        """Every row from --start, or else the last `rows`."""
        prices = self.prices(spec)
        return prices if self.start else prices.last(rows)
