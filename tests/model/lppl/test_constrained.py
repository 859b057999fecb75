from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.constrained import best_inside
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL

ROWS = 200
TOO_WAVY = Curve(horizon=30, beta=0.5, omega=8, phi=1, A=5, B=0.05, C=1.8)


def sse(window, curve):
    return np.square(window - curve.over(ROWS)).sum()


def least_sse_on_a_grid(window, horizons, betas, omegas):
    points = product(horizons, betas, omegas, np.linspace(0, 6, 16), (0.5, 1))
    shapes = np.array([Curve(*point[:4], 0, 1, point[4]).over(ROWS) for point in points])
    shapes -= shapes.mean(axis=1, keepdims=True)
    explained = np.maximum(shapes @ window, 0) ** 2 / np.square(shapes).sum(axis=1)
    return ROWS * window.var() - explained.max()


@pytest.mark.parametrize("seed", range(3))
def test_it_meets_the_conditions_and_beats_a_plain_grid(seed):
    window = ConfinedLPPL(TOO_WAVY, sigma=0.004).simulate(ROWS, 1, seed=seed)[0]
    curve = best_inside(window, SearchBox(), Conditions())
    assert curve.B > 0 and 0.1 <= curve.beta <= 0.9 and 6 <= curve.omega <= 13
    assert 0.99 < curve.C < 1
    grid = np.geomspace(1, 252, 9), np.linspace(0.1, 0.9, 5), np.linspace(6, 13, 8)
    assert sse(window, curve) <= least_sse_on_a_grid(window, *grid)


def test_held_parameters_stay_held():
    window = TOO_WAVY.over(ROWS)
    curve = best_inside(window, SearchBox((30, 30), (0.5, 0.5), (8, 8)), Conditions(max_c=0.5))
    assert (curve.horizon, curve.beta, curve.omega, curve.C) == pytest.approx((30, 0.5, 8, 0.5))


def test_a_curve_that_meets_the_conditions_is_its_own_best():
    truth = replace(TOO_WAVY, C=0.6)
    assert sse(truth.over(ROWS), best_inside(truth.over(ROWS), SearchBox(), Conditions())) < 1e-10


def test_a_condition_that_is_turned_off_does_not_bind():
    falling, free = -TOO_WAVY.over(ROWS), Conditions(beta=None, omega=None, max_c=None)
    assert pytest.approx(1.8, rel=1e-3) == best_inside(-falling, SearchBox(), free).C
    rising = best_inside(falling, SearchBox(), free)
    assert rising is None or rising.B > 0


def test_there_is_none_for_a_falling_market_or_a_box_outside_the_conditions():
    window = TOO_WAVY.over(ROWS)
    assert best_inside(-window, SearchBox(), Conditions()) is None
    assert best_inside(window, SearchBox(omega=(20, 20)), Conditions()) is None
