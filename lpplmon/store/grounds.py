"""The grounds of one stored reading: its score, and the fit that best stands for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from lpplmon.store.schema import fits, readings


@dataclass(frozen=True)
class Grounds:
    close: float
    score: float | None
    n_fits: int
    n_qualified: int
    fit: sa.Row[Any] | None
    """A row of `fits`: the longest that qualified, or else the longest stored."""


def load_grounds(
    connection: sa.Connection, asset_id: int, detector_id: int, date: np.datetime64
) -> Grounds | None:
    key = {"asset_id": asset_id, "detector_id": detector_id}
    reading = connection.execute(readings.select().filter_by(**key, date=date)).first()
    if reading is None:
        return None
    best_first = fits.c.qualified.desc(), fits.c.n_rows.desc(), fits.c.label
    best = fits.select().filter_by(**key, end_date=date).order_by(*best_first).limit(1)
    fit = connection.execute(best).first()
    return Grounds(reading.close, reading.score, reading.n_fits, reading.n_qualified, fit)
