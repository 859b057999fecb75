from dataclasses import replace

import numpy as np
import pytest

from lpplmon.analysis.explanation.scenarios import tc_scenarios
from lpplmon.model.lppl.clusters import cluster, silhouette
from lpplmon.model.lppl.fitter import fit_windows
from tests.series import random_walk

PRICES = random_walk(700)


def fits_at(*points):
    fits = fit_windows(PRICES.log[None, -100:])
    return [replace(fits, rows=rows, horizon=np.array([float(tc)])) for rows, tc in points]


def test_silhouette_matches_a_case_worked_by_hand():
    points = np.array([[0.0], [2], [10], [14], [30]])
    expected = (10 / 12 + 8 / 10 + 5 / 9 + 9 / 13 + 0) / 5
    assert silhouette(points, np.array([0, 0, 1, 1, 2])) == pytest.approx(expected)


@pytest.mark.parametrize("groups", [2, 3, 5])
def test_the_number_of_clusters_is_found(groups):
    truth = np.repeat(np.arange(groups), 12)
    points = np.random.default_rng(0).normal(100 * truth[:, None], 5, (len(truth), 2))
    labels, score = cluster(points, seed=0)
    assert len(set(labels)) == len(set(zip(labels, truth, strict=True))) == groups and score > 0.8


def test_scenarios_give_each_clusters_means_largest_first():
    nested = fits_at((100, 8), (110, 12), (590, 100), (600, 100), (610, 100))
    large, small = tc_scenarios(PRICES, nested).scenarios
    assert (large.horizon, large.spread, large.fits, large.share) == (100, 0, 3, 0.6)
    assert (small.horizon, small.spread, small.start) == (10, 2, PRICES.times[-105])
    assert small.tc == PRICES.times[-1] + np.timedelta64(14, "D")


@pytest.mark.parametrize("count", [0, 1, 3])
def test_few_fits_make_one_scenario_or_none(count):
    found = tc_scenarios(PRICES, fits_at(*[(100 + 200 * i, 10) for i in range(count)]))
    assert len(found.to_frame()) == min(count, 1)
    assert ("no scenario" in found.summary()) == (count == 0)
