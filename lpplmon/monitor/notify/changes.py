"""Which changes of an alarm or a phase a target has yet to hear of."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpplmon.alarms.episodes import Episode, raised_by
from lpplmon.alarms.phases import BURSTING, WARMING_UP
from lpplmon.store.monitoring.watermarks import Watermark
from lpplmon.store.tracks import Spell

# Changes of one date are told in this order, so that a burst is the newest on a phone.
RAISED, NO_BURST, CLEARED, BURST = _KINDS = "raised", "not bursting", "cleared", "bursting"


class Change(NamedTuple):
    date: np.datetime64
    kind: str
    correction: bool = False
    """True if the past changed, so that things are not as the target was last told."""


def untold(
    episodes: Sequence[Episode],
    spells: Sequence[Spell],
    told: Watermark | None,
    through: np.datetime64,
) -> list[Change]:
    """The changes that take a target from what it was told to how things stand at `through`.

    A target that has been told nothing hears of an alarm that is on, and of no earlier burst.
    """
    if told is None:
        since = raised_by(episodes, through)
        return [] if since is None else [Change(since, RAISED)]
    start = min(told.date, through)
    on, bursting = raised_by(episodes, start) is not None, spell_at(spells, start).phase == BURSTING
    changes = []
    if on != told.alarm:
        changes.append(Change(start, RAISED if on else CLEARED, correction=True))
    if told.phase is not None and bursting != (told.phase == BURSTING):
        changes.append(Change(start, BURST if bursting else NO_BURST, correction=True))
    events = [
        *((episode.raised, RAISED) for episode in episodes),
        *((episode.cleared, CLEARED) for episode in episodes if episode.cleared is not None),
        *((spell.since, BURST) for spell in spells if spell.phase == BURSTING),
    ]
    changes += [Change(date, kind) for date, kind in events if start < date <= through]
    return sorted(changes, key=lambda change: (change.date, _KINDS.index(change.kind)))


def spell_at(spells: Sequence[Spell], date: np.datetime64) -> Spell:
    """The spell of one phase in which `date` lies."""
    begun = (spell for spell in reversed(spells) if spell.since <= date)
    return next(begun, Spell(date, WARMING_UP))
