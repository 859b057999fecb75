"""Adaptive importance sampling of an average over a standard normal, by a mixture of normals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from lpplmon.core.arrays import Floats

_COMPONENTS = 6  # enough to follow a curved ridge, or a phase that wraps around
_DEFENCE = 0.15  # the share still drawn from the standard normal, which bounds every weight
_LEADERS = 100  # this many of the heaviest points count equally, so that no single one steers
_EM_STEPS = 8
_SHRINKAGE = 8  # each covariance leans to the common one as if by this many points
_INFLATION = 1.3  # too wide costs a little; too narrow costs a lot


@dataclass(frozen=True)
class Proposal:
    """A mixture of normals. `roots` are the Cholesky factors of their covariances."""

    shares: Floats
    means: Floats
    roots: Floats

    @classmethod
    def standard(cls, axes: int) -> "Proposal":
        return cls(np.ones(1), np.zeros((1, axes)), np.eye(axes)[None])

    @classmethod
    def fitted(cls, points: Floats, log_weights: Floats, rng: np.random.Generator) -> "Proposal":
        """The proposal that follows these weighted points, by expectation-maximisation."""
        weights = softmax(np.minimum(log_weights, np.sort(log_weights)[-_LEADERS]))
        centres = points[rng.choice(len(points), _COMPONENTS, replace=False, p=weights)]
        membership = softmax(-np.square(points - centres[:, None]).sum(axis=2), axis=0)
        for _ in range(_EM_STEPS):
            mixture = cls._matching(points, membership * weights)
            membership = softmax(mixture._log_terms(points), axis=0)
        standard = cls.standard(points.shape[1])
        return cls(
            np.r_[_DEFENCE, (1 - _DEFENCE) * mixture.shares],
            np.r_[standard.means, mixture.means],
            np.r_[standard.roots, math.sqrt(_INFLATION) * mixture.roots],
        )

    @classmethod
    def _matching(cls, points: Floats, weights: Floats) -> "Proposal":
        """The mixture with the moments of `points`, under a row of weights for each component."""
        weights = weights + np.finfo(float).tiny
        shares = weights.sum(axis=1)
        means = weights @ points / shares[:, None]
        offsets = points - means[:, None]
        scatter = (weights[:, :, None] * offsets).mT @ offsets
        lean = _SHRINKAGE * np.square(weights.sum(axis=0)).sum()
        covariances = (scatter + lean * scatter.sum(axis=0)) / (shares + lean)[:, None, None]
        return cls(shares, means, np.linalg.cholesky(covariances))

    def _log_terms(self, points: Floats) -> Floats:
        """For each component, the log of its share times its density, less a constant."""
        terms = [
            math.log(share)
            - np.log(root.diagonal()).sum()
            - np.square((points - mean) @ np.linalg.inv(root).T).sum(axis=1) / 2
            for share, mean, root in zip(self.shares, self.means, self.roots, strict=True)
        ]
        return np.array(terms)

    def draw(self, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points as (draws, axes), and the log of their density over the standard normal's."""
        components = rng.choice(len(self.shares), draws, p=self.shares)
        points = rng.standard_normal((draws, self.means.shape[1]))
        for number, (mean, root) in enumerate(zip(self.means, self.roots, strict=True)):
            points[components == number] = mean + points[components == number] @ root.T
        log_density = logsumexp(self._log_terms(points), axis=0)
        return points, log_density + np.square(points).sum(axis=1) / 2


@dataclass(frozen=True)
class Estimate:
    """The log of an integral, and how far to trust it."""

    log_integral: float
    standard_error: float
    effective_draws: float
    weights: Floats

    @classmethod
    def of(cls, log_weights: Floats) -> "Estimate":
        weights, draws = softmax(log_weights), len(log_weights)
        return cls(
            log_integral=float(log_weights.max() - math.log(draws * weights.max())),
            standard_error=float(weights.std(ddof=1) * math.sqrt(draws)),
            effective_draws=float(1 / np.square(weights).sum()),
            weights=weights,
        )
