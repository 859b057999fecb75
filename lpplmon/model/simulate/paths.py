"""What every simulator shares: its one method, and a stream of draws for each path."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import require_at_least

GARCH, NOISE, SHAPE, BLOCKS, SIGNS = range(5)  # under one seed, each has a stream of its own


class Simulator(ABC):
    """Anything that draws paths: `Garch`, `Bubbles` and their like."""

    __slots__ = ()

    @abstractmethod
    def simulate(self, rows: int, paths: int | Iterable[int], *, seed: int = 0) -> Floats:
        """Log prices, one path to a row of the array. Those with no bubble start from 0.

        Args:
            rows: The length of each path.
            paths: How many paths to draw, or the numbers of those to draw. A path depends only
                on its number and the seed.
            seed: The random seed.
        """


def generators(paths: int | Iterable[int], seed: int, stream: int) -> list[np.random.Generator]:
    require_at_least(0, seed=seed)
    numbers = range(paths) if isinstance(paths, int) else list(paths)
    require_at_least(1, paths=paths if isinstance(paths, int) else len(numbers))
    return [np.random.default_rng([seed, number, stream]) for number in numbers]
