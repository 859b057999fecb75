import os
from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.flags import DEFAULT_DB, existing_store
from lpplmon.cli.output import OutputFlags
from lpplmon.monitor import DEFAULT_FILE


def status(
    output: OutputFlags,
    config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The monitor file.", show_default=str(DEFAULT_FILE)),
    ] = None,
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL",
            help="The store to read. Without --config, show every monitor in it.",
        ),
    ] = None,
) -> None:
    """Show the phase and health of each monitored asset, and any undelivered messages.

    It reads only the store. The exit code is 1 if an asset's prices are late, its updates are
    failing or it has never been checked, or if a message has not been delivered.
    """
    from contextlib import nullcontext
    from dataclasses import asdict

    from lpplmon.monitor.status import monitor_status

    if config is None and db is None:
        db = os.environ.get("LPPLMON_DB") or (DEFAULT_DB if Path(DEFAULT_DB).exists() else None)
        if db is None or DEFAULT_FILE.exists():
            config, db = DEFAULT_FILE, None
    with nullcontext() if db is None else existing_store(db) as store:
        found = monitor_status(config, store)
    assets, waiting = list(map(asdict, found.assets)), list(map(asdict, found.undelivered))
    record = {"ok": found.ok, "assets": assets, "undelivered": waiting}
    output.show(assets if output.as_csv else record, found.summary())
    if not found.ok:
        raise typer.Exit(1)
