import dataclasses
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import logsumexp

from lpplmon.analysis.bayes.compare_models import compare_models
from lpplmon.core.errors import InputError
from lpplmon.core.workers import Workers
from lpplmon.model.bayes.sampling import Estimate, Proposal
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import Bubbles, ConfinedLPPL
from lpplmon.sources.checks.screening import Screened
from tests.series import dated, random_walk, write_csv

MODELS = ["bs", "jls", "pl", "lppl"]


def ending_at(level, prices):
    return dated(prices.closes * level / prices.closes[-1])


def test_the_window_of_1987(cli, shared):
    window = shared / "prices/sp500.csv", "--start", "1984-01-03", "--end", "1987-09-30"
    outcome = cli("bayes", *window, "--priors", "paper", "--draws", 10_000, "--json")
    expected = {"bs": 3172.22, "jls": 3174.85, "pl": 3173.97, "lppl": 3173.98}
    assert outcome.json["log_marginal_likelihood"] == pytest.approx(expected, abs=0.1)
    assert max(outcome.json["standard_error"].values()) < 0.03
    assert outcome.err == ""


@pytest.mark.parametrize("rows", [30, 400])
@pytest.mark.parametrize("priors", ["paper", "adaptive"])
def test_black_scholes_agrees_with_quadrature(priors, rows):
    prices = random_walk(rows, seed=3)
    r = np.diff(prices.log)
    s = r.std()
    mean, sd, scale = (0.0003, 0.01, 1e5) if priors == "paper" else (0, s / 252**0.5, s**-2)
    mu = r.mean() + np.linspace(-9, 9, 401)[:, None] * s / math.sqrt(rows)
    precision = np.linspace(0.05, 4, 801) / s**2
    sse = np.square(r - mu).sum(axis=1, keepdims=True)
    joint = (len(r) * np.log(precision / math.tau) - precision * sse) / 2
    joint += stats.norm.logpdf(mu, mean, sd) + stats.expon.logpdf(precision, scale=scale)
    area = integrate.simpson(integrate.simpson(np.exp(joint - joint.max()), precision), mu[:, 0])
    found = compare_models(prices, priors=priors, draws=2000)
    assert found.log_marginal_likelihood["bs"] == pytest.approx(
        joint.max() + math.log(area), abs=0.005
    )


def plain_monte_carlo(prices, model, priors, draws=80_000):
    """The paper's method, with nothing integrated out: likelihoods of draws from the prior."""
    rng, q, size = np.random.default_rng(0), prices.log, (draws, 1)
    s, n = np.diff(q).std(), len(q) - 1
    alpha, horizon = rng.exponential(0.05, size), rng.exponential(30, size)
    phi, C = rng.uniform(0, math.tau, size), rng.uniform(0, model != "pl", size)
    if priors == "paper":
        beta, omega = rng.beta(40, 30, size), rng.gamma(16, 0.4, size)
        A, B = rng.normal(6, 0.05**0.5, size), rng.exponential(0.01, size)
        precision = rng.exponential(1e5, size)
    else:
        beta, omega = rng.uniform(0.1, 0.9, size), rng.uniform(6, 13, size)
        B = rng.exponential(2 * n * s / 252**0.5, size) / ((horizon + n) ** beta - horizon**beta)
        first = rng.normal(q[0], s / np.sqrt(alpha * (2 - alpha)))
        A = first - Curve(horizon, beta, omega, phi, 0, B, C).at(-n)
        precision = rng.exponential(s**-2, size)
    H = Curve(horizon, beta, omega, phi, A, B, C).over(len(q))
    noise = np.diff(q) - np.diff(H) + (model != "jls") * alpha * (q - H)[:, :-1]
    sse = np.square(noise).sum(axis=1, keepdims=True)
    logs = ((n * np.log(precision / math.tau) - precision * sse) / 2)[:, 0]
    return logs, {"A": A, "B": B, "beta": beta, "sigma": precision**-0.5}


@pytest.mark.parametrize("priors", ["paper", "adaptive"])
def test_each_model_agrees_with_plain_monte_carlo(priors):
    prices = ending_at(350, random_walk(30, seed=1, drift=0.003))
    found = compare_models(prices, priors=priors, draws=10_000)
    for model in MODELS[1:]:
        logs, values = plain_monte_carlo(prices, model, priors)
        expected = logsumexp(logs) - math.log(len(logs))
        assert found.log_marginal_likelihood[model] == pytest.approx(expected, abs=0.06)
        weights = np.exp(logs - logsumexp(logs))
        for name in values.keys() & found.posterior[model].keys():
            points = dataclasses.astuple(found.posterior[model][name])
            below = [weights[values[name][:, 0] < point].sum() for point in points]
            assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.03), (model, name)


def test_the_standard_error_is_the_scatter_between_seeds():
    prices = random_walk(60, seed=2, drift=0.002)
    runs = [compare_models(prices, draws=500, seed=seed) for seed in range(25)]
    for model in MODELS:
        scatter = np.std([run.log_marginal_likelihood[model] for run in runs], ddof=1)
        assert 0.6 < scatter / np.mean([run.standard_error[model] for run in runs]) < 1.6


def test_the_sampler_finds_a_narrow_peak():
    rng, proposal = np.random.default_rng(0), Proposal.standard(3)
    for _ in range(8):
        points, log_density = proposal.draw(4000, rng)
        peak = stats.norm.logpdf(points, 1, 0.01) - stats.norm.logpdf(points)
        log_weights = peak.sum(axis=1) - log_density
        proposal = Proposal.fitted(points, log_weights, rng)
    estimate = Estimate.of(log_weights)
    assert estimate.log_integral == pytest.approx(0, abs=0.1)
    assert estimate.effective_draws > 400


def test_neither_the_unit_nor_the_volatility_changes_the_bayes_factors():
    prices = random_walk(80)
    plain = compare_models(prices, draws=500)

    @settings(max_examples=4)
    @given(exponent=st.floats(-12, 12), power=st.floats(0.1, 10))
    @example(exponent=-12, power=10)
    def check(exponent, power):
        scaled = compare_models(dated(prices.closes**power * 10**exponent), draws=500)
        assert scaled.log_bayes_factor == pytest.approx(plain.log_bayes_factor, abs=1e-6)

    check()


def test_simulated_paths_mostly_prefer_their_own_model():
    walks = [compare_models(random_walk(250, seed), draws=500) for seed in range(8)]
    bubbles = [compare_models(dated(np.exp(q)), draws=500) for q in Bubbles().simulate(750, 6)]
    assert sum(found.ranking[0] == "bs" for found in walks) > 4
    assert sum(found.ranking[0] in ("pl", "lppl") for found in bubbles) > 3
    assert sum(found.bayes_factor["lppl"] > 1 for found in bubbles) > 4


def test_the_posterior_finds_a_clear_bubble():
    curve = Curve(horizon=25, beta=0.5, omega=8, phi=1, A=5, B=0.03, C=0.9)
    prices = dated(np.exp(ConfinedLPPL(curve, alpha=0.05, sigma=0.001).simulate(400, 1)[0]))
    found = compare_models(prices, draws=8000)
    assert (found.ranking[0], found.warnings) == ("lppl", ())
    assert found.summary().startswith("The most likely model of asset is LPPL + OU")
    omega, tc = found.posterior["lppl"]["omega"], found.tc["lppl"]
    assert 7 < omega.low < omega.median < omega.high < 9
    early, late = prices.cadence.after(prices.times[-1], np.array([15, 35]))
    assert early < tc.low < tc.median < tc.high < late


def test_only_the_seed_changes_the_result():
    prices = random_walk(300)
    found = compare_models(prices, draws=1500)
    assert compare_models(prices, draws=1500, workers=Workers(3)) == found
    assert compare_models(prices, draws=1500, seed=1).standard_error != found.standard_error


def test_too_few_effective_draws_give_a_warning_and_no_verdict(caplog):
    curve = Curve(horizon=25, beta=0.5, omega=8, phi=1, A=5, B=0.03, C=0.9)
    prices = dated(np.exp(ConfinedLPPL(curve, sigma=1e-5).simulate(300, 1)[0]))
    found = compare_models(prices, draws=500)
    assert "too small to trust" in found.warnings[-1]
    assert found.warnings[-1] in caplog.text
    assert "No verdict" in found.summary()


@pytest.mark.parametrize(
    ("level", "power", "words"), [(3000, 1, "last price is 3000"), (400, 5, "1% a row")]
)
def test_the_papers_priors_warn_where_they_do_not_suit(level, power, words):
    prices = ending_at(level, dated(random_walk(100).closes ** power))
    found = compare_models(prices, priors="paper", draws=2000)
    assert words in found.warnings[0]
    assert "do not suit" in found.summary()
    assert compare_models(prices, draws=2000).warnings == ()


@pytest.mark.parametrize("closes", [np.full(50, 7.0), 1.01 ** np.arange(50)])
def test_prices_without_noise_are_refused(closes):
    with pytest.raises(InputError, match="every return is the same"):
        compare_models(dated(closes))


@pytest.mark.parametrize("priors", ["paper", "adaptive"])
def test_wild_prices_give_finite_figures(priors):
    as_given = Screened(dated(np.r_[np.full(40, 1e-8), 1e8]))
    found = compare_models(as_given, priors=priors, draws=500)
    assert np.isfinite(list(found.log_marginal_likelihood.values())).all()
    assert "LPPL + OU" in found.summary()


@pytest.fixture
def bayes(cli, tmp_path):
    path = write_csv(tmp_path / "walk.csv", random_walk(120))
    return lambda *flags: cli("bayes", path, "--window", 100, "--draws", 2000, *flags)


def test_the_command_prints_text_json_and_csv(bayes):
    record = bayes("--json").json
    assert list(record["log_marginal_likelihood"]) == list(record["standard_error"]) == MODELS
    assert record["rows"] == 100
    assert record["end"] < record["tc"]["lppl"]["median"] < "2001"
    assert f"{record['log_marginal_likelihood']['lppl']:.2f}" in bayes().out
    assert [line.split(",")[0] for line in bayes("--csv").out.splitlines()] == ["model", *MODELS]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--draws", 0), "draws must be at least"),
        (("--draws", 10**9), "draws must be at most"),
        (("--seed", -1), "seed"),
        (("--priors", "papre"), "did you mean 'paper'"),
        (("--window", 10), "window must be at least 30"),
        (("--start", "2030-01-01"), "too few rows"),
        (("--start", "2001-01-01", "--end", "2000-01-01"), "--start"),
    ],
)
def test_impossible_settings_are_named(bayes, flags, words):
    assert bayes(*flags).refused(words)
