"""What every simulator shares: its one method, and a stream of draws for each path."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import require_at_least

GARCH, NOISE, SHAPE, BLOCKS, SIGNS = range(5)  # under one seed, each has a stream of its own


class Simulator(Protocol):
    """Anything that draws paths: `Garch`, `Bubbles` and their like."""

    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        """Log prices, a row for each path. `paths` is a count, or the paths' numbers.

        A path depends only on the seed and its number, so paths can be drawn in any grouping.
        """


def generators(paths: int | Iterable[int], seed: int, stream: int) -> list[np.random.Generator]:
    require_at_least(0, seed=seed)
    numbers = range(paths) if isinstance(paths, int) else list(paths)
    require_at_least(1, paths=paths if isinstance(paths, int) else len(numbers))
    return [np.random.default_rng([seed, number, stream]) for number in numbers]
