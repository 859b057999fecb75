import numpy as np

from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.lppl.tc_interval import horizon_interval
from lpplmon.model.simulate.bubbles import Bubbles


def interval(window, level=0.9):
    return horizon_interval(window, fit_windows(window[None]), SearchBox(), level=level, seed=0)


def test_it_covers_the_truth_about_as_often_as_it_says_and_is_informative():
    family = Bubbles(gain=8, span=400, alpha=0.05)
    truth = np.array([curve.horizon for curve in family.curves(60)])
    near, far = np.transpose([interval(window) for window in family.simulate(400, 60)])
    assert 0.82 <= np.mean((near <= truth) & (truth <= far)) <= 0.97
    assert np.median(far - near) < 80


def test_it_holds_the_estimate_and_widens_with_the_level():
    for window in Bubbles(gain=20).simulate(400, 2):
        (near, far), (nearer, further) = interval(window, 0.5), interval(window, 0.99)
        assert nearer <= near <= fit_windows(window[None]).horizon[0] <= far <= further
        assert further - nearer > far - near


def test_autocorrelation_widens_it():
    def width(alpha):
        same_variance = Bubbles(gain=4, alpha=alpha, sigma=0.02 * np.sqrt(alpha * (2 - alpha)))
        return np.median([np.ptp(interval(window)) for window in same_variance.simulate(400, 3)])

    assert width(0.03) > 3 * width(1)
