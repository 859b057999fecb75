"""Where messages go. A target's URL is a secret: only its label and a hash of it leave here."""

import hashlib
import logging
import re
from collections.abc import Iterator
from threading import Lock
from typing import TYPE_CHECKING, Protocol

from lpplmon.core.errors import InputError
from lpplmon.monitor.config import Config
from lpplmon.store.monitoring.outbox import Message, recipient_key

if TYPE_CHECKING:
    from apprise import NotifyBase

log = logging.getLogger(__name__)

_LEVELS = {"raised": "warning", "cleared": "success", "stale": "failure", "failing": "failure"}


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
    def __init__(self, service: "NotifyBase", key: str, place: str) -> None:
        import apprise

        self._apprise = apprise.Apprise(service)
        self.key, self.label = key, f"{place} ({service.service_name})"

    def send(self, message: Message) -> str | None:
        level = _LEVELS.get(message.kind, "info")
        with (
            _unlogged,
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
    """The file's targets, each once. Each recipient that a URL names is a target of its own."""
    targets: dict[str, Target] = {}
    for number, url in enumerate(config.notify_urls(), 1):
        place = f"notify {number}"
        with config.blaming(place), _unlogged:
            for target in _targets_of(url, place):
                targets.setdefault(target.key, target)
    return list(targets.values())


def _targets_of(url: str, place: str) -> Iterator[Target]:
    from lpplmon.monitor.notify.recipients import by_recipient, open_service

    whole = open_service(url)
    if whole is None:
        raise InputError(
            "Apprise cannot use this URL (not shown, as it may hold a secret); "
            "one looks like json://host:8000/path or mailtos://user:password@host"
        )
    key, recipients = _hashed(url), by_recipient(url, whole)
    if not recipients:
        yield AppriseTarget(whole, key, place)
    for number, (name, service) in enumerate(recipients.items(), 1):
        own_place = f"{place}, recipient {number}" if len(recipients) > 1 else place
        if service is None:
            log.warning("%s is not an address that Apprise can use, so it is left out", own_place)
        else:
            yield AppriseTarget(service, recipient_key(key, _hashed(name)), own_place)


def _hashed(secret: str) -> str:
    """A slow hash, so that a copy of the store is little help in guessing a password or topic."""
    return hashlib.pbkdf2_hmac("sha256", secret.encode(), b"lpplmon", 50_000, 16).hex()


class _Silence:
    """Keeps these libraries' records from the program's handlers while any thread is within."""

    def __init__(self, *names: str) -> None:
        self._loggers = [logging.getLogger(name) for name in names]
        self._sink, self._lock, self._within = logging.NullHandler(), Lock(), 0
        self._propagated: list[bool] = []

    def __enter__(self) -> None:
        with self._lock:
            self._within += 1
            if self._within == 1:
                self._propagated = [logger.propagate for logger in self._loggers]
                for logger in self._loggers:
                    logger.propagate = False
                    logger.addHandler(self._sink)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._within -= 1
            if self._within == 0:
                for logger, propagated in zip(self._loggers, self._propagated, strict=True):
                    logger.propagate = propagated
                    logger.removeHandler(self._sink)


# Each of these logs URLs, whole or in part.
_unlogged = _Silence("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")
