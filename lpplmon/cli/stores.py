"""The flags of a command that works on a store that already exists."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lpplmon.cli.flags import DEFAULT_DB, Db, existing_store
from lpplmon.core.errors import InputError
from lpplmon.monitor import DEFAULT_FILE

if TYPE_CHECKING:
    from lpplmon.store.fitstore import FitStore


@dataclass(frozen=True)
class StoreFlags:
    db: Db = DEFAULT_DB
    config: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Use the store of this monitor file.",
            show_default=f"{DEFAULT_FILE}, if there is no {DEFAULT_DB}",
        ),
    ] = None

    def open(self) -> "FitStore":
        """As in `monitor`, --db outranks the file's `db`, which outranks LPPLMON_DB."""
        config = self.config
        if self.db == DEFAULT_DB and not Path(self.db).exists() and DEFAULT_FILE.exists():
            config = config or DEFAULT_FILE
        if config is None or self.db not in (DEFAULT_DB, os.environ.get("LPPLMON_DB")):
            return existing_store(self.db)
        from lpplmon.monitor.config import Config

        store = Config(config).store()
        if not store.database.exists:
            raise InputError(f"there is no store for {config} yet; `monitor` makes one")
        return store
