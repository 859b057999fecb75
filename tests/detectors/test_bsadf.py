import numpy as np
import pytest

from lpplmon.core.errors import InputError
from lpplmon.detectors.base import Windows
from lpplmon.detectors.bsadf import BSADFDetector
from lpplmon.model.unit_root.explosive import adf_sequences, largest, rolling_bsadf
from lpplmon.strategy import load_strategy


def batch(paths):
    return Windows(paths, np.arange(-5, len(paths) - 5).astype("datetime64[D]"))


def test_the_score_is_the_windows_bsadf_less_its_critical_value():
    paths = np.random.default_rng(0).normal(size=(3, 100)).cumsum(axis=1)
    readings = BSADFDetector(window=100, lags=1).read(batch(paths))
    expected = [adf_sequences(path, 19, 1).bsadf[-1] for path in paths]
    np.testing.assert_allclose(readings.score + readings.details["critical"], expected)


@pytest.mark.parametrize(
    ("critical", "span", "lags"),
    [("simulated", 1, 0), ("simulated", 12, 0), ("bootstrap", 1, 1), ("bootstrap", 12, 0)],
)
def test_false_alarms_come_at_about_the_stated_rate(critical, span, lags):
    rows, count = (60, 500) if critical == "bootstrap" else (100, 1000)
    steps = np.random.default_rng(5).standard_t(5, (count, rows + span))
    paths = 0.01 * (steps[:, 1:] + 0.3 * lags * steps[:, :-1]).cumsum(axis=1)
    draws = 99 if critical == "bootstrap" else 5000
    detector = BSADFDetector(window=rows, critical=critical, span=span, lags=lags, paths=draws)
    bar = detector.read(batch(paths[:, :rows])).details["critical"]
    alarms = largest(rolling_bsadf(paths, rows, detector.shortest(rows), lags)) > bar
    # A residual times a normal draw has fatter tails than a residual, so the bootstrap errs low.
    assert (0.02 if critical == "bootstrap" else 0.03) < alarms.mean() < 0.07


def test_a_crash_is_explosive_too_unless_the_rise_is_asked_for():
    boom = np.random.default_rng(1).normal(0, 0.01, 750).cumsum() + 1.03 ** np.arange(-749, 1)
    windows = batch(np.array([boom, -boom]))
    assert load_strategy("bsadf").detector.read(windows).verdicts.tolist() == [True, True]
    assert load_strategy("rising-bsadf").detector.read(windows).score.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"min_window": 800}, "needs 800 rows"),
        ({"min_window": 8, "lags": 3}, "at least 10 with 3 lags"),
        ({"level": 95}, "level"),
        ({"level": 0.999, "paths": 100}, "at least 999 paths"),
        ({"window": 50_000, "span": 5000}, "at most"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        BSADFDetector(**settings)
