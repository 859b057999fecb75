"""Creates a store, recognises its format, and brings an older one up to date."""

import re
from threading import Lock

import sqlalchemy as sa

from lpplmon.core.errors import InputError
from lpplmon.core.shipped import shipped_folder
from lpplmon.store.schema import metadata

VERSION_TABLE = "lpplmon_version"
_alembic_lock = Lock()  # its context is global


def known_revisions() -> list[str]:
    """Read from the file names, so that opening a current store need not import Alembic."""
    folder = shipped_folder("storage") / "migrations" / "versions"
    return sorted(path.name.split("_")[0] for path in folder.glob("[0-9]*.py"))


def stored_revision(connection: sa.Connection, label: str) -> str | None:
    """The store's format, or None for an empty database. Refuses any that we must not touch."""
    tables = sa.inspect(connection).get_table_names()
    if not tables:
        return None
    if VERSION_TABLE not in tables:
        raise InputError(
            f"{label} is not an lpplmon store: it holds other tables, such as {tables[0]}"
        )
    revision = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if revision not in known_revisions():
        raise InputError(
            f"{label} was written by a newer version of lpplmon (format {revision}, "
            f"and this one reads up to {known_revisions()[-1]}); upgrade lpplmon"
        )
    return revision


def create(connection: sa.Connection) -> None:
    """Make an empty store in today's format. The revisions would take ten times as long."""
    metadata.create_all(connection, checkfirst=False)
    connection.exec_driver_sql(
        f"CREATE TABLE {VERSION_TABLE} (version_num VARCHAR(32) NOT NULL PRIMARY KEY)"
    )
    connection.exec_driver_sql(f"INSERT INTO {VERSION_TABLE} VALUES ('{known_revisions()[-1]}')")
    _execute_all(connection, _views())


def upgrade(connection: sa.Connection) -> None:
    """Apply the missing revisions and renew the views, within the caller's transaction.

    PostgreSQL's views are replaced in place, which keeps grants and users' views on them. So a view
    can gain columns only at its end, and no revision can drop or retype a column that one reads.
    """
    from lpplmon.store.backfill import fill_phases  # which needs this module, through `database`

    views = _views()
    if connection.dialect.name == "sqlite":
        for name in reversed(re.findall(r"CREATE VIEW (\w+)", views)):
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
        # Or a user's view, whose base is missing for now, would stop a table from being rebuilt.
        connection.exec_driver_sql("PRAGMA legacy_alter_table = ON")
        _apply_revisions(connection)
        connection.exec_driver_sql("PRAGMA legacy_alter_table = OFF")
    else:
        views = views.replace("CREATE VIEW", "CREATE OR REPLACE VIEW")
        _apply_revisions(connection)
    _execute_all(connection, views)
    fill_phases(connection)


def _views() -> str:
    return re.sub(r"--.*", "", (shipped_folder("storage") / "views.sql").read_text("utf-8"))


def _execute_all(connection: sa.Connection, script: str) -> None:
    for statement in filter(str.strip, script.split(";")):
        connection.exec_driver_sql(statement)


def _apply_revisions(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    folder = shipped_folder("storage") / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    with _alembic_lock:
        command.upgrade(config, "head")
