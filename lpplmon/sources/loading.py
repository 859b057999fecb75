"""The one way from any source to prices that can be judged."""

from dataclasses import replace
from typing import TypeAlias

from lpplmon.core.dates import DateLike, parse_span
from lpplmon.sources.base import rulings_of
from lpplmon.sources.checks.quality import DataWatch
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.lookup import SourceLike, open_source

Loadable: TypeAlias = SourceLike | Screened


def load_prices(
    source: Loadable,
    start: DateLike | None = None,
    end: DateLike | None = None,
    watch: DataWatch | None = None,
) -> Screened:
    """One asset's prices from `start` to `end`. Signs of bad data among them are logged."""
    span = parse_span(start, end)
    if isinstance(source, Screened):
        return source.between(*span)
    opened = open_source(source)
    prices = opened.prices(*span)
    prices = prices if prices.name == opened.name else replace(prices, name=opened.name)
    (watch or DataWatch())(prices, rulings_of(opened))
    return rulings_of(opened).screen(prices).between(*span)
