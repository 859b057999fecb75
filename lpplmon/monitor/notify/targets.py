"""Where messages go. A target's URL is a secret: only its label and a hash of it leave here."""

import hashlib
import logging
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from threading import Lock
from typing import TYPE_CHECKING, Protocol

from lpplmon.core.errors import InputError
from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.digest import digest
from lpplmon.monitor.notify.messages import level_of, where_to_look
from lpplmon.store.monitoring.outbox import Message, recipient_key

if TYPE_CHECKING:
    from apprise import NotifyBase

log = logging.getLogger(__name__)

# These read "@everyone" or "<!channel>" in plain text as an order to alert people.
_CHATS = re.compile(
    "Discord|Fluxer|Google Chat|Guilded|Matrix|Mattermost|Nextcloud Talk|Rocket.Chat|Ryver|Slack"
    "|Stoat|Zulip"
)
_MENTION = re.compile(r"(?<=[@<])(?=\S)")
_ZERO_WIDTH_SPACE = "\u200b"
_NTFY_BYTES = 4096  # its server turns a longer message into an attachment
_SPARE_BYTES = 24  # for what Apprise puts around a title


class Target(Protocol):
    key: str
    label: str
    digest: Callable[[Sequence[Message]], Message] | None
    """Makes one message of several, if the target wants that."""

    def send(self, message: Message) -> str | None:
        """Why the message did not arrive, or None if it did."""


class LogTarget:
    """A monitor's own log, which is told everything, so that it is of use with no other target."""

    label = "the log"
    digest: Callable[[Sequence[Message]], Message] | None = None

    def __init__(self, monitor: str) -> None:
        self.key = f"log of {monitor}"

    def send(self, message: Message) -> str | None:
        log.info("%s", f"{message.title}\n{message.body}".replace("\n", "\n  "))
        return None


class AppriseTarget:
    digest: Callable[[Sequence[Message]], Message] | None = None

    def __init__(self, service: "NotifyBase", key: str, place: str, config: Config) -> None:
        import apprise

        self._service, self._apprise = service, apprise.Apprise(service)
        self.key, self.label = key, f"{place} ({service.service_name})"
        if config.digest:
            self.digest = partial(digest, fits=self._fits, more=where_to_look(config))

    def _fits(self, message: Message) -> bool:
        """Whether it would arrive in one piece, once it is in the service's own format."""
        from apprise.conversion import convert_between

        service, text = self._service, self._inert(f"{message.title}\n{message.body}")
        size = len(convert_between("text", service.resolve_format("text"), text).encode())
        most = _NTFY_BYTES if service.service_name == "ntfy" else service.body_maxlen
        too_tall = 0 < service.body_max_line_count <= text.count("\n")
        return size + _SPARE_BYTES <= most and not too_tall

    def _inert(self, text: str) -> str:
        is_chat = _CHATS.fullmatch(str(self._service.service_name))
        return _MENTION.sub(_ZERO_WIDTH_SPACE, text) if is_chat else text

    def send(self, message: Message) -> str | None:
        body, title = self._inert(message.body), self._inert(message.title)
        with _unlogged, self._apprise.notify(body, title, level_of(message), "text") as result:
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
            for target in _targets_of(url, place, config):
                targets.setdefault(target.key, target)
    return list(targets.values())


def _targets_of(url: str, place: str, config: Config) -> Iterator[Target]:
    from lpplmon.monitor.notify.recipients import by_recipient, open_service

    whole = open_service(url)
    if whole is None:
        raise InputError(
            "Apprise cannot use this URL (not shown, as it may hold a secret); "
            "one looks like json://host:8000/path or mailtos://user:password@host"
        )
    key, recipients = _hashed(url), by_recipient(url, whole)
    if not recipients:
        yield AppriseTarget(whole, key, place, config)
    for number, (name, service) in enumerate(recipients.items(), 1):
        own_place = f"{place}, recipient {number}" if len(recipients) > 1 else place
        if service is None:
            log.warning("%s is not an address that Apprise can use, so it is left out", own_place)
        else:
            yield AppriseTarget(service, recipient_key(key, _hashed(name)), own_place, config)


@cache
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
