from typing import Annotated

import typer

from lpplmon.cli.stores import StoreFlags


def prune(
    before: Annotated[
        str, typer.Option(metavar="DATE", help="Delete fits that end before this date.")
    ],
    stored: StoreFlags,
    asset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Delete only this asset's fits.")
    ] = None,
    qualified_too: Annotated[
        bool, typer.Option("--qualified-too", help="Delete the fits that qualified as well.")
    ] = False,
) -> None:
    """Delete old fits that did not qualify, and shrink the store. Scores and alarms stay."""
    with stored.open() as store:
        removed = store.prune(before=before, asset=asset, qualified_too=qualified_too)
    print(f"Deleted {removed:,} fits.")
