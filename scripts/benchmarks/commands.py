"""Whole commands on one asset, as a user times them, in seconds and in starts."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tools import Cost, Row, command_cost, python_cost, sized

ROOT = Path(__file__).resolve().parents[2]
REPEATS = sized(2, 1)
COMMANDS = (
    "check",
    "fit",
    "explain",
    "explain --dates",
    "scan --strategy confidence",
    "scan --strategy shu-zhu",
    "scan --strategy sornette-2015",
)


def prices() -> tuple[str, str]:
    """The DAX, which the project may not hold, or else a sample."""
    dax = (ROOT / os.environ.get("LPPLMON_TEST_DATA", "../shared") / "prices/dax.csv").resolve()
    return (str(dax), "the DAX") if dax.is_file() else ("sample:nasdaq", "`sample:nasdaq`")


def empty(folder: Path) -> None:
    """Remove the store and the cache of results. Compiled code is kept elsewhere."""
    shutil.rmtree(folder)
    folder.mkdir()


def warm_cost(folder: Path, *arguments: str) -> Cost:
    """The best of some runs into an empty store, after one that may compile."""
    costs = []
    for _ in range(1 + REPEATS):
        empty(folder)
        costs.append(command_cost(folder, *arguments))
    return min(costs[1:])


def measure() -> Iterator[Row]:
    source, asset = prices()
    with TemporaryDirectory() as name:
        folder = Path(name)
        start = min(python_cost(folder, "-c", "import numpy, pandas, numba") for _ in range(5))

        def row(work: str, cost: Cost) -> Row:
            starts = cost.seconds / start.seconds
            return work, f"{cost.seconds:.1f} s, {starts:.1f} starts, {cost.gigabytes:.2f} GB"

        yield "A start", f"{start.seconds:.2f} s"
        yield row("`--help`", warm_cost(folder, "--help"))
        for command in COMMANDS:
            yield row(f"`{command}` of {asset}", warm_cost(folder, *command.split(), source))
        empty(folder)
        replay = "replay", source, *sized((), ("--step=25",))
        yield row(f"`replay` of {asset}, with surrogates", command_cost(folder, *replay))
        again = min(command_cost(folder, *replay) for _ in range(REPEATS))
        yield row("The same `replay` a second time, into the same store", again)
