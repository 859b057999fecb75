"""Where messages go. A target's URL is a secret: only its label and a hash of it leave here."""

import hashlib
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from lpplmon.errors import InputError
from lpplmon.monitor.config import Config
from lpplmon.store.outbox import Message

log = logging.getLogger(__name__)

_LEVELS = {"raised": "warning", "cleared": "success", "stale": "failure", "failing": "failure"}
# Each of these logs URLs, whole or in part.
_LEAKY_LOGGERS = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")


class Target(Protocol):
    key: str
    label: str

    def send(self, message: Message) -> str | None:
        """Why the message did not arrive, or None if it did."""


class LogTarget:
    """A monitor's own log, which is told everything, so that it is of use with no other target."""

    label = "the log"

    def __init__(self, monitor: str) -> None:
        self.key = f"log of {monitor}"

    def send(self, message: Message) -> str | None:
        log.info("%s", f"{message.title}\n{message.body}".replace("\n", "\n  "))
        return None


class AppriseTarget:
    def __init__(self, url: str, number: int) -> None:
        import apprise

        with _unlogged():
            try:
                service = apprise.Apprise.instantiate(url)
            except Exception:  # some of its parsers raise, with the URL in the message
                service = None
        if service is None:
            raise InputError(
                "Apprise cannot use this URL (not shown, as it may hold a secret); "
                "one looks like json://host:8000/path or mailtos://user:password@host"
            )
        if "overflow=" not in url:  # or a service with a short limit would refuse it for ever
            service.overflow_mode = apprise.OverflowMode.SPLIT
        self._apprise = apprise.Apprise(service)
        self.label = f"notify {number} ({service.service_name})"
        # A slow hash, so that a copy of the store is little help in guessing a password.
        self.key = hashlib.pbkdf2_hmac("sha256", url.encode(), b"lpplmon", 50_000, 16).hex()

    def send(self, message: Message) -> str | None:
        level = _LEVELS.get(message.kind, "info")
        with (
            _unlogged(),
            self._apprise.notify(message.body, message.title, level, "text") as result,
        ):
            if result:
                return None
            # Its own words may quote the URL, so only the kind of failure is taken from them.
            said = " ".join(entry.message for entry in result.logs())
            if status := re.search(r"\berror=([1-5]\d\d)\b", said):
                return f"it answered HTTP {status[1]}"
            if result.timeout_count or "connection error" in said.lower():
                return "it could not be reached, or did not answer in time"
            return "it did not accept the message"


def open_targets(config: Config) -> list[Target]:
    """The file's targets, each once."""
    targets: dict[str, Target] = {}
    for number, url in enumerate(config.notify_urls(), 1):
        with config.blaming(f"notify {number}"):
            target = AppriseTarget(url, number)
        targets.setdefault(target.key, target)
    return list(targets.values())


@contextmanager
def _unlogged() -> Iterator[None]:
    """Keep these libraries' records from the program's handlers, whatever its level."""
    sink = logging.NullHandler()
    before = {logger: logger.propagate for logger in map(logging.getLogger, _LEAKY_LOGGERS)}
    for logger in before:
        logger.propagate = False
        logger.addHandler(sink)
    try:
        yield
    finally:
        for logger, propagate in before.items():
            logger.propagate = propagate
            logger.removeHandler(sink)
