import re

import numpy as np
import pytest

from lpplmon import Alarm, RunUpDetector, Strategy
from lpplmon.analysis.explanation import explain as module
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
    assert "Fits that qualify: 2 of 3" in found.summary() and "±" not in found.summary()
    assert re.findall(r"\d{4}-\d\d-\d\d", found.summary()) == [str(found.date)[:10]]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(
    ("gain", "answer"),
    [
        (0.5, "0.50 on 2000-12-18, high enough"),
        (0.4999, "0.4999 on 2000-12-18, enough to keep"),
        (0.1999, "0.1999 on 2000-12-18, too low"),
    ],
)
def test_the_answer_follows_the_alarms_thresholds(gain, answer):
    closes = random_walk(251).closes.copy()
    closes *= np.geomspace(1, (1 + gain + 1e-12) * closes[0] / closes[-1], 251)
    rule = Strategy(detector=RunUpDetector(), alarm=Alarm(raise_at=0.5, clear_below=0.2))
    text = words(explain(dated(closes), rule, longest=50, stride=10, quantiles=[0.5]))
    assert text.startswith(f"asset scores {answer}")
    assert ("If this is a bubble" in text) == ("too low" not in answer)


def test_a_low_score_costs_no_search_for_dates_unless_they_are_asked_for(monkeypatch):
    calm, options = random_walk(800, drift=0), {"longest": 50, "stride": 10, "quantiles": [0.5]}
    assert "critical time, tc, between" in words(explain(calm, "adaptive", dates=True, **options))
    monkeypatch.delattr(module, "bubble_start")
    found = explain(calm, "adaptive")
    assert "dates=True" in found.summary() and "stretch" in found._repr_html_()


def test_the_default_scores_parts_add_up_and_its_two_kinds_of_fit_are_told_apart():
    found = explain(random_walk(800, drift=0), "default")
    lines = [line.split() for line in found.summary().splitlines()]
    adds = [
        float(line[-1])
        for line in lines
        if line[:1] and line[0] in found.reading.details and line[-1][-1].isdigit()
    ]
    assert len(adds) == 5 and sum(adds) == pytest.approx(found.reading.score, abs=0.003)
    accelerating = round(5 * found.reading.details["accelerating"])
    assert f"Of 5 LPPL fits to windows of 50 to 250 rows, {accelerating} acc" in words(found)
    assert "750 rows to this date fail the LPPL" in words(found)


def test_monthly_prices_are_explained_on_the_calendar():
    found = explain(random_walk(300, freq="MS"), "adaptive", stride=20)
    assert "36 rows to this date" in words(found) and "only on daily prices" in words(found)
    assert found.start.lengths.max() == 76


def test_flat_prices_are_explained_without_a_fit():
    assert "cannot" in words(explain(dated(np.ones(750)), "paper"))


def test_the_command_uses_no_price_after_its_end(cli, tmp_path):
    prices, flags = random_walk(400), ("--strategy", "runup", "--stride", 10, "--longest", 50)
    whole = write_csv(tmp_path / "asset.csv", prices)
    ended = cli("explain", whole, *flags, "--as-of", "2000", "--json").json
    assert ended == cli("explain", write_csv(whole, prices[:260]), *flags, "--json").json
    assert ended["score"] == np.expm1(prices.log[259] - prices.log[9])
    assert len(ended["quantiles"]) == 9 and ended["start"]["rows"] in (30, 40, 50)


def test_the_command_refuses_bad_input(cli, tmp_path):
    command = "explain", write_csv(tmp_path / "asset.csv", random_walk(300)), "--strategy"
    assert cli(*command, "runup", "--as-of", 2001, "--end", 2001).refused("--as-of and --end")
    assert cli(*command, "paper").refused("too few rows")
    assert cli(*command, "runup", "--longest", 10).refused("longest")
    assert cli(*command, "runup", "--shortest", 5).refused("shortest")
    assert cli(*command, "runup", "--stride", 200).refused("3 window lengths")
