"""The tables with which a window is scored at every point of a grid. They depend on no price."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpplmon.core.arrays import Floats
from lpplmon.model.blas import single_threaded_blas
from lpplmon.model.lanes import SINGLES, whole, zeros
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.curve import MIN_TAU
from lpplmon.model.lppl.kernels import SPACING, Bounds, Nodes, Singles, Tables

_INSIDE_HORIZONS = 12
_FEW_NODES = 32
_NODES_PER_RADIAN = 0.36  # of the fastest oscillation's phase across the window


class Quadrature(NamedTuple):
    """Weighted nodes on which least squares has the same solution as on a window's rows."""

    nodes: Nodes
    few: Nodes
    """Fewer nodes, which serve as well up to `slow_omega`."""
    slow_omega: float
    pack: Floats
    """Maps rows onto the few nodes, then onto the nodes. Empty where the nodes are the rows."""


@dataclass(frozen=True)
class Grid:
    """Points across a box, and the tables that score a window at each."""

    bounds: Bounds
    shape: tuple[int, int, int]
    axes: Floats
    """The values of reach, beta and omega, one to a row."""
    rule: Quadrature
    tables: Tables

    @property
    def nodes(self) -> Nodes:
        return self.rule.nodes

    @property
    def pack(self) -> Floats | None:
        """Maps a window's rows onto the nodes; None where the nodes are the rows."""
        return self.rule.pack[:, len(self.rule.few.back) :] if self.rule.pack.size else None

    @property
    def points(self) -> Floats:
        axes = (axis[:count] for axis, count in zip(self.axes, self.shape, strict=True))
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)

    @cached_property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in (self.rule.pack, *self.tables))


def build_grids(rows: int, box: SearchBox) -> tuple[Grid, ...]:
    """One grid for tc a row or more ahead, and one for tc nearer or inside the window."""
    nearest, furthest = box.horizon
    grids = []
    with single_threaded_blas():
        if furthest >= 1:
            reach = math.log(max(nearest, 1)), math.log(furthest)
            grids.append(_build(rows, box, reach, linear_reach=False))
        if nearest < 1:
            grids.append(_build(rows, box, (nearest, min(furthest, 1)), linear_reach=True))
    return tuple(grids)


def every_row(rows: int) -> Nodes:
    return Nodes(np.arange(rows - 1, -1, -1.0), np.ones(rows))


@lru_cache(maxsize=2)  # one window is often fitted in many boxes
def quadrature(rows: int, count: int) -> Quadrature:
    """Gauss quadrature for sums over rows, in u = ln(1 + rows before the end).

    Every curve with tc ahead is smooth in u, which is why `count` nodes can stand for all rows.
    """
    u = np.log(np.arange(rows, 0, -1.0))
    polynomials, jacobi = np.zeros((count + 1, rows)), np.zeros((count + 1, count))
    polynomials[0] = rows**-0.5
    for k in range(count):
        lower, higher = polynomials[: k + 1], u * polynomials[k]
        last_two = lower[-2:] @ higher
        higher -= last_two @ lower[-2:]
        higher -= (lower @ higher) @ lower  # or rounding errors would grow with the degree
        jacobi[k : k + 2, k] = last_two[-1], math.sqrt(higher @ higher)
        polynomials[k + 1] = higher / jacobi[k + 1, k]

    few = _FEW_NODES if count > _FEW_NODES else 0
    pack, rules = zeros((rows, few + count)), []
    for size, columns in ((count, pack[:, few:]), (few, pack[:, :few])):
        places, rotation = np.linalg.eigh(jacobi[:size, :size])
        columns[:] = polynomials[:size].T @ rotation
        rules.append(Nodes(np.expm1(places), columns.sum(axis=0)))
    # Up to this omega, found by trial, the few nodes give each curve to within a millionth.
    return Quadrature(rules[0], rules[1], few / (u[0] - 1.4), pack)


def _build(rows: int, box: SearchBox, reach: tuple[float, float], *, linear_reach: bool) -> Grid:
    ranges = reach, box.beta, box.omega
    counts = [
        1 if low == high else max(round((high - low) / spacing) + 1, 3)
        for (low, high), spacing in zip(ranges, SPACING, strict=True)
    ]
    if linear_reach:
        counts[0] = min(counts[0], _INSIDE_HORIZONS)
    axes = np.zeros((3, max(counts)))
    for axis, ends, count in zip(axes, ranges, counts, strict=True):
        axis[:count] = np.linspace(*ends, count)
    reaches, betas, omegas = (axis[:count] for axis, count in zip(axes, counts, strict=True))

    # Enough nodes for the fastest oscillation, in whole vectors. A tc inside the window is a
    # kink that no quadrature follows.
    radians = max(box.omega[1], 10) * math.log(rows)
    count = whole(math.ceil(_NODES_PER_RADIAN * radians + 4), SINGLES)
    rule = Quadrature(every_row(rows), every_row(0), 0.0, np.empty((0, 0)))
    if count < rows and not linear_reach:
        rule = quadrature(rows, count)

    horizons = reaches if linear_reach else np.exp(reaches)
    low, high = ((float(a), float(b), float(c)) for a, b, c in zip(*ranges, strict=True))
    return Grid(
        Bounds(low, high, linear_reach, float(box.min_damping)),
        (counts[0], counts[1], counts[2]),
        axes,
        rule,
        _tables(rule.nodes, horizons, betas, omegas, box.min_damping),
    )


def _tables(
    nodes: Nodes, horizons: Floats, betas: Floats, omegas: Floats, min_damping: float
) -> Tables:
    """Powers depend on no omega and waves on no beta, so each is tabled apart from the other."""
    ln = np.log(np.maximum(np.abs(horizons[:, None] + nodes.back), MIN_TAU))
    constant = nodes.weight / np.linalg.norm(nodes.weight)
    ln -= (ln @ constant**2)[:, None]  # only rescales the powers and shifts the waves
    powers = nodes.weight * np.exp(betas[:, None] * ln[:, None])
    powers /= np.linalg.norm(powers, axis=-1, keepdims=True)
    trends = powers - (powers @ constant)[..., None] * constant
    spread = np.linalg.norm(trends, axis=-1, keepdims=True)
    trends /= spread

    count, size = len(omegas), len(constant)
    waves = zeros((len(horizons), size, whole(2 * count, SINGLES)), np.float32)
    weights = np.stack([constant * powers, trends * powers, powers * powers], axis=1)
    sums = np.empty((4, len(horizons), len(betas), count), complex)
    for k, (by_node, weight) in enumerate(zip(ln, weights, strict=True)):
        turns = _turns(by_node, omegas)
        waves[k, :, :count], waves[k, :, count : 2 * count] = turns.imag, turns.real
        sums[:3, k] = (weight @ turns.view(float)).view(complex)
        sums[3, k] = (weight[2] @ np.square(turns, out=turns).view(float)).view(complex)

    # The Cholesky factor of the waves' Gram matrix, once the constant and the trend are taken out.
    level, trend, plain, squared = sums
    sin_sin, cos_cos = -plain.real - squared.real / 2, -plain.real + squared.real / 2
    sin_scale = _inverse_length(sin_sin, level.imag, trend.imag)
    cos_sin = (squared.imag / 2 - level.real * level.imag - trend.real * trend.imag) * sin_scale
    cos_scale = _inverse_length(cos_cos, level.real, trend.real, cos_sin)
    least_trend = (min_damping * omegas / betas[:, None]) ** 2
    factors = trend.imag, sin_scale, trend.real, cos_sin, cos_scale, 1 / spread, least_trend
    by_omega = np.stack(np.broadcast_arrays(*factors), axis=2)
    return Tables(_in_vectors(powers), _in_vectors(trends), waves, _in_vectors(by_omega))


def _turns(ln: Floats, omegas: Floats) -> NDArray[np.complex128]:
    """exp(i omega ln) - 1. The 1 is taken off so that float32 keeps the shape of a slow wave."""
    turns = np.empty((len(ln), len(omegas)), complex)
    turns[:, 0] = np.exp(1j * omegas[0] * ln)
    turns[:, 1:] = np.exp(1j * np.ptp(omegas[:2]) * ln)[:, None]
    np.cumprod(turns, axis=1, out=turns)
    turns -= 1
    return turns


def _inverse_length(square: Floats, *projections: Floats) -> Floats:
    """Of a column less its projections; zero where too little is left to tell from rounding."""
    left = square - sum(projection**2 for projection in projections)
    return 1 / np.sqrt(np.where(left > 1e-10 * square + 1e-13, left, np.inf))


def _in_vectors(table: Floats) -> Singles:
    padded = zeros((*table.shape[:-1], whole(table.shape[-1], SINGLES)), np.float32)
    padded[..., : table.shape[-1]] = table
    return padded
