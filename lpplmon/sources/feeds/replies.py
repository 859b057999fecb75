"""What any service's reply can mean: trouble worth another try, or a refusal."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

import numpy as np

from lpplmon.core.dates import SECOND, parse_time
from lpplmon.core.errors import InputError, RunError

MAX_REPLY_BYTES = 32 << 20  # a century of daily bars takes about 3 MB


class Trouble(Exception):
    """A failure that may pass, so the request is worth repeating."""

    def __init__(self, reason: str, retry_after: str | None = None) -> None:
        super().__init__(reason)
        self.retry_after = (retry_after or "").strip()

    def seconds_asked(self, now: np.datetime64) -> float:
        """The wait that Retry-After asks for, as seconds or as a date; 0 if it is unreadable."""
        if self.retry_after.isdecimal():
            return float(self.retry_after)
        with suppress(ValueError, OverflowError):
            return float((parse_time(parsedate_to_datetime(self.retry_after)) - now) / SECOND)
        return 0.0


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: bytes

    def require_success(self) -> None:
        if self.status != 200:
            raise RunError(f"the service refused the request (HTTP {self.status})")


def check_status(status: int, retry_after: str | None) -> None:
    if status == 429:
        raise Trouble("the service's rate limit is reached (HTTP 429)", retry_after)
    if status == 408 or status >= 500:
        raise Trouble(f"the service is failing (HTTP {status})", retry_after)


def too_large() -> RunError:
    return RunError(f"the reply is over the limit of {MAX_REPLY_BYTES >> 20} MB")


def too_slow(timeout: float) -> Trouble:
    return Trouble(f"no reply within {timeout:g} s")


@contextmanager
def reading_reply() -> Iterator[None]:
    """Blame the service for a reply of the wrong shape, such as an error page sent as a success."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError):
        raise Trouble("the reply is not price data") from None
