"""What the benchmarks share: clocks, and simulated markets."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

Row = tuple[str, str, str]
"""The work, its target and what was measured."""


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


def command_cost(folder: Path, *arguments: object) -> Cost:
    """The wall time and peak memory of one `lpplmon` command, start-up included."""
    # A child's peak starts from its parent's size, so a small parent stands in between.
    parent = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", parent, sys.executable, "-m", "lpplmon"]
    environment = {key: value for key, value in os.environ.items() if key != "LPPLMON_DB"}
    started = time.perf_counter()
    done = subprocess.run(
        [*command, *map(str, arguments)], cwd=folder, env=environment, capture_output=True
    )
    if done.returncode:
        sys.exit(done.stderr.decode())
    return Cost(time.perf_counter() - started, int(done.stdout) * 1024 / 1e9)


def simulated_market(assets: int, rows: int) -> pd.DataFrame:
    """Random walks with drift and heavy tails, one to a column, on weekdays."""
    returns = 0.0004 + 0.008 * np.random.default_rng(0).standard_t(5, (rows, assets))
    return pd.DataFrame(
        100 * np.exp(returns.cumsum(axis=0)),
        index=pd.bdate_range(end="2020-12-31", periods=rows, name="date", unit="s"),
        columns=[f"S{number:05}" for number in range(assets)],
    )
