"""Stopping on SIGTERM or Ctrl-C: at once, unless a message is on its way."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class _Stop(BaseException):
    """Not an Exception, so that nothing takes it for one asset's failure."""


class Stopper:
    """The store is written in transactions, so work can be cut off anywhere and loses nothing."""

    def __init__(self) -> None:
        self.asked = False
        self._held = False

    @contextmanager
    def listening(self) -> Iterator[None]:
        """A block that a signal ends. Only the main thread can enter it."""
        self.asked = False
        before = {kind: signal.signal(kind, self._ask) for kind in (signal.SIGTERM, signal.SIGINT)}
        try:
            with suppress(_Stop):
                yield
        finally:
            for kind, handler in before.items():
                signal.signal(kind, handler)

    @contextmanager
    def held(self) -> Iterator[None]:
        """A block that a first signal lets finish."""
        self._held = True
        try:
            yield
        finally:
            self._held = False
            self.check()

    def check(self) -> None:
        """Stop if asked to. The signal's own exception is lost if it lands in a finaliser."""
        if self.asked:
            raise _Stop

    def _ask(self, *_: object) -> None:
        may_wait, self.asked = self._held and not self.asked, True
        if not may_wait:
            raise _Stop
