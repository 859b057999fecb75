"""How far each target has been told of each alarm. A replay moves a track, but never these."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from lpplmon.store.database import among, select_among, upsert
from lpplmon.store.schema import watermarks

_SELECT = watermarks.select().where(
    among(watermarks.c.asset_id), watermarks.c.strategy_id == sa.bindparam("strategy")
)


class Watermark(NamedTuple):
    """Every change up to `date` is in the outbox, and the last of them left things so."""

    date: np.datetime64
    alarm: bool
    phase: str | None = None
    """None if the mark is from before the store had phases."""


def load_watermarks(
    connection: sa.Connection, asset_ids: Collection[int], strategy_id: int
) -> defaultdict[int, dict[str, Watermark]]:
    """By asset id and target. They belong to no track, so they outlast a change of first date."""
    found: defaultdict[int, dict[str, Watermark]] = defaultdict(dict)
    for row in select_among(connection, _SELECT, asset_ids, strategy=strategy_id):
        found[row.asset_id][row.target] = Watermark(row.date, row.alarm, row.phase)
    return found


def save_watermarks(
    connection: sa.Connection, strategy_id: int, marks: Mapping[tuple[int, str], Watermark]
) -> None:
    """`marks` is keyed by asset id and target."""
    rows = [
        {"asset_id": asset_id, "strategy_id": strategy_id, "target": target} | mark._asdict()
        for (asset_id, target), mark in marks.items()
    ]
    upsert(connection, watermarks, rows)
