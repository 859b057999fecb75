"""Feed: what the clients of all services share."""

import logging
import os
import re
import time
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, TypeVar
from urllib.parse import urlsplit

import numpy as np

from lpplmon.core.dates import DAY, TIME, iso, parse_span, utc_now, within
from lpplmon.core.errors import InputError, RunError, require_at_least
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.sources.base import DataSource
from lpplmon.sources.feeds.pace import Pace
from lpplmon.sources.feeds.replies import Trouble, reading_reply

log = logging.getLogger(__name__)

Outcome = TypeVar("Outcome")
Bars = dict[np.datetime64, float]
"""Closes by day. A day that comes twice, as on two pages, is held once."""

LONGEST_WAIT = 60.0
_LONGEST_MESSAGE = 300
# A symbol goes into a URL, where anything else could change the request.
_SYMBOL = re.compile(r"[A-Za-z0-9^][A-Za-z0-9^=&._-]{0,63}")


class Feed(DataSource):
    """Daily closes from a service. A subclass fetches the bars; this checks and trims them."""

    incremental = True
    service: ClassVar[str]
    """The service's prefix, as in `yahoo:NVDA`."""
    example: ClassVar[str]
    """A symbol that the service has, for messages."""
    _pace: ClassVar[Pace | None] = None

    def __init__(
        self,
        symbol: str,
        *,
        name: str | None = None,
        skip_nonpositive: bool = False,
        url: str | None = None,
        timeout: float = 20.0,
        attempts: int = 4,
        clock: Callable[[], np.datetime64] = utc_now,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        """Nothing is sent until `prices` is called.

        Args:
            symbol: The service's symbol for the asset.
            name: The asset's name, if not the symbol.
            skip_nonpositive: Whether to leave out prices of zero or less, and not refuse them.
            url: Another address for the service, such as a mirror.
            timeout: The seconds allowed for each request.
            attempts: How many times to try each request.
            clock: For tests: a function that gives the time in UTC.
            sleep: For tests: a function that waits for some seconds between tries.
        """
        symbol = symbol.strip()
        if not _SYMBOL.fullmatch(symbol):
            raise InputError(
                f"{self.service}: needs one symbol, as in {self.service}:{self.example}, "
                f"not {symbol!r}"
            )
        require_at_least(1, attempts=attempts)
        if not 0 < timeout < np.inf:
            raise InputError(f"timeout must be a positive number of seconds, not {timeout}")
        self.symbol = symbol.upper()  # no service tells cases apart, so neither does the store
        self.name = name or self.symbol
        self._skip_nonpositive = skip_nonpositive
        self._url = _address(url, f"LPPLMON_{self.service.upper()}_URL")
        self._timeout, self._attempts, self._clock, self._sleep = timeout, attempts, clock, sleep

    @property
    def origin(self) -> str:
        return f"{self.service}:{self.symbol}"

    def prices(
        self, start: np.datetime64 | None = None, end: np.datetime64 | None = None
    ) -> PriceSeries:
        first, last = parse_span(start, end)
        # Read before asking: a bar that closes while the reply travels is unfinished in it.
        now = self._clock()
        try:
            return self._checked(self._finished_bars(first, last, now), first, last)
        except (InputError, RunError) as error:
            failure = type(error)(self._line(str(error)))
        # Raised out here, it has no chain of earlier exceptions, which hold the request's URL.
        raise failure

    @abstractmethod
    def _finished_bars(
        self, start: np.datetime64 | None, end: np.datetime64 | None, now: np.datetime64
    ) -> Bars:
        """The bars that had closed by `now`. Those outside the span are dropped afterwards."""

    def _redacted(self, text: str) -> str:
        """`text` without this service's secrets."""
        return text

    def _line(self, text: str) -> str:
        return f"{self.origin}: {' '.join(self._redacted(text).split())[:_LONGEST_MESSAGE]}"

    def _patiently(self, request: Callable[[], Outcome]) -> Outcome:
        """Repeat a troubled request, waiting twice as long each time, or as long as asked."""
        attempt = 1
        while True:
            if self._pace:
                self._pace.wait()
            try:
                with reading_reply():
                    return request()
            except Trouble as trouble:
                reason, asked = str(trouble), trouble.seconds_asked(self._clock())
            if asked > LONGEST_WAIT:
                raise RunError(f"{reason}; it asks for a wait of {asked:.0f} s")
            if attempt == self._attempts:
                raise RunError(f"{reason}; gave up after attempt {attempt}")
            wait = max(asked, min(2 ** (attempt - 1), LONGEST_WAIT))
            log.info("%s; trying again in %g s", self._line(reason), wait)
            self._sleep(wait)
            attempt += 1

    def _checked(
        self, bars: Bars, start: np.datetime64 | None, end: np.datetime64 | None
    ) -> PriceSeries:
        times, closes = np.array(list(bars), TIME), np.array(list(bars.values()), np.float64)
        wanted = np.isfinite(closes) & within(times, start, end)
        nonpositive = wanted & (closes <= 0)
        if nonpositive.any():
            row = np.flatnonzero(nonpositive)[times[nonpositive].argmin()]
            problem = f"the price on {iso(times[row])} is {closes[row]:g}"
            if not self._skip_nonpositive:
                raise InputError(
                    f"{problem}, but prices must be positive; "
                    f"{setting('skip_nonpositive', True)} leaves such rows out"
                )
            log.warning(
                "%s: %s; non-positive rows left out: %d", self.origin, problem, nonpositive.sum()
            )
        keep = wanted & ~nonpositive
        return PriceSeries(self.name, times[keep], closes[keep])


def ended_by(bars: Bars, now: np.datetime64) -> Bars:
    """The bars whose UTC day is over."""
    latest = now - DAY
    return {day: close for day, close in bars.items() if day <= latest}


def day_of(moment: np.datetime64) -> np.datetime64:
    return moment.astype("datetime64[D]")


def _address(url: str | None, variable: str) -> str | None:
    address = (url or os.environ.get(variable, "")).strip().rstrip("/")
    if not address:
        return None
    try:
        parts = urlsplit(address)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:  # the address is not shown: it may hold a password
        raise InputError(f"{'url' if url else variable} must be an address like http://HOST:PORT")
    return address
