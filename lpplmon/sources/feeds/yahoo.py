"""Daily closes from Yahoo Finance, through yfinance."""

import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import pandas as pd

from lpplmon.core.dates import DAY, TIME, parse_time
from lpplmon.core.errors import InputError, RunError, import_extra
from lpplmon.sources.feeds.feed import Bars, Feed, day_of
from lpplmon.sources.feeds.replies import (
    MAX_REPLY_BYTES,
    Reply,
    Trouble,
    check_status,
    too_large,
    too_slow,
)

_EARLIEST = np.datetime64("1900-01-01", "s")  # yfinance's period="max" stops at 99 years
_UNDER_A_CENTURY = 99 * 365 * DAY
_QUOTE_DELAY = pd.Timedelta(minutes=20)  # many exchanges' quotes reach Yahoo this late
_CURL_TIMED_OUT, _CURL_TOO_LARGE, _CURL_MAX_SIZE_OPTION = 28, 63, 30117
_CRUMB = re.compile(r"[^\s<>]+")
_ONE_AT_A_TIME = threading.Lock()  # yfinance has one session and one configuration per process


class _SpanTooLong(RunError):
    """For some symbols, Yahoo refuses a request that spans over 100 years."""


class YahooSource(Feed):
    """The closes of a symbol such as ^GSPC: adjusted for splits, but not for dividends."""

    service = "yahoo"
    example = "^GSPC"

    def _finished_bars(
        self, start: np.datetime64 | None, end: np.datetime64 | None, now: np.datetime64
    ) -> Bars:
        yfinance = import_extra("yfinance", "yahoo", "Reading from Yahoo")
        # Yahoo refuses a start that is still to come in the exchange's zone.
        first = _EARLIEST if start is None else max(_EARLIEST, min(start, now - DAY))
        try:
            return self._patiently(partial(self._history, yfinance, first, now))
        except _SpanTooLong:
            return self._patiently(partial(self._history, yfinance, now - _UNDER_A_CENTURY, now))

    def _history(self, yfinance: ModuleType, first: np.datetime64, now: np.datetime64) -> Bars:
        charts: list[Reply] = []
        with _ONE_AT_A_TIME, _borrowed(yfinance, partial(self._send, charts)):
            try:
                ticker = yfinance.Ticker(self.symbol)
                # No end is given: with one, yfinance would remember a failure and repeat it.
                frame = ticker.history(
                    start=str(day_of(first)),
                    auto_adjust=False,
                    actions=False,
                    timeout=self._timeout,
                )
                metadata = ticker.get_history_metadata()
            except (InputError, _SpanTooLong):
                raise
            except (yfinance.exceptions.YFException, OSError, ValueError):
                # One exception of yfinance's stands for several causes; the reply tells which.
                if charts and _holds_no_rows(charts[-1]):
                    return {}
                if charts:
                    charts[-1].require_success()
                raise Trouble("the reply is not price data") from None
        if frame.empty:
            return {}
        # The index is midnight at the exchange; in UTC, Tokyo's would fall a day early.
        days = frame.index.tz_localize(None).normalize().to_numpy().astype(TIME)
        finished = days <= _last_finished_day(metadata, now)
        return dict(zip(days[finished], frame["Close"].to_numpy(float)[finished], strict=True))

    def _send(
        self, charts: list[Reply], request: Callable[..., Any], method: str, url: str, **how: Any
    ) -> Any:
        """Make one of yfinance's requests, and see the status and headers that it would hide."""
        parts = urlsplit(url)
        if self._url:
            url = self._url + parts._replace(scheme="", netloc="").geturl()
        if "/finance/chart/" not in parts.path:
            response = request(method, url, **how)
            if parts.path.endswith("/getcrumb"):
                _require_crumb(response)
            return response
        try:
            response = request(method, url, **how)
        except OSError as error:
            raise _connection_failure(error, self._timeout) from None
        check_status(response.status_code, response.headers.get("Retry-After"))
        if len(response.content) > MAX_REPLY_BYTES:
            raise too_large()
        if response.status_code == 404 and b'"chart"' in response.content:
            raise InputError("Yahoo has no such symbol, or has delisted it")
        if b"Only 100 years" in response.content:
            raise _SpanTooLong("Yahoo refused the span of dates as too long")
        charts.append(Reply(response.status_code, response.content))
        return response


@contextmanager
def _borrowed(yfinance: ModuleType, send: Callable[..., Any]) -> Iterator[None]:
    """Make yfinance raise its errors and go through `send`; then leave it as it was found."""
    client, debug = yfinance.data.YfData(), yfinance.config.debug
    session, hide_exceptions = client._session, debug.hide_exceptions
    request, options = session.request, getattr(session, "curl_options", {})
    client.cache_get.cache_clear()  # it remembers failed look-ups of the time zone
    debug.hide_exceptions = False
    session.request = partial(send, request)
    session.curl_options = {**options, _CURL_MAX_SIZE_OPTION: MAX_REPLY_BYTES}
    try:
        yield
    finally:
        debug.hide_exceptions = hide_exceptions
        session.request, session.curl_options = request, options


def _require_crumb(response: Any) -> None:
    """yfinance would keep the text of a refusal as its crumb, and send it with every request."""
    from yfinance.exceptions import YFRateLimitError

    if response.status_code != 200 or not _CRUMB.fullmatch(response.text.strip()):
        raise YFRateLimitError  # it then goes on without a crumb, and asks again the next time


def _connection_failure(error: OSError, timeout: float) -> Exception:
    code = getattr(error, "code", None)
    if code == _CURL_TOO_LARGE:
        return too_large()
    if code == _CURL_TIMED_OUT:
        return too_slow(timeout)
    return Trouble(f"the connection failed ({type(error).__name__})")


def _holds_no_rows(chart: Reply) -> bool:
    """Yahoo has two ways to say so: a result without timestamps, or an error."""
    if chart.status == 400:
        return b"Data doesn't exist" in chart.body
    described = b'"exchangeTimezoneName"' in chart.body
    return chart.status == 200 and described and b'"timestamp"' not in chart.body


def _last_finished_day(metadata: Mapping[str, Any], now: np.datetime64) -> np.datetime64:
    """Today at the exchange once its session has closed, and until then yesterday."""
    local = pd.Timestamp(now, tz="UTC").tz_convert(metadata["exchangeTimezoneName"])
    today = parse_time(local.date())
    session = metadata.get("currentTradingPeriod", {}).get("regular")
    if session is None:
        return today - DAY
    close, last_trade = session["end"], metadata.get("regularMarketTime")
    session_day = (close - pd.Timedelta(seconds=1)).date()
    if session_day == local.date():
        has_closing_trade = last_trade is not None and last_trade >= close
        closed = local >= (close if has_closing_trade else close + _QUOTE_DELAY)
    else:
        closed = session_day > local.date()
    return today if closed else today - DAY
