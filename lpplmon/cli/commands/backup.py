from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.stores import StoreFlags
from lpplmon.cli.terminal import printable


def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The SQLite file to create.")],
    stored: StoreFlags,
) -> None:
    """Copy the store to a new file. This is safe while a monitor runs."""
    with stored.open() as store:
        store.backup(file)
    print(printable(f"Wrote {file}."))
