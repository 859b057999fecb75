"""What the benchmarks share: clocks, and simulated markets."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

Row = tuple[str, ...]
"""The work comes first, and what was measured last."""

Size = TypeVar("Size")


def sized(full: Size, small: Size) -> Size:
    """`small` under `scripts/benchmark --small`."""
    return small if os.environ.get("LPPLMON_BENCHMARK_SMALL") else full


class Cost(NamedTuple):
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.{1 if self.seconds < 30 else 0}f} s, {self.gigabytes:.2f} GB"


def seconds(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest time of some runs."""
    times = []
    for _ in range(repeats):
        started = clock()
        work()
        times.append(clock() - started)
    return min(times)


cpu_seconds = partial(seconds, clock=time.process_time)


# A child's peak memory starts from its parent's size, so a small parent stands in between.
_PARENT = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def python_cost(folder: Path, *arguments: object) -> Cost:
    """The wall time and peak memory of a Python process, whose store and cache are in `folder`."""
    unset = "LPPLMON_DB", "PYTHONDONTWRITEBYTECODE"
    environment = {key: value for key, value in os.environ.items() if key not in unset}
    environment["LPPLMON_CACHE"] = str(folder / "cache")
    command = [sys.executable, "-S", "-c", _PARENT, sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    took, kilobytes = map(float, done.stdout.split())
    return Cost(took, kilobytes * 1024 / 1e9)


def command_cost(folder: Path, *arguments: object) -> Cost:
    """The same for one `lpplmon` command, start-up included."""
    return python_cost(folder, "-m", "lpplmon", *arguments)


def simulated_market(assets: int, rows: int) -> pd.DataFrame:
    """Random walks with drift and heavy tails, one to a column, on weekdays."""
    returns = 0.0004 + 0.008 * np.random.default_rng(0).standard_t(5, (rows, assets))
    return pd.DataFrame(
        100 * np.exp(returns.cumsum(axis=0)),
        index=pd.bdate_range(end="2020-12-31", periods=rows, name="date", unit="s"),
        columns=[f"S{number:05}" for number in range(assets)],
    )
