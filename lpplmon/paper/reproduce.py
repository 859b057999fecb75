"""Finds the prices that the paper used, and reruns whatever they allow."""

from pathlib import Path

import numpy as np

from lpplmon.analysis.diagnosis.diagnose import diagnose
from lpplmon.core.dates import DAY
from lpplmon.core.errors import InputError, require_at_least, require_count
from lpplmon.core.prices import PriceSeries
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.evaluation.calibration.calibrate import MAX_PATHS
from lpplmon.paper import cases, published, rates
from lpplmon.paper.result import Reproduction, Table
from lpplmon.sources.lookup import open_source

_SAMPLES = {"sp500": "sample:sp500-1950"}
_HOLIDAYS = 7 * DAY  # a span may begin or end while the market is shut


def reproduce(
    *, data: str | Path | None = None, paths: int = 10_000, seed: int = 0, workers: Workers = SERIAL
) -> Reproduction:
    """Compute the tables of Lin, Ren & Sornette (2009) afresh, and set them beside the paper's.

    Args:
        data: A folder with any of sp500.csv, ftse100.csv, hsi.csv, nasdaq.csv, ssec.csv and
            szsc.csv. Only the S&P 500 has a sample to fall back on; other rows are skipped.
        paths: The number of GARCH paths for each row of Table 1.
        seed: The random seed.
        workers: Where to compute.
    """
    require_count("paths", paths, 1, MAX_PATHS)
    require_at_least(0, seed=seed)
    if data is not None and not Path(data).is_dir():
        raise InputError(f"{setting('data')} must be a folder, and {data} is not one")

    shelf = _Shelf(None if data is None else Path(data))
    history = shelf.find("Tables 2 and 3", "sp500", *published.HISTORY)
    eighties = shelf.find("Table 4", "sp500", min(published.SHRINKING), published.BEFORE_1987[1])
    run_up = shelf.find("Table 5, section 4 and the figures", "sp500", *published.BEFORE_1987)
    bubbles = {
        name: prices
        for name, row in published.BUBBLES.items()
        if (prices := shelf.find(f"{name} in Tables 6 and 7", row.asset, row.start, row.end))
    }

    tables: dict[str, Table] = {"table1": rates.garch_table(paths, seed, workers)}
    if history:
        tables |= rates.sliding_tables(history)
    if eighties:
        tables["table4"] = rates.shrinking_table(eighties, workers)
    diagnosis = diagnose(run_up, seed=seed) if run_up else None
    if diagnosis:
        tables["table5"] = cases.residuals_table(diagnosis)
    if bubbles:
        tables |= cases.bubble_tables(bubbles, seed, workers)
    if diagnosis and not diagnosis.failure:
        tables["bayes"] = cases.bayes_table(diagnosis.prices, seed, workers)
        tables["figures"] = cases.figures_table(diagnosis)
    return Reproduction(tables, diagnosis, tuple(shelf.used), tuple(shelf.skipped))


class _Shelf:
    """The user's files, then the samples. Notes what it used and what it lacked."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._read: dict[str, PriceSeries] = {}
        self.used: dict[str, None] = {}
        self.skipped: list[str] = []

    def find(self, purpose: str, asset: str, start: str, end: str) -> PriceSeries | None:
        file = self._folder and self._folder / f"{asset}.csv"
        lack = f"needs {asset}.csv in the data folder, daily from {start} to {end}"
        if file and file.exists() and (prices := self._span(str(file), start, end)):
            return prices
        if sample := _SAMPLES.get(asset):
            try:
                return self._span(sample, start, end)
            except InputError as error:
                lack += f", or else {error}"
        self.skipped.append(f"{purpose}: {lack}")
        return None

    def _span(self, source: str, start: str, end: str) -> PriceSeries | None:
        """None unless the source has daily prices for all of it."""
        if source not in self._read:
            self._read[source] = open_source(source).prices()
        prices = self._read[source].between(start, end)
        first, last = np.datetime64(start), np.datetime64(end)
        if not 0.85 < len(prices) / np.busday_count(first, last) < 1.05:
            return None
        if prices.times[0] > first + _HOLIDAYS or prices.times[-1] < last - _HOLIDAYS:
            return None
        self.used[source] = None
        return prices
