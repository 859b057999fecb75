"""Paths made of an asset's own returns, in another order."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.model.simulate.paths import BLOCKS, generators


@dataclass(frozen=True, eq=False)
class BlockBootstrap:
    """Runs of `block` real log returns, joined at random. The last return leads to the first.

    Drift, fat tails and short spells of volatility survive; a bubble's shape does not.
    """

    returns: Floats
    block: int = 20

    def __post_init__(self) -> None:
        require_at_least(1, block=self.block)
        object.__setattr__(self, "returns", np.array(self.returns, np.float64))
        if self.returns.ndim != 1 or not np.isfinite(self.returns).all():
            raise InputError("returns must be one series of finite numbers")
        if len(self.returns) < 2 * self.block:
            raise InputError(
                f"a block of {self.block} needs {2 * self.block} returns, "
                f"and there are {len(self.returns)}"
            )

    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        """Log prices from 0, a row for each path."""
        require_at_least(1, rows=rows)
        blocks = math.ceil(rows / self.block)
        starts = np.array(
            [
                rng.integers(len(self.returns), size=blocks)
                for rng in generators(paths, seed, BLOCKS)
            ]
        )
        picks = (starts[..., None] + np.arange(self.block)).reshape(len(starts), -1)[:, : rows - 1]
        return np.pad(self.returns.take(picks, mode="wrap").cumsum(axis=1), ((0, 0), (1, 0)))
