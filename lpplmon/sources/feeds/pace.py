"""Pace: keeps a whole process below a service's rate limit."""

import math
from threading import Lock
from time import monotonic, sleep


class Pace:
    """Spaces requests evenly, since a service may count them by the second."""

    def __init__(self, per_minute: float) -> None:
        self._gap = 60 / per_minute
        self._next = -math.inf
        self._lock = Lock()

    def wait(self) -> None:
        """Return when the next request may go."""
        with self._lock:
            if (early := self._next - monotonic()) > 0:
                sleep(early)
            self._next = monotonic() + self._gap
