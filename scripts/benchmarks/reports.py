"""The size of a long history's page, and the cost of many assets' pages and single file."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright
from tools import Row, cpu_seconds, seconds

from lpplmon import FitStore, PriceSeries, Scheduler, load_strategy, scorecard, write_site
from lpplmon.report.single_file import CHARTED_ROWS, write_single_file
from lpplmon.store.assets import save_groups

YEARS, ASSETS = 70, 500
READINGS, GROUPS = 250, 20


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [_long_page(Path(name) / "long"), *_many_pages(Path(name) / "many")]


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
    return f"A page for {YEARS} years of daily readings, less plotly", f"{size:.2f} MB"


def _many_pages(folder: Path) -> list[Row]:
    """Each asset has enough rows to fill its chart in the single file."""
    folder.mkdir()
    assets = [_walk(seed, CHARTED_ROWS) for seed in range(ASSETS)]
    file = folder / "mail.html"
    with FitStore(folder / "store.db") as store:
        start = assets[0].times[1 - READINGS - load_strategy("adaptive").detector.window]
        list(Scheduler(assets, "adaptive", store=store).replay_each(start=start))
        with store.database.write() as connection:
            save_groups(connection, {p.name: f"group {i % GROUPS}" for i, p in enumerate(assets)})
        first, again = (cpu_seconds(lambda: write_site(store, folder)) for _ in range(2))
        single = cpu_seconds(lambda: write_single_file(store, file))
    size = f"{single:.0f} s, {file.stat().st_size / 1e6:.1f} MB"
    return [
        (f"Pages for {ASSETS} assets of {READINGS} readings each", f"{first:.0f} s"),
        ("The same pages again, with nothing changed", f"{again:.0f} s"),
        ("The same assets as a single file", size),
        ("Opening that file in Chromium; then its first chart", _opening(file)),
    ]


def _opening(file: Path) -> str:
    """Wall time in a new tab, the best of three."""
    if not (chromium := shutil.which("chromium")):
        return "needs chromium"
    flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)

        def visit() -> tuple[float, float]:
            with browser.new_context(offline=True) as context:
                page = context.new_page()
                painted = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
                opened = seconds(lambda: (page.goto(file.as_uri()), page.evaluate(painted)))
                page.evaluate("setTimeout(() => location.hash = 'asset-1')")
                return opened, seconds(page.locator(".drawn").first.wait_for)

        opened, charted = np.min([visit() for _ in range(3)], axis=0)
    return f"{opened:.1f} s; {charted:.1f} s"


if __name__ == "__main__":
    for row in measure():
        print(" | ".join(row))
