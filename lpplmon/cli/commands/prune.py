from typing import Annotated

import typer

from lpplmon.cli.flags import DEFAULT_DB, Db, existing_store


def prune(
    before: Annotated[
        str, typer.Option(metavar="DATE", help="Delete fits that end before this date.")
    ],
    asset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Delete only this asset's fits.")
    ] = None,
    qualified_too: Annotated[
        bool, typer.Option("--qualified-too", help="Delete the fits that qualified as well.")
    ] = False,
    db: Db = DEFAULT_DB,
) -> None:
    """Delete old fits that did not qualify, and shrink the store. Scores and alarms stay."""
    with existing_store(db) as store:
        removed = store.prune(before=before, asset=asset, qualified_too=qualified_too)
    print(f"Deleted {removed:,} fits.")
