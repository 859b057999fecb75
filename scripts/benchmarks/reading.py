"""How the reader's time and memory compare with pandas', and how they grow."""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from tools import Row, cpu_seconds

from lpplmon.sources.lookup import open_source, open_sources

ASSETS, DAYS = 25_000, 750
MEMORY_CAP = 1 << 30


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [*_one_asset(folder), *_many_assets(folder), *_refusals(folder)]


def _closes(*shape: int) -> np.ndarray:
    return (100 * np.exp(np.random.default_rng(0).normal(0, 1e-3, shape).cumsum(axis=0))).round(4)


def _write_csv(path: Path, rows: int, freq: str = "min") -> Path:
    dates = pd.date_range("2000-01-03", periods=rows, freq=freq, name="date")
    pd.Series(_closes(rows), dates, name="close").to_csv(path)
    return path


def _one_asset(folder: Path) -> list[Row]:
    tenth, whole = (_write_csv(folder / f"{rows}.csv", rows) for rows in (100_000, 1_000_000))
    small = _write_csv(folder / "small.csv", 5000, "B")
    peer = cpu_seconds(lambda: pd.read_csv(whole, parse_dates=["date"]), 3)
    short, long = (cpu_seconds(lambda p=p: open_source(p).prices(), 3) for p in (tenth, whole))
    low, high = (_in_new_process(path, small)["growth"] for path in (tenth, whole))
    each = cpu_seconds(lambda: open_source(small).prices(), 20)
    return [
        ("Read a million-row CSV", "3× pandas.read_csv", f"{long / peer:.2f}× ({long:.2f} s)"),
        ("Ten times the rows: time", "about 10×", f"{long / short:.1f}×"),
        ("Ten times the rows: memory", "about 10×", f"{high / low:.1f}× ({high:.0f} MB)"),
        ("Read a 5,000-row CSV", "a few ms", f"{each * 1000:.1f} ms"),
    ]


def _many_assets(folder: Path) -> list[Row]:
    dates = pd.bdate_range("2020-01-01", periods=DAYS, name="date")
    tickers, closes = [f"X{number}" for number in range(ASSETS)], _closes(DAYS, ASSETS)
    pd.DataFrame(closes, dates, tickers).to_parquet(folder / "wide.parquet")
    codes = np.tile(np.arange(ASSETS, dtype=np.int16), DAYS)
    columns = {"date": dates.repeat(ASSETS), "ticker": pd.Categorical.from_codes(codes, tickers)}
    pd.DataFrame({**columns, "close": closes.ravel()}).to_parquet(folder / "long.parquet")
    rows = []
    for shape in ("wide", "long"):
        cost = _in_new_process(folder / f"{shape}.parquet", folder / "small.csv")
        rows.append(
            (
                f"Read {ASSETS:,} assets × {DAYS} rows of {shape} Parquet",
                "seconds, then under 1 ms an asset; under 1 GB",
                f"{cost['opening']:.1f} s, then {cost['each'] * 1e3:.2f} ms; {cost['peak']:.0f} MB",
            )
        )
    return rows


def _refusals(folder: Path) -> list[Row]:
    """Each input is just past one limit, and the whole command is timed."""
    with (folder / "size").open("wb") as file:
        file.truncate(513 << 20)
    (folder / "unpacked size").write_bytes(gzip.compress(b"2020-01-02,1\n" * (1 << 20)) * 60)
    (folder / "columns").write_bytes((b"2020-01-02" + b",1" * 100_001 + b"\n") * 50)
    (folder / "line length").write_bytes(b"date,close\n" + b"1" * (64 << 20))
    rows = []
    for limit in ("size", "unpacked size", "columns", "line length"):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-m", "lpplmon", "prices", folder / limit],
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP)),
        )
        seconds = time.perf_counter() - start
        if done.returncode != 2 or "limit" not in done.stderr:
            raise RuntimeError(f"input past the limit on {limit} was not refused: {done.stderr}")
        rows.append((f"Refuse a file past the limit on {limit}", "2 s in 1 GB", f"{seconds:.1f} s"))
    return rows


def _in_new_process(path: Path, warm_up: Path) -> dict[str, float]:
    return json.loads(subprocess.check_output([sys.executable, __file__, path, warm_up]))


def _peak_megabytes() -> float:
    # Unlike getrusage, this does not inherit the parent's peak.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def _cost_of_reading(path: str, warm_up: str) -> dict[str, float]:
    open_source(warm_up).prices()
    before, start = _peak_megabytes(), time.process_time()
    sources = open_sources(path)
    opened = time.process_time()
    for source in sources:
        source.prices()
    each, peak = (time.process_time() - opened) / len(sources), _peak_megabytes()
    return {"opening": opened - start, "each": each, "peak": peak, "growth": peak - before}


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(_cost_of_reading(*sys.argv[1:])))
    else:
        for row in measure():
            print(" | ".join(row))
