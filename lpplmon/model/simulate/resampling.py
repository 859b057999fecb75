"""Paths made of an asset's own returns, in another order or with other signs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError, require_at_least
from lpplmon.model.simulate.paths import BLOCKS, SIGNS, Simulator, generators


@dataclass(frozen=True, eq=False)
class BlockBootstrap(Simulator):
    """Runs of `block` real log returns, joined at random. The last return leads to the first.

    Drift, fat tails and short spells of volatility survive; a bubble's shape does not.
    """

    returns: Floats
    """The asset's log returns, oldest first."""
    block: int = 20
    """The rows in each run."""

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
        require_at_least(1, rows=rows)
        blocks = math.ceil(rows / self.block)
        streams = generators(paths, seed, BLOCKS)
        starts = np.array([rng.integers(len(self.returns), size=blocks) for rng in streams])
        picks = (starts[..., None] + np.arange(self.block)).reshape(len(starts), -1)[:, : rows - 1]
        return np.pad(self.returns.take(picks, mode="wrap").cumsum(axis=1), ((0, 0), (1, 0)))


def random_sign_paths(log_prices: Floats, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
    """Surrogates of these log prices, a row for each path, from the same first price.

    Each keeps the mean return and the size of every row's departure from it, and gives each
    departure a random sign: the same volatility on the same dates, with nothing to foresee.
    `paths` is a count, or the paths' numbers. A path's signs depend only on its number and `seed`.
    """
    returns = np.diff(log_prices)
    drift = returns.mean() if len(returns) else 0.0
    heads = np.array([rng.random(len(returns)) < 0.5 for rng in generators(paths, seed, SIGNS)])
    steps = drift + np.where(heads, returns - drift, drift - returns)
    return log_prices[0] + np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
