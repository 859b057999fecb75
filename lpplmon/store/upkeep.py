"""Pruning, backing up and checking a store."""

from pathlib import Path
from uuid import uuid4

import numpy as np
import sqlalchemy as sa

from lpplmon.core.errors import InputError, RunError
from lpplmon.store.database import Database
from lpplmon.store.queries import Filter, unknown_name
from lpplmon.store.schema import assets, fits, metadata, prices, thinned


def prune_fits(
    database: Database, before: np.datetime64, asset: str | None, qualified_too: bool
) -> int:
    chosen = sa.select(assets.c.id).where(sa.true() if asset is None else assets.c.name == asset)
    with database.read() as connection:
        if problem := unknown_name(connection, Filter(asset=asset)):
            raise InputError(problem)
        asset_ids = connection.scalars(chosen).all()
    old = fits.delete().where(
        fits.c.end_date < before, sa.true() if qualified_too else ~fits.c.qualified
    )
    never_stored = thinned.delete().where(thinned.c.date < before)  # nor are they to be made
    removed = 0
    for asset_id in asset_ids:  # one at a time, so that a monitor never waits long
        with database.write() as connection:
            removed += connection.execute(old.where(fits.c.asset_id == asset_id)).rowcount
            connection.execute(never_stored.where(thinned.c.asset_id == asset_id))
    if removed:  # return the space to the disk
        with database.outside_transaction() as connection:
            connection.exec_driver_sql("VACUUM" if database.is_sqlite else "VACUUM fits")
    return removed


def back_up(database: Database, target: Path) -> None:
    """Copy a moment of the store to a new SQLite file, which appears only when it is whole."""
    if target.exists():
        raise InputError(f"{target} already exists; a backup never overwrites a file")
    if not target.parent.is_dir():
        raise InputError(f"cannot create {target}: there is no folder {target.parent}")
    draft = Database(target.with_name(f".{target.name}.{uuid4().hex}"))
    assert draft.path is not None
    try:
        with database.read() as source, draft.write() as copy:
            _copy_rows(source, copy)
        draft.close()
        draft.path.replace(target)
    except OSError as error:
        raise RunError(f"cannot write {target}: {error.strerror}") from None
    finally:
        draft.close()
        draft.path.unlink(missing_ok=True)


def _copy_rows(source: sa.Connection, copy: sa.Connection) -> None:
    for table in metadata.sorted_tables:
        rows = source.execute(table.select().execution_options(stream_results=True))
        for chunk in rows.partitions(50 if table is prices else 10_000):
            copy.execute(table.insert(), [dict(zip(table.c.keys(), r, strict=True)) for r in chunk])


def find_damage(database: Database) -> list[str]:
    """What SQLite's own checks find wrong. PostgreSQL enforces the same rules as it writes."""
    with database.read() as connection:
        if not database.is_sqlite:
            return []
        pages = connection.exec_driver_sql("PRAGMA integrity_check").scalars()
        problems = [line for line in pages if line != "ok"]
        orphans = connection.exec_driver_sql("PRAGMA foreign_key_check")
        return problems + sorted({f"rows of {row[0]} refer to missing {row[2]}" for row in orphans})
