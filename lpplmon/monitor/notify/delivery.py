"""Empties the outbox: at least once, and in order, for each target."""

from collections.abc import Iterator, Sequence

from lpplmon.monitor.notify.targets import Target
from lpplmon.monitor.stopping import Stopper
from lpplmon.store.database import Database
from lpplmon.store.monitoring import outbox
from lpplmon.store.monitoring.sender_lock import sender_lock


def deliver(
    database: Database, targets: Sequence[Target], stopper: Stopper
) -> Iterator[tuple[Target, outbox.Message, str | None]]:
    """Each attempt, with its error. A target that fails keeps the rest of its queue for later."""
    with database.read() as connection:
        targets = [target for target in targets if outbox.next_message(connection, target.key)]
    if not targets:
        return
    with sender_lock(database):
        for target in targets:
            while message := _begin_attempt(database, target):
                with stopper.held():  # a stop between sending and noting would send it twice
                    error = target.send(message)
                    with database.write() as connection:
                        outbox.settle(connection, target.key, message, error)
                yield target, message, error
                if error:
                    break


def _begin_attempt(database: Database, target: Target) -> outbox.Message | None:
    """Writing first means that a store which can note nothing does not send again and again."""
    with database.write() as connection:
        if target.digest:
            outbox.combine(connection, target.key, target.digest)
        if message := outbox.next_message(connection, target.key):
            outbox.count_attempt(connection, target.key, message)
    return message
