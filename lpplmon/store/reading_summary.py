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
    """A row of `fits`: of those judged as the longest was, the longest that qualified, if any."""


def load_grounds(
    connection: sa.Connection, asset_id: int, detector_id: int, date: np.datetime64
) -> Grounds | None:
    key = {"asset_id": asset_id, "detector_id": detector_id}
    reading = connection.execute(readings.select().filter_by(**key, date=date)).first()
    if reading is None:
        return None
    behind = fits.select().filter_by(**key, end_date=date)
    stored = connection.execute(behind.order_by(fits.c.n_rows.desc(), fits.c.label)).all()
    alike = [fit for fit in stored if fit.label == stored[0].label]
    fit = max(alike, key=lambda fit: fit.qualified, default=None)
    return Grounds(reading.close, reading.score, reading.n_fits, reading.n_qualified, fit)
