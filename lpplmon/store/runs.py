"""Runs, and the strategies and detectors that they use."""

import hashlib
import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from lpplmon import __version__
from lpplmon.core.dates import utc_now
from lpplmon.store.database import insert_row, upsert
from lpplmon.store.schema import detectors, runs, strategies
from lpplmon.strategy import Strategy


class RunIds(NamedTuple):
    run: int
    strategy: int
    detector: int


def start_run(connection: sa.Connection, command: str, strategy: Strategy) -> RunIds:
    detector = strategy.detector
    detector_id = _register(
        connection,
        detectors.c.name,
        name=f"{json.loads(detector.key)['type']}-{_digest(detector.key)}",
        definition=detector.key,
        meaning=detector.describe(),
    )
    strategy_id = _register(
        connection,
        strategies.c.digest,
        digest=strategy_digest(strategy),
        name=strategy.name,
        detector_id=detector_id,
        definition=strategy.model_dump_json(),
    )
    values = dict.fromkeys(("n_assets", "n_failed", "n_readings", "n_fits"), 0) | {
        "strategy_id": strategy_id,
        "command": command,
        "version": __version__,
        "status": "unfinished",
        "started": utc_now(),
    }
    run_id = insert_row(connection, runs, values)
    return RunIds(run_id, strategy_id, detector_id)


def finish_run(connection: sa.Connection, run_id: int, **counts: int) -> None:
    status = "partial" if counts["n_failed"] else "ok"
    values = {"status": status, "finished": utc_now(), **counts}
    connection.execute(runs.update().where(runs.c.id == run_id), values)


def strategy_digest(strategy: Strategy) -> str:
    """Equal for strategies of one name that raise the same alarms."""
    return _digest(json.dumps([strategy.name, strategy.detector.key, strategy.alarm.key]))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _register(connection: sa.Connection, key: sa.Column[str], /, **values: Any) -> int:
    upsert(connection, key.table, [values], key.name)
    return connection.execute(sa.select(key.table.c.id).where(key == values[key.name])).scalar_one()
