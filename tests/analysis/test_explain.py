import numpy as np

from lpplmon.analysis.explanation.explain import explain
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from tests.series import dated, random_walk, write_csv


def bubble():
    """A fall of 100 rows, then a bubble of 200 whose tc is 20 rows ahead."""
    curve = Curve(horizon=20, beta=0.5, omega=9, phi=1, A=5, B=0.06, C=0.7)
    path = ConfinedLPPL(curve, alpha=0.3, sigma=0.002).simulate(300, 1)[0]
    path[:100] += np.linspace(1, 0.1, 100)
    return dated(np.exp(path))


def test_start_scenarios_and_quantiles_agree_on_a_clear_bubble():
    detector = ConfidenceDetector(window=300, shortest=100, stride=100)
    found = explain(bubble(), detector, shortest=40, stride=20, quantiles=[0.25, 0.75])
    assert found.start.rows == found.quantiles.rows == 200
    assert (found.reading.qualified, found.reading.fits, found.reading.score) == (2, 3, 2 / 3)
    assert max(found.reading.rejections.values()) == 1
    estimates = found.to_frame()
    assert set(estimates["method"]) == {"scenario", "quantile"}
    assert estimates["horizon"].between(15, 25).all()
    assert "Fits that qualify: 2 of 3" in found.summary()


def test_the_command_uses_no_price_after_its_end(cli, tmp_path):
    prices, flags = random_walk(400), ("--strategy", "runup", "--stride", 30, "--longest", 100)
    whole = write_csv(tmp_path / "asset.csv", prices)
    ended = cli("explain", whole, *flags, "--end", str(prices.times[299])[:10], "--json").json
    assert ended == cli("explain", write_csv(whole, prices[:300]), *flags, "--json").json
    assert ended["score"] == np.expm1(prices.log[299] - prices.log[49])
    assert len(ended["quantiles"]) == 9 and ended["start"]["rows"] in (40, 70, 100)


def test_the_command_refuses_bad_input(cli, tmp_path):
    command = "explain", write_csv(tmp_path / "asset.csv", random_walk(300)), "--strategy"
    assert cli(*command, "paper").refused("too few rows")
    assert cli(*command, "runup", "--longest", 10).refused("longest")
    assert cli(*command, "runup", "--shortest", 5).refused("shortest")
    assert cli(*command, "runup", "--stride", 200).refused("3 window lengths")
