"""Messages, and whether each has reached each of its targets."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import sqlalchemy as sa

from lpplmon.core.dates import utc_now
from lpplmon.store.database import among, execute_each, insert_row, select_among
from lpplmon.store.schema import deliveries, messages, targets, watermarks

_WAITING = deliveries.c.delivered_at.is_(None)


@dataclass(frozen=True)
class Message:
    """One message from the monitor."""

    id: str
    """The same on every attempt and for every target, so that a receiver can drop repeats."""
    kind: str
    """What it is about, such as `raised`, `bursting`, `cleared`, `suspect` or `stale`."""
    asset: str | None
    """The asset's name, or None if it is about several."""
    date: np.datetime64
    """The date of the change that it reports."""
    title: str
    """Its title, or a mail's subject."""
    body: str
    """Its text, which ends with the id."""
    level: str | None = None
    """`info`, `warning` or `failure`, where that does not follow from the kind."""
    note: str | None = None
    """A sentence that follows its title in a digest."""


_QUEUE = (
    sa.select(*(messages.c[field.name] for field in fields(Message)))
    .join(deliveries)
    .where(_WAITING, deliveries.c.target == sa.bindparam("to"))
    .order_by(deliveries.c.message)
)
_NEXT = _QUEUE.limit(1)
_NUMBER = sa.select(messages.c.number).where(messages.c.id == sa.bindparam("of"))
_QUEUED_FOR = sa.select(deliveries.c.target).where(
    among(deliveries.c.target), deliveries.c.message == sa.bindparam("number")
)
_UPDATE = deliveries.update().where(
    deliveries.c.target == sa.bindparam("to"), deliveries.c.message == _NUMBER.scalar_subquery()
)
_COUNT = _UPDATE.values(attempts=deliveries.c.attempts + 1)


@dataclass(frozen=True)
class Undelivered:
    target: str
    """Its label."""
    id: str
    title: str
    created_at: np.datetime64
    attempts: int
    last_error: str | None


def post(connection: sa.Connection, message: Message, to: Collection[str]) -> None:
    """Queue a message for those targets that it has not been queued for already."""
    number = connection.scalar(_NUMBER, {"of": message.id})
    if number is None:
        number = insert_row(connection, messages, asdict(message) | {"created_at": utc_now()})
    queued = {row.target for row in select_among(connection, _QUEUED_FOR, to, number=number)}
    rows = [{"target": key, "message": number, "attempts": 0} for key in to if key not in queued]
    execute_each(connection, deliveries.insert(), rows)


def next_message(connection: sa.Connection, target: str) -> Message | None:
    """The oldest that has not reached this target."""
    row = connection.execute(_NEXT, {"to": target}).first()
    return None if row is None else Message(*row)


def combine(
    connection: sa.Connection, target: str, into: Callable[[Sequence[Message]], Message]
) -> None:
    """Replace the messages that wait for a target by one that stands for them all.

    Nothing changes once one has been tried: it may have arrived, so a retry must be identical.
    """
    own = _WAITING, deliveries.c.target == target
    if connection.scalar(sa.select(sa.exists().where(*own, deliveries.c.attempts > 0))):
        return
    waiting = [Message(*row) for row in connection.execute(_QUEUE, {"to": target})]
    if len(waiting) > 1:  # they count as delivered, and the new one waits in their place
        connection.execute(deliveries.update().where(*own).values(delivered_at=utc_now()))
        post(connection, into(waiting), [target])


def count_attempt(connection: sa.Connection, target: str, message: Message) -> None:
    connection.execute(_COUNT, {"to": target, "of": message.id})


def settle(connection: sa.Connection, target: str, message: Message, error: str | None) -> None:
    """Record how an attempt ended. With no error, the message is delivered."""
    values = {"last_error": error, "delivered_at": None if error else utc_now()}
    connection.execute(_UPDATE, values | {"to": target, "of": message.id})


def load_undelivered(connection: sa.Connection, monitor: str | None = None) -> list[Undelivered]:
    """What waits for one monitor's targets, or for any monitor's, oldest first."""
    listed = sa.select(targets.c.target, sa.func.min(targets.c.label).label("label"))
    if monitor is not None:
        listed = listed.where(targets.c.monitor == monitor)
    labels = listed.group_by(targets.c.target).subquery()
    query = (
        sa.select(labels.c.label, messages.c.id, messages.c.title, messages.c.created_at)
        .add_columns(deliveries.c.attempts, deliveries.c.last_error)
        .select_from(deliveries.join(messages).join(labels, labels.c.target == deliveries.c.target))
        .where(_WAITING)
        .order_by(messages.c.number, labels.c.label)
    )
    return [Undelivered(*row) for row in connection.execute(query)]


def recipient_key(url: str, recipient: str) -> str:
    """The key of one of a URL's recipients, from the hash of each."""
    return f"{url}/{recipient}"


def register_targets(connection: sa.Connection, monitor: str, labels: Mapping[str, str]) -> None:
    """Note a monitor's targets. One that replaces another, as a corrected URL does, carries on."""
    own = targets.c.monitor == monitor
    before = connection.scalars(sa.select(targets.c.target).where(own).order_by("label")).all()
    urls = {_parts(target)[0] for target in labels}
    gone = [target for target in before if target not in labels and target not in urls]
    new = [target for target in labels if target not in before and _is_unknown(connection, target)]
    # An earlier release kept one queue for all of a URL's recipients. Each takes a copy.
    shared = {key: url for key in new if not _is_unknown(connection, url := _parts(key)[0])}
    replaced = _predecessors([target for target in new if target not in shared], gone)
    for successor, old in (shared | replaced).items():
        for table, condition in ((watermarks, sa.true()), (deliveries, _WAITING)):
            kept = [column for column in table.c if column.name != "target"]
            rows = sa.select(sa.literal(successor), *kept).where(table.c.target == old, condition)
            connection.execute(table.insert().from_select([table.c.target, *kept], rows))
    connection.execute(targets.delete().where(own))
    connection.execute(
        targets.insert(),
        [{"monitor": monitor, "target": key, "label": label} for key, label in labels.items()],
    )


def _predecessors(new: Sequence[str], gone: Sequence[str]) -> dict[str, str]:
    """The target that each new one replaces: the same recipient, or else the next in order."""
    found, spare = {}, list(gone)
    for target in new:
        recipient = _parts(target)[1]
        if same := [old for old in spare if recipient and _parts(old)[1] == recipient]:
            found[target] = same[0]
            spare.remove(same[0])
    undivided: dict[str, str] = {}  # a URL's one queue passes to all the recipients of the new URL
    for target in (target for target in new if target not in found):
        url = _parts(target)[0]
        if url in undivided:
            found[target] = undivided[url]
        elif spare:
            old = found[target] = spare.pop(0)
            if not _parts(old)[1]:
                undivided[url] = old
    return found


def _parts(target: str) -> tuple[str, str | None]:
    """A key's URL, and its recipient if it has one."""
    match = re.fullmatch(r"(\w+)/(\w+)", target)
    return (match[1], match[2]) if match else (target, None)


def _is_unknown(connection: sa.Connection, target: str) -> bool:
    return not any(
        connection.scalar(sa.select(sa.exists().where(table.c.target == target)))
        for table in (watermarks, deliveries)
    )
