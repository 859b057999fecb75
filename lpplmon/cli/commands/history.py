from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.groups import panel
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.stores import StoreFlags
from lpplmon.core.errors import InputError


class Kind(StrEnum):
    fits = "fits"
    readings = "readings"
    alarms = "alarms"
    phases = "phases"
    runs = "runs"
    tracks = "tracks"
    drift = "drift"


# A terminal is too narrow for every column.
_SHOWN = {
    Kind.fits: "asset end rows label tc beta omega C sse pp qualified failed_conditions",
    Kind.readings: "asset strategy date close score alarm phase n_fits n_qualified",
    Kind.tracks: "asset strategy step first_date last_date alarm phase phase_since measured_at",
    Kind.drift: "asset end rows label tc horizon moved_days drift qualified",
}
_filter, _output = panel("Filters"), panel("Output")


@dataclass(frozen=True)
class FilterFlags:
    asset: Annotated[str | None, _filter("Show only this asset.", "NAME")] = None
    strategy: Annotated[str | None, _filter("Show only this strategy.", "NAME")] = None
    since: Annotated[str | None, _filter("Show nothing before this date.", "DATE")] = None
    until: Annotated[str | None, _filter("Show nothing after this date.", "DATE")] = None
    qualified: Annotated[
        bool,
        _filter("Show only the fits or readings that qualify as a bubble.", None, "--qualified"),
    ] = False
    last: Annotated[int | None, _filter("Show only the latest N rows.", "N")] = None


def history(
    kind: Annotated[
        Kind,
        typer.Argument(
            metavar="KIND",
            help="What to list: `readings` (each date's score, alarm and phase), `alarms` (when "
            "each was raised and cleared), `phases` (periods of calm, bubble and bursting), `fits` "
            "(LPPL fits), `drift` (how the critical time moved from fit to fit), `tracks` (how "
            "each replayed or monitored asset now stands) or `runs` (past commands).",
        ),
    ],
    only: FilterFlags,
    output: OutputFlags,
    stored: StoreFlags,
    parquet: Annotated[Path | None, _output("Write the rows to this Parquet file.", "FILE")] = None,
) -> None:
    """List stored scores, alarms, phases, fits or runs."""
    from lpplmon.cli import tables
    from lpplmon.store import queries

    if parquet and not output.as_text:
        raise InputError("--parquet cannot be used with --json or --csv")
    wanted = replace(queries.Filter(**vars(only)), qualified=only.qualified or None)
    with stored.open() as store, store.database.read() as connection:
        if problem := queries.unknown_name(connection, wanted):
            raise InputError(problem)
        if kind is Kind.drift:
            frames = iter([queries.tc_drift(connection, wanted)])
        else:
            frames = queries.chunks(connection, getattr(queries, kind.upper()), wanted)
        if parquet:
            tables.write_parquet(frames, parquet)
        else:
            tables.show_frames(frames, output, _SHOWN.get(kind, "").split())
