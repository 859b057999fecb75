"""FitStore: what users ask of a store."""

from pathlib import Path
from typing import Self, TypedDict, Unpack

import pandas as pd

from lpplmon.core.dates import DateLike, parse_time
from lpplmon.core.errors import InputError
from lpplmon.core.prices import PriceSeries
from lpplmon.store import queries, upkeep
from lpplmon.store.assets import load_asset
from lpplmon.store.database import LOCK_WAIT_SECONDS, Database


class Filters(TypedDict, total=False):
    asset: str | None
    strategy: str | None
    since: DateLike | None
    until: DateLike | None
    qualified: bool | None
    last: int | None


class FitStore:
    """The database of prices, fits, scores, alarms, phases and runs. It is made on first use.

    Each query returns a DataFrame and takes these filters by keyword: `asset` and `strategy`
    (names), `since` and `until` (dates, both included), `qualified` (True or False; for fits and
    readings only) and `last` (only that many rows, the latest).

    Args:
        location: A SQLite file, a URL like postgresql://user@host/name, or ":memory:" for a store
            that is never saved.
        lock_wait: The seconds to wait for another writer before giving up.
    """

    def __init__(
        self, location: str | Path = "lpplmon.db", *, lock_wait: float = LOCK_WAIT_SECONDS
    ) -> None:
        self.database = Database(location, lock_wait)

    def __repr__(self) -> str:
        return f"FitStore({self.database.label!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the database's connections. Leaving a `with` block does this too."""
        self.database.close()

    def fits(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each fit, by the date on which its window ends."""
        return self._query(queries.FITS, filters)

    def readings(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each date and strategy: its score, alarm, phase and details."""
        return self._query(queries.READINGS, filters)

    def alarms(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each period of alarm that was on at some time from `since` to `until`."""
        return self._query(queries.ALARMS, filters)

    def phases(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each period in one phase that held at some time from `since` to `until`."""
        return self._query(queries.PHASES, filters)

    def tracks(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each replayed or monitored asset and strategy: its state and scorecard."""
        return self._query(queries.TRACKS, filters)

    def runs(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """One row for each run, with the number of readings and fits that it computed."""
        return self._query(queries.RUNS, filters)

    def tc_drift(self, **filters: Unpack[Filters]) -> pd.DataFrame:
        """How many days the critical time tc moved from each fit to the next of its length.

        A `drift` near 0 is a steady tc; near 1, a tc that recedes as fast as time passes.
        """
        with self.database.read() as connection:
            return queries.tc_drift(connection, queries.Filter(**filters))

    def prices(self, asset: str) -> PriceSeries:
        """An asset's stored prices, as its source gave them.

        Args:
            asset: The asset's name.
        """
        with self.database.read() as connection:
            stored = load_asset(connection, asset)
            if stored is None:
                raise InputError(str(queries.unknown_name(connection, queries.Filter(asset=asset))))
        return stored.prices

    def prune(
        self, *, before: DateLike, asset: str | None = None, qualified_too: bool = False
    ) -> int:
        """Delete old fits that did not qualify, and return how many were deleted.

        Scores, alarms and phases stay, so no later run fits those dates again.

        Args:
            before: Delete the fits whose windows end before this date.
            asset: Delete only this asset's fits.
            qualified_too: Delete the fits that qualified as well.
        """
        return upkeep.prune_fits(self.database, parse_time(before, "before"), asset, qualified_too)

    def backup(self, path: str | Path) -> None:
        """Copy the whole store to a new SQLite file. This is safe while others write.

        Args:
            path: The file to create. An existing file is never overwritten.
        """
        upkeep.back_up(self.database, Path(path))

    def check(self) -> list[str]:
        """The damage found in the store: an empty list if it is sound."""
        return upkeep.find_damage(self.database)

    def _query(self, view: queries.View, filters: Filters) -> pd.DataFrame:
        with self.database.read() as connection:
            chunks = queries.chunks(connection, view, queries.Filter(**filters))
            return pd.concat(chunks, ignore_index=True)
