"""Whole commands, as a user times them, with the kernels already compiled."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tools import Cost, Row, command_cost


def cost(*arguments: str, repeats: int = 1) -> Cost:
    costs = []
    for _ in range(repeats):
        with TemporaryDirectory() as name:
            costs.append(command_cost(Path(name), *arguments))
    return min(costs)


def measure() -> list[Row]:
    replay = "replay", "sample:sp500-1950"
    return [
        ("`--help`", "0.5 s", f"{cost('--help', repeats=5).seconds:.2f} s"),
        ("a warm `fit`", "2 s", f"{cost('fit', 'sample:sp500', repeats=5).seconds:.2f} s"),
        ("`replay sample:sp500-1950`, with surrogates", "60 s, 2 GB", str(cost(*replay))),
        ("the same with `--strategy paper`", "20 s, 1 GB", str(cost(*replay, "--strategy=paper"))),
    ]
