"""Adaptive importance sampling on the unit cube, one axis at a time (Lepage's VEGAS)."""

import math
from dataclasses import dataclass

import numpy as np

from lpplmon.arrays import Floats

_BINS = 24
_DEFENCE = 0.25  # the share of each axis that stays uniform, so that no region is starved
_LEADERS = 40  # this many of the heaviest points count equally, so that no single one steers
_EDGE = 1e-12  # quantile functions are infinite or zero at the cube's faces


@dataclass(frozen=True)
class Proposal:
    """On each axis, bins of equal probability: they are narrow where the integrand is large."""

    edges: Floats  # (axes, bins + 1)

    @classmethod
    def uniform(cls, axes: int) -> "Proposal":
        return cls(np.tile(np.linspace(0, 1, _BINS + 1), (axes, 1)))

    @classmethod
    def fitted(cls, points: Floats, log_weights: Floats) -> "Proposal":
        """The proposal that follows these weighted points, given as (axes, draws)."""
        weights = _normalised(np.minimum(log_weights, np.sort(log_weights)[-_LEADERS]))
        edges = cls.uniform(len(points)).edges
        for axis, values in enumerate(points):
            order = np.argsort(values)
            below = (1 - _DEFENCE) * np.cumsum(weights[order]) + _DEFENCE * values[order]
            edges[axis] = np.interp(edges[axis], np.r_[0, below, 1], np.r_[0, values[order], 1])
        return cls(edges)

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points as (axes, draws), and the log of their density."""
        within, bins = np.modf(_BINS * rng.random((len(self.edges), draws)))
        axes, bins = np.arange(len(self.edges))[:, None], bins.astype(np.int64)
        widths = np.diff(self.edges)[axes, bins]
        points = np.clip(self.edges[axes, bins] + within * widths, _EDGE, 1 - _EDGE)
        return points, -np.log(_BINS * widths).sum(axis=0)


@dataclass(frozen=True)
class Estimate:
    """The log of an integral, and how far to trust it."""

    log_integral: float
    standard_error: float
    effective_draws: float
    weights: Floats

    @classmethod
    def of(cls, log_weights: Floats) -> "Estimate":
        weights, draws = _normalised(log_weights), len(log_weights)
        return cls(
            log_integral=float(log_weights.max() - math.log(draws * weights.max())),
            standard_error=float(weights.std(ddof=1) * math.sqrt(draws)),
            effective_draws=float(1 / np.square(weights).sum()),
            weights=weights,
        )


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
