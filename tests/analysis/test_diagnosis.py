import math
import re

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

from lpplmon.analysis.diagnosis.diagnose import diagnose
from lpplmon.analysis.diagnosis.parts import ConditionCheck
from lpplmon.analysis.diagnosis.text import condition_row
from lpplmon.core.errors import InputError
from lpplmon.model.lppl.box import SearchBox
from lpplmon.model.lppl.conditions import Conditions
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from lpplmon.model.unit_root.residuals import unit_root
from lpplmon.sources.lookup import open_source
from tests.series import dated, random_walk

TRUTH = Curve(horizon=30, beta=0.5, omega=8, phi=1, A=5, B=0.06, C=0.7)
CLOSES = np.exp(ConfinedLPPL(TRUTH, alpha=0.2, sigma=0.003).simulate(400, 1)[0])


@pytest.fixture(scope="module")
def bubble():
    return diagnose(dated(CLOSES))


def test_a_bubble_qualifies_with_its_own_parameters(bubble):
    best, interval = bubble.best, bubble.interval
    assert bubble.qualified and bubble.inside is best and bubble.excess_sse == 0
    assert (best.curve.horizon, best.curve.omega) == pytest.approx((30, 8), rel=0.1)
    assert interval.earliest <= best.tc <= interval.latest and not interval.open_ended
    assert bubble.tests.df.simulated < 0.01 and bubble.tests.ar_order.schwarz == 1


def test_the_residual_figures_are_those_of_the_residuals(bubble):
    best, residuals = bubble.best, bubble.residuals
    regression = sm.OLS(np.diff(residuals), residuals[:-1]).fit()
    assert (best.alpha, best.alpha_se) == pytest.approx((-regression.params[0], regression.bse[0]))
    assert (1 - best.alpha) ** best.half_life == pytest.approx(0.5)
    assert (best.alpha, best.df, best.pp) == pytest.approx(unit_root(residuals))
    frame = bubble.to_frame()[1:]
    assert (frame.adjusted_return - frame.curve_return).to_numpy() == pytest.approx(
        regression.resid
    )


def test_a_failed_condition_is_named_and_priced():
    found = diagnose(dated(CLOSES), conditions=Conditions(omega=(9, 13)))
    assert found.failed_conditions == ("omega",) and not found.qualified
    assert found.inside.curve.omega >= 9
    assert found.excess_sse == pytest.approx(found.inside.sse / found.best.sse - 1)
    assert found.excess_sse > 0
    assert "Failed: omega" in found.summary() and "9 to 13" in found.summary()


def test_a_random_walk_passes_the_tabulated_test_but_not_the_simulated_one():
    found = diagnose(random_walk(750))
    assert found.tests.pp.tabulated < 0.01 and found.tests.pp.simulated > 0.05
    text = " ".join(found.summary().split())
    assert "weak evidence" in text and "one test, of one window" in text

    assert np.ptp(found.interval.horizons) > 100
    window = [str(time)[:10] for time in found.prices.times[[-1, 0]]]
    assert re.findall(r"\d{4}-\d\d-\d\d", text) == window, "no tc is given to the day"


def test_a_well_dated_tc_is_given_to_the_day(bubble):
    text = " ".join(bubble.summary().split())
    assert f"between {str(bubble.interval.earliest)[:10]} and" in text
    assert "pass the LPPL bubble test" in text and "weak evidence" not in text


def test_a_falling_curve_is_given_no_interval_in_words():
    text = diagnose(dated(1 / CLOSES)).summary()
    assert "curve falls" in " ".join(text.split()) and "% interval" not in text


@pytest.mark.parametrize(
    ("value", "required", "shown"),
    [
        (0.90004, "0.1 to 0.9", "0.90004"),
        (0.9, "0.1 to 0.9", "0.9"),
        (-2.5704, "below -2.567", "-2.57"),
        (-2.5669, "below -2.567", "-2.5669"),
        (12345, "above 0", "12300"),
    ],
)
def test_rounding_never_puts_a_value_on_the_wrong_side_of_its_limit(value, required, shown):
    assert condition_row(ConditionCheck("beta", value, required, False)).value == shown


def test_any_condition_of_a_detector_is_checked():
    conditions = Conditions(beta=None, min_damping=50, lomb=0.05)
    found = diagnose(dated(CLOSES), conditions=conditions)
    assert [check.name for check in found.checks] == ["B", "omega", "C", "damping", "df", "pp"]
    assert "Failed: damping" in found.summary() and "at least 50" in found.summary()


def test_a_seven_day_market_counts_all_days_and_needs_no_simulation():
    found = diagnose(dated(CLOSES, freq="D"))
    assert found.tests.null == "shipped"
    days = (found.best.tc - found.prices.times[-1]) / np.timedelta64(1, "D")
    assert (found.box.horizon, days) == ((1, 365), round(found.best.curve.horizon))


@pytest.mark.parametrize(
    ("closes", "reason"), [(np.full(50, 3.0), "flat"), (1.01 ** np.arange(50), "singular")]
)
def test_a_failed_fit_has_a_reason_and_no_figures(closes, reason):
    found = diagnose(dated(closes))
    assert reason in found.failure and reason in found.summary()
    assert found.failed_conditions == ("fit",) and not found.qualified
    assert found.to_dict()["sse"] is None and math.isnan(found.excess_sse)
    assert np.isnan(found.residuals).all()


@settings(max_examples=10)
@given(st.lists(st.sampled_from([1.0, 1.0, 1.0, 1.01, 50.0]), min_size=24, max_size=24))
def test_any_prices_give_a_consistent_diagnosis(closes):
    found = diagnose(dated(closes))
    assert found.summary() == diagnose(dated(closes)).summary()
    if found.failure is None:
        assert found.residuals @ found.residuals == pytest.approx(found.best.sse, rel=1e-6)


@pytest.mark.parametrize(
    ("setting", "options"),
    [("level", {"level": 90}), ("seed", {"seed": -1}), ("horizon", {"box": SearchBox((-5, 9))})],
)
def test_an_impossible_setting_is_named(setting, options):
    with pytest.raises(InputError, match=setting):
        diagnose(dated(CLOSES), **options)


def test_the_run_up_to_1987(shared):
    prices = open_source(shared / "prices/sp500.csv").prices().between("1984-01-03", "1987-09-30")
    found = diagnose(prices)
    assert found.failed_conditions == ("omega", "C")
    assert (found.best.sse, found.best.pp) == pytest.approx((1.1308, -3.996), abs=1e-3)
    assert (found.inside.sse, found.inside.pp) == pytest.approx((1.1926, -3.945), abs=1e-3)
