from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.flags import DEFAULT_DB, Db, existing_store
from lpplmon.cli.terminal import printable


def report(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder to write the pages to.")
    ] = Path("report"),
    db: Db = DEFAULT_DB,
) -> None:
    """Write the stored results as HTML pages: an overview, and a page for each asset."""
    from lpplmon.report.site import write_site

    with existing_store(db) as store:
        print(printable(f"Wrote {write_site(store, out)}"))
