import numpy as np
import pytest
from arch.univariate import GARCH

from lpplmon.core.errors import InputError
from lpplmon.model.simulate.garch import PAPER_GARCH, Garch, GarchFitError, fit_garch


def test_the_recursion_matches_arch():
    model, shocks = PAPER_GARCH, np.random.default_rng(0).standard_normal(400)
    parameters = [model.constant, model.arch, model.garch]
    theirs, _ = GARCH().simulate(parameters, 400, lambda size: shocks, burn=0)
    assert model.returns(shocks[None])[0] == pytest.approx(model.mu + theirs, rel=1e-10)


def test_a_path_depends_only_on_its_seed_and_number():
    paths = PAPER_GARCH.simulate(50, 5, seed=3)
    assert np.array_equal(PAPER_GARCH.simulate(50, [4, 1], seed=3), paths[[4, 1]])
    assert not np.array_equal(PAPER_GARCH.simulate(50, 5, seed=4), paths)


def test_paths_keep_the_drift_and_the_volatility():
    model = Garch(mu=1e-3, constant=1e-5, arch=0.05, garch=0.85, dof=7)
    returns = np.diff(model.simulate(1000, 200))
    assert (returns.mean(), returns.std()) == pytest.approx((1e-3, 0.01), rel=0.05)


def test_a_fit_recovers_the_model():
    model = Garch(mu=6e-4, constant=2e-6, arch=0.08, garch=0.9, dof=7)
    found = fit_garch(model.simulate(20_000, 1)[0])
    assert found.mu == pytest.approx(6e-4, abs=3 * model.volatility / 20_000**0.5)
    assert (found.arch, found.dof) == pytest.approx((0.08, 7), rel=0.2)
    assert (found.garch, found.caveat) == (pytest.approx(0.9, abs=0.02), None)


@pytest.mark.parametrize("nudge", range(4))
def test_volatility_that_never_settles_is_reported(nudge):
    """From one start, the last digits of these returns decide where the optimiser ends."""
    growing = np.random.default_rng(0).normal(0, np.geomspace(1e-3, 0.1, 3000))
    assert "GARCH" in fit_garch(growing.cumsum() * (1 + nudge * 1e-14)).caveat


@pytest.mark.parametrize("sign", [1, -1])
def test_paths_have_the_mean_return_of_an_asset_that_crashes(sign):
    returns = np.diff(Garch(1e-3, 2e-6, 0.08, 0.9, 7).simulate(10_000, 1)[0])
    returns[::100] -= 0.08
    model = fit_garch(np.append(0, sign * returns.cumsum()))
    assert model.mu == pytest.approx(sign * returns.mean()) and "drift" not in (model.caveat or "")
    assert np.diff(model.simulate(2000, 200)).mean() == pytest.approx(model.mu, abs=1e-4)


@pytest.mark.parametrize(
    ("log_prices", "reason"),
    [
        (np.zeros(100), "needs 250 returns"),
        (np.zeros(1000), "most returns are zero"),
        (np.random.default_rng(0).standard_cauchy(2000).cumsum() / 1e3, "implausible|converge"),
    ],
)
def test_a_fit_that_cannot_be_trusted_is_refused(log_prices, reason):
    with pytest.raises(GarchFitError, match=reason):
        fit_garch(log_prices)


def test_an_explosive_model_is_refused():
    with pytest.raises(InputError, match="sum below 1"):
        Garch(0, 1e-6, 0.2, 0.9, 7)
