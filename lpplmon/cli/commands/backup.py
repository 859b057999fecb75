from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.flags import DEFAULT_DB, Db, existing_store
from lpplmon.cli.terminal import printable


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The SQLite file to create.")],
    db: Db = DEFAULT_DB,
) -> None:
    """Copy the store to a new file. This is safe while a monitor runs."""
    with existing_store(db) as store:
        store.backup(file)
    print(printable(f"Wrote {file}."))
