"""Series from FRED, the St. Louis Fed's database."""

import json
import os
from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from urllib.parse import quote_plus

import numpy as np

from lpplmon.core.errors import InputError, RunError
from lpplmon.sources.feeds import web
from lpplmon.sources.feeds.feed import Bars, Feed, day_of, ended_by
from lpplmon.sources.feeds.pace import Pace

_KEYLESS_URL = "https://fred.stlouisfed.org"
_KEYED_URL = "https://api.stlouisfed.org"
_EARLIEST = np.datetime64("1776-07-04", "s")  # FRED's own name for "from the beginning"
_MOST_PAGES = 100
_UNKNOWN = "FRED has no such series"


class FredSource(Feed):
    """A series such as SP500: through the API if FRED_API_KEY is set, or else as keyless CSV."""

    service = "fred"
    example = "SP500"
    publication_delay = 6  # a week and a holiday: many daily series, as DEXUSEU, come out weekly
    _pace = Pace(per_minute=110)  # FRED allows 120

    def _finished_bars(
        self, start: np.datetime64 | None, end: np.datetime64 | None, now: np.datetime64
    ) -> Bars:
        first = str(day_of(_EARLIEST if start is None else max(_EARLIEST, min(start, now))))
        bars = self._pages(first) if _key() else self._patiently(partial(self._csv, first))
        return ended_by(bars, now)

    def _redacted(self, text: str) -> str:
        key = _key()
        return text.replace(quote_plus(key), "***").replace(key, "***") if key else text

    def _csv(self, first: str) -> Bars:
        reply = web.get(
            f"{self._url or _KEYLESS_URL}/graph/fredgraph.csv",
            {"id": self.symbol, "cosd": first},
            self._timeout,
        )
        if reply.status == 404:
            raise InputError(_UNKNOWN)
        reply.require_success()
        header, *rows = (line.split(",") for line in reply.body.decode("utf-8-sig").split())
        if header not in (["observation_date", self.symbol], ["DATE", self.symbol]):
            raise ValueError("not this series' header")
        return _bars(rows)

    def _pages(self, first: str) -> Bars:
        rows: Bars = {}
        for _ in range(_MOST_PAGES):
            page, count = self._patiently(partial(self._page, first, len(rows)))
            before = len(rows)
            rows |= page
            if len(rows) >= count:
                return rows
            if len(rows) == before:
                break
        raise RunError(f"the service sent {len(rows)} of the {count} rows it announced")

    def _page(self, first: str, offset: int) -> tuple[Bars, int]:
        """Some observations, and how many there are in all."""
        reply = web.get(
            f"{self._url or _KEYED_URL}/fred/series/observations",
            {
                "series_id": self.symbol,
                "api_key": _key(),
                "file_type": "json",
                "observation_start": first,
                "offset": offset,
            },
            self._timeout,
        )
        if reply.status == 400:
            raise _refusal(json.loads(reply.body)["error_message"])
        reply.require_success()
        page = json.loads(reply.body)
        return _bars((row["date"], row["value"]) for row in page["observations"]), int(
            page["count"]
        )


def _key() -> str:
    """Read at each use and never kept, so that no copy of a source carries it."""
    return os.environ.get("FRED_API_KEY", "").strip()


def _refusal(message: str) -> InputError | RunError:
    if "api_key" in message:
        return InputError("FRED refused the key in FRED_API_KEY; correct it, or unset it")
    if "series" in message:
        return InputError(_UNKNOWN)
    return RunError(f"the service refused the request: {message}")


def _bars(rows: Iterable[Sequence[str]]) -> Bars:
    return {
        np.datetime64(date.fromisoformat(day), "s"): np.nan if value in ("", ".") else float(value)
        for day, value in rows
    }
