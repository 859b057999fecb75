"""What storing adds to a replay, and a query of a large store."""

from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from numpy.lib.stride_tricks import sliding_window_view
from tools import Row, seconds, simulated_market, sized

from lpplmon import FitStore, SampleSource, Scheduler, Workers, load_strategy
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.store.schema import assets, fits, readings

STORED_FITS, READINGS_EACH = sized(2_000_000, 20_000), 5_000


def stored_replay(folder: Path) -> Row:
    source, strategy, numbers = SampleSource("sp500-1950"), load_strategy("paper"), count()
    series = source.prices().to_series()
    windows = sliding_window_view(source.prices().log, 750)

    def replay() -> None:
        with FitStore(folder / f"{next(numbers)}.db") as store:
            Scheduler(series, strategy, store=store).replay()

    bare, stored = (seconds(work, sized(3, 1)) for work in (lambda: fit_windows(windows), replay))
    measured = f"{stored / bare:.2f}× ({stored:.2f} s against {bare:.2f} s)"
    return f"A stored replay beside its {len(windows):,} bare fits, on one core", measured


def fill(store: FitStore) -> None:
    """Replay one asset, and copy its rows under other names until the store is large."""
    market = simulated_market(1, 749 + READINGS_EACH)
    Scheduler(market, load_strategy("paper"), store=store, workers=Workers(2)).replay()
    with store.database.write() as connection:
        original = connection.execute(assets.select()).mappings().one()
        for number in range(2, STORED_FITS // READINGS_EACH + 1):
            connection.execute(assets.insert(), {**original, "id": number, "name": f"A{number}"})
            for table in (readings, fits):
                rest = ", ".join(column.name for column in table.c if column.name != "asset_id")
                connection.exec_driver_sql(
                    f"INSERT INTO {table.name} (asset_id, {rest}) "
                    f"SELECT {number}, {rest} FROM {table.name} WHERE asset_id = 1"
                )


def large_query(folder: Path) -> Row:
    path = folder / "large.db"
    with FitStore(path) as store:
        fill(store)

    def latest() -> None:
        with FitStore(path) as store:
            assert len(store.readings(asset="S00000", last=250)) == 250

    return (
        f"One asset's latest 250 readings from {STORED_FITS:,} stored fits, opening included",
        f"{seconds(latest) * 1e3:.0f} ms, in a store of {path.stat().st_size / 1e9:.1f} GB",
    )


def measure() -> list[Row]:
    with TemporaryDirectory() as name:
        return [stored_replay(Path(name)), large_query(Path(name))]
