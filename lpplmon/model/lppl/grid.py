"""The tables that turn a grid search into two matrix products. They depend on no price."""

import math
from dataclasses import dataclass

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.kernels import MIN_TAU, Bounds, Nodes, Singles, Tables

_SPACING = (0.5, 0.24, 0.75)  # of ln horizon, beta and omega
_INSIDE_HORIZONS = 12


@dataclass(frozen=True)
class Grid:
    """Points across a box, and at each an orthonormal basis of the curves it allows."""

    bounds: Bounds
    shape: tuple[int, int, int]
    points: Floats
    nodes: Nodes
    pack: Floats | None
    """Maps a window's rows onto the nodes; None where the nodes are the rows."""
    tables: Tables

    @property
    def nbytes(self) -> int:
        tables = self.pack, *self.tables, self.points
        return sum(table.nbytes for table in tables if table is not None)


def build_grids(rows: int, box: SearchBox) -> tuple[Grid, ...]:
    """One grid for tc a row or more ahead, and one for tc nearer or inside the window."""
    nearest, furthest = box.horizon
    grids = []
    if furthest >= 1:
        reach = math.log(max(nearest, 1)), math.log(furthest)
        grids.append(_build(rows, box, reach, linear_reach=False))
    if nearest < 1:
        grids.append(_build(rows, box, (nearest, min(furthest, 1)), linear_reach=True))
    return tuple(grids)


def quadrature(rows: int, count: int) -> tuple[Nodes, Floats]:
    """Gauss quadrature for sums over rows, in u = ln(1 + rows before the end).

    Every curve with tc ahead is smooth in u, so least squares on these few nodes has the same
    solution as on all rows. Also returns the orthonormal map from rows to nodes.
    """
    u = np.log(np.arange(rows, 0, -1.0))
    polynomials = np.empty((count, rows))
    polynomials[0] = rows**-0.5
    for degree in range(1, count):
        lower, next_one = polynomials[:degree], u * polynomials[degree - 1]
        for _ in range(2):  # once leaves rounding errors that grow with the degree
            next_one -= (lower @ next_one) @ lower
        polynomials[degree] = next_one / np.linalg.norm(next_one)
    places, rotation = np.linalg.eigh((polynomials * u) @ polynomials.T)
    pack = polynomials.T @ rotation
    return Nodes(np.expm1(places), pack.sum(axis=0)), pack


def _build(rows: int, box: SearchBox, reach: tuple[float, float], *, linear_reach: bool) -> Grid:
    ranges = reach, box.beta, box.omega
    counts = [
        1 if low == high else max(round((high - low) / spacing) + 1, 3)
        for (low, high), spacing in zip(ranges, _SPACING, strict=True)
    ]
    if linear_reach:
        counts[0] = min(counts[0], _INSIDE_HORIZONS)
    axes = [np.linspace(*ends, count) for ends, count in zip(ranges, counts, strict=True)]

    # Enough nodes for the fastest oscillation, in whole vectors. A tc inside the window is a
    # kink that no quadrature follows.
    count = 16 * math.ceil((0.36 * max(box.omega[1], 10) * math.log(rows) + 4) / 16)
    nodes, pack = Nodes(np.arange(rows - 1, -1, -1.0), np.ones(rows)), None
    if count < rows and not linear_reach:
        nodes, pack = quadrature(rows, count)

    horizons = axes[0] if linear_reach else np.exp(axes[0])
    slabs = [_orthonormal(nodes, horizon, axes[1], axes[2]) for horizon in horizons]
    basis = np.concatenate([basis for basis, _ in slabs], axis=1).reshape(-1, len(nodes.back))
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    to_slopes = np.empty((3, 3, 0), np.float32)
    if box.min_damping:
        inverses = np.linalg.pinv(np.concatenate([triangle for _, triangle in slabs]))
        inverses[:, 1:] *= (box.min_damping * points[:, 2] / points[:, 1])[:, None, None]
        to_slopes = inverses.transpose(1, 2, 0).astype(np.float32, order="C")
    low, high = ((float(a), float(b), float(c)) for a, b, c in zip(*ranges, strict=True))
    return Grid(
        Bounds(low, high, linear_reach, float(box.min_damping)),
        (counts[0], counts[1], counts[2]),
        points,
        nodes,
        pack,
        Tables(basis, to_slopes, np.abs(to_slopes).sum(axis=(0, 1))),
    )


def _orthonormal(
    nodes: Nodes, horizon: float, betas: Floats, omegas: Floats
) -> tuple[Singles, Floats]:
    """QR factors of the three centred columns, at each beta and omega for one horizon."""
    ln = np.log(np.maximum(np.abs(horizon + nodes.back), MIN_TAU))
    power = nodes.weight * np.exp(betas[:, None, None] * ln)
    phase = omegas[:, None] * ln
    constant = nodes.weight / np.linalg.norm(nodes.weight)
    units: list[Floats] = []
    triangle = np.zeros((len(betas), len(omegas), 3, 3))
    for k, column in enumerate((power, power * np.cos(phase), power * np.sin(phase))):
        column = column - (column @ constant)[..., None] * constant
        for j, unit in enumerate(units):
            triangle[..., j, k] = np.vecdot(column, unit)
            column = column - triangle[..., j, k, None] * unit
        length = np.sqrt(np.vecdot(column, column))
        triangle[..., k, k] = length
        units.append(column / np.where(length > 0, length, np.inf)[..., None])
    basis = np.stack(np.broadcast_arrays(*units), dtype=np.float32)
    return basis.reshape(3, -1, len(ln)), triangle.reshape(-1, 3, 3)
