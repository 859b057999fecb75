from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.stores import StoreFlags
from lpplmon.cli.terminal import printable

Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The folder for the pages. Open its index.html.", show_default="report"
    ),
]
SingleFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Write one page that can be mailed and opens offline. It holds none of your paths, "
        "URLs or error texts. No folder is written unless you give --out too.",
    ),
]


def report(stored: StoreFlags, out: Out = None, single_file: SingleFile = None) -> None:
    """Write the stored results as web pages: what changed, and each asset's phase and charts.

    The results are those that replay, scan and monitor have put in the store.
    """
    from lpplmon.report.single_file import write_single_file
    from lpplmon.report.site import write_site

    with stored.open() as store:
        if single_file:
            print(printable(f"Wrote {write_single_file(store, single_file)}"))
        if out or not single_file:
            print(printable(f"Wrote {write_site(store, out or 'report')}"))
