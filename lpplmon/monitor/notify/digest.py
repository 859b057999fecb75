"""A digest: one message that stands for several, with the worst news first."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from lpplmon.core.results import counted
from lpplmon.monitor.notify.changes import BURST, CLEARED, RAISED
from lpplmon.monitor.notify.messages import compose, level_of
from lpplmon.store.monitoring.outbox import Message

# From the worst news to the best, as a title counts it.
_NEWS = (
    lambda count: f"{counted(count, 'bubble')} bursting",
    lambda count: counted(count, "ended burst"),
    lambda count: f"{counted(count, 'alarm')} cleared with a warning",
    lambda count: f"{counted(count, 'alarm')} raised",
    lambda count: counted(count, "data problem"),
    lambda count: f"{counted(count, 'alarm')} cleared",
    lambda count: counted(count, "other notice"),
)
_KINDS_IN_TITLE = 2


def digest(messages: Sequence[Message], fits: Callable[[Message], bool], more: str) -> Message:
    """Lists as many of these messages, given oldest first, as `fits` allows.

    An asset's lines stay together and in order, placed by the worst of them.
    """
    ranked = sorted(range(len(messages)), key=lambda at: _rank(messages[at]))
    worst: dict[str, Message] = {}
    for at in ranked:
        worst.setdefault(_subject(messages[at]), messages[at])
    places = {subject: place for place, subject in enumerate(worst)}
    title, ids = _title(worst.values()), [message.id for message in messages]

    def leaving_out(count: int) -> Message:
        kept = (messages[at] for at in sorted(ranked[: len(ranked) - count]))
        shown = sorted(kept, key=lambda message: places[_subject(message)])
        lines = [f"{message.title}. {message.note or ''}".strip() for message in shown]
        lines.append(f"{count:,} left out; see lpplmon status." if count else more)
        date = max(message.date for message in messages)
        found = compose("digest", title, lines, identity=[*ids, *lines], date=date)
        return replace(found, level=level_of(messages[ranked[0]]))

    if fits(whole := leaving_out(0)):
        return whole
    return leaving_out(bisect_left(range(len(ids)), True, 1, key=lambda n: fits(leaving_out(n))))


def _rank(message: Message) -> int:
    """A message's place in `_NEWS`."""
    if message.kind == CLEARED:
        return 2 if level_of(message) == "warning" else 5
    if message.kind == BURST:
        return 0 if level_of(message) == "failure" else 1
    if message.kind in ("failing", "stale", "suspect", "dropped"):
        return 4
    return 3 if message.kind == RAISED else 6


def _subject(message: Message) -> str:
    return message.asset or message.id


def _title(messages: Iterable[Message]) -> str:
    """From the worst message of each asset, so that none counts twice."""
    counts = sorted(Counter(map(_rank, messages)).items())
    parts = [_NEWS[rank](count) for rank, count in counts[:_KINDS_IN_TITLE]]
    if others := sum(count for _, count in counts[_KINDS_IN_TITLE:]):
        parts.append(f"{others:,} more")
    return f"lpplmon: {', '.join(parts)}"
