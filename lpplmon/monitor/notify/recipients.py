"""Splits an Apprise URL by recipient, since Apprise fails a whole URL if one of them fails."""

import re
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import apprise
from apprise.plugins import url_to_dict
from apprise.utils.parse import parse_emails

REPLY_SECONDS = 30.0  # Apprise's own 4 s would take a slow answer for a failure, and send again
_COPIES = ("cc", "bcc")
# These post once, and their "targets" are only the people whom the post mentions.
_MENTIONING = ("DingTalk", "Mastodon")


def open_service(url: str, **changes: Any) -> apprise.NotifyBase | None:
    """The URL's service, with some of its settings changed. None if Apprise cannot use it."""
    try:
        settings = url_to_dict(url)
        service = apprise.Apprise.instantiate(settings | changes)
    except Exception:  # some of its parsers raise, with the URL in the message
        return None
    if service is None:
        return None
    if "overflow=" not in url:  # or a service with a short limit would refuse it for ever
        service.overflow_mode = apprise.OverflowMode.SPLIT
    if "rto" not in settings:
        service.socket_read_timeout = REPLY_SECONDS
    if "cto" not in settings and hasattr(service, "smtp_host"):  # mail has only this timeout
        service.socket_connect_timeout = REPLY_SECONDS
    return service


def by_recipient(url: str, whole: apprise.NotifyBase) -> dict[str, apprise.NotifyBase | None]:
    """A service for each recipient that the URL names, in its order. None for an invalid one.

    Empty if the URL names none, or if one request serves them all.
    """
    written = _as_written(url, whole)
    names = list(written.get("targets") or [])
    copies = [name for key in _COPIES for name in parse_emails(written.get(key))]
    batched = len(names) > 1 and len(whole) <= whole.retry + 1
    if not copies and (not names or batched or whole.service_name in _MENTIONING):
        return {}
    alone = dict.fromkeys(_COPIES) if copies else {}
    # Mail that names only copies also goes to its sender.
    found = {} if names else {"": open_service(url, **alone)}
    for name in sorted([*names, *copies], key=lambda name: _place(name, url)):
        service = open_service(url, targets=[name], **alone)
        invalid = getattr(service, "invalid_targets", getattr(service, "_invalid_targets", None))
        found[name] = None if invalid else service
    return found if any(service is not None for service in found.values()) else {}


def _as_written(url: str, whole: apprise.NotifyBase) -> dict[str, Any]:
    """The settings as Apprise writes them, where each recipient stands alone.

    Empty unless those recipients give the same service again, so that none can be misread.
    """
    with suppress(Exception):  # its message could hold the URL
        written: dict[str, Any] = url_to_dict(whole.url())
        again = open_service(url, targets=written["targets"])
        if again is not None and again.url() == whole.url():
            return written
    return {}


def _place(name: str, url: str) -> int:
    """Where the URL has this recipient. Apprise sorts them, and may add a sign or a name."""
    word = max(re.findall(r"\w[\w.@-]*", name), key=len, default=name)
    matches = re.finditer(rf"(?<!\w){re.escape(word)}(?![\w.@-])", unquote(url))
    return max((match.start() for match in matches), default=len(url))
