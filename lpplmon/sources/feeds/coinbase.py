"""Daily candles from Coinbase Exchange."""

import json
from functools import partial

import numpy as np

from lpplmon.core.dates import DAY
from lpplmon.core.errors import InputError
from lpplmon.sources.feeds import web
from lpplmon.sources.feeds.feed import Bars, Feed, day_of, ended_by
from lpplmon.sources.feeds.pace import Pace

_URL = "https://api.exchange.coinbase.com"
_BEFORE_FIRST_TRADE = np.datetime64("2014-12-01", "s")
_PAGE = 290 * DAY  # more than 300 candles are refused


class CoinbaseSource(Feed):
    """The closes, at midnight UTC, of a pair such as BTC-USD."""

    service = "coinbase"
    example = "BTC-USD"
    _pace = Pace(per_minute=550)  # Coinbase allows 10 a second

    def _finished_bars(
        self, start: np.datetime64 | None, end: np.datetime64 | None, now: np.datetime64
    ) -> Bars:
        first = _BEFORE_FIRST_TRADE if start is None else max(start, _BEFORE_FIRST_TRADE)
        last = now if end is None else min(end, now)
        bars: Bars = {}
        # An empty page says nothing of the next: a pair can be suspended for years.
        while first <= last:
            bars |= self._patiently(partial(self._page, first, min(first + _PAGE, last)))
            first = day_of(first) + _PAGE + DAY
        return ended_by(bars, now)

    def _page(self, first: np.datetime64, last: np.datetime64) -> Bars:
        reply = web.get(
            f"{self._url or _URL}/products/{self.symbol}/candles",
            {
                "granularity": 86_400,
                "start": f"{day_of(first)}T00:00:00Z",
                "end": f"{day_of(last)}T23:59:59Z",
            },
            self._timeout,
        )
        if reply.status == 404 and reply.body.lstrip().startswith(b"{"):
            raise InputError(f"Coinbase has no such pair; pairs look like {self.example}")
        reply.require_success()
        candles = json.loads(reply.body)
        if not isinstance(candles, list):
            raise TypeError("not a list of candles")
        return {
            np.datetime64(int(time), "s"): float(close)
            for time, _low, _high, _open, close, *_ in candles
        }
