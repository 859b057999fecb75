"""The size of a long history's page, and the time to write many assets' pages."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from tools import Row, cpu_seconds

from lpplmon import FitStore, PriceSeries, Scheduler, load_strategy, scorecard, write_site

YEARS, ASSETS = 70, 500
READINGS = 250


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [_long_page(Path(name) / "long"), _many_pages(Path(name) / "many")]


def _walk(seed: int, rows: int) -> PriceSeries:
    """Its closes keep all their digits, which is the worst case for size."""
    closes = 100 * np.exp(np.random.default_rng(seed).normal(3e-4, 0.012, rows).cumsum())
    dates = pd.bdate_range(end="2024-12-31", periods=rows).to_numpy()
    return PriceSeries(f"asset {seed}", dates, closes)


def _long_page(folder: Path) -> Row:
    folder.mkdir()
    strategy = load_strategy("default")
    prices = _walk(0, YEARS * 261 + strategy.detector.window)
    with FitStore(folder / "store.db") as store:
        scorecard(Scheduler(prices, strategy, store=store).replay(), surrogates=0).save(store)
        write_site(store, folder)
    (page,) = (folder / "assets").iterdir()
    files = [page, *(folder / "static").glob("report-*")]
    size = sum(file.stat().st_size for file in files) / 1e6
    return f"A page for {YEARS} years of daily readings, less plotly", "3 MB", f"{size:.2f} MB"


def _many_pages(folder: Path) -> Row:
    folder.mkdir()
    strategy = load_strategy("default")
    assets = [_walk(seed, strategy.detector.window + READINGS - 1) for seed in range(ASSETS)]
    with FitStore(folder / "store.db") as store:
        list(Scheduler(assets, strategy, store=store).replay_each())
        seconds = cpu_seconds(lambda: write_site(store, folder))
    pages = len(list((folder / "assets").iterdir()))
    return f"Pages for {pages} assets of {READINGS} readings each", "2 min", f"{seconds:.0f} s"


if __name__ == "__main__":
    for row in measure():
        print(" | ".join(row))
