import json

import numpy as np
import pandas as pd
import pytest

from lpplmon.outlook.odds import shipped
from tests.conftest import ROOT


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    return __import__("train_odds")


def made_up_days(rows=6000):
    """Days whose falls follow a known logistic model."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=rows)
    return pd.DataFrame(
        {
            "date": pd.date_range("1980", "2019", periods=rows),
            "symbol": rng.choice(list("abcdefgh"), rows),
            "weight": 1.0,
            "term constant": 1.0,
            "term x": x,
            "fell": 1.0 * (rng.random(rows) < 1 / (1 + np.exp(1 - 2 * x))),
        }
    )


def test_training_finds_a_known_model(script):
    found = script.train(made_up_days(), ["constant", "x"])
    assert found == pytest.approx({"constant": -1, "x": 2}, abs=0.15)


@pytest.mark.parametrize("spoilt", ["symbol == 'a'", "date >= '1989' and date < '2001'"])
def test_a_forecast_knows_neither_its_series_nor_its_decade(script, spoilt):
    days = made_up_days()
    flipped = days.assign(fell=days["fell"].mask(days.eval(spoilt), 1 - days["fell"]))
    before, after = (script.held_out(each, ["constant", "x"]) for each in (days, flipped))
    own = days.eval("symbol == 'a' and date >= '1990' and date < '2000'")
    assert np.array_equal(before[own], after[own])
    assert not np.allclose(before, after)


def test_the_script_writes_weights_that_check_can_use(script, tmp_path, monkeypatch, capsys):
    steps = np.random.default_rng(1).normal(0.002, 0.02, (1300, 4))
    steps[700:850] += 0.01  # a bubble, and a crash
    steps[850:900] -= 0.02
    for place, path in enumerate(np.exp(steps.cumsum(axis=0)).T):
        dates = pd.bdate_range(f"{1960 + 15 * place}", periods=len(path))
        frame = pd.DataFrame({"date": dates, "symbol": f"s{place}", "close": 100 * path})
        frame.to_parquet(tmp_path / f"{('index', 'stock', 'sector', 'fx')[place]}.parquet")
    (page := tmp_path / "page.md").write_text("<!-- record -->\nold\n<!-- end of record -->\n")
    monkeypatch.setattr(script, "PAGE", page)
    monkeypatch.setattr(script, "SHIPPED_FILE", tmp_path / "odds.json")
    script.main([str(tmp_path), "--write"])
    model = json.loads((tmp_path / "odds.json").read_text())
    assert list(model["weights"]) == list(shipped()["weights"])
    assert model["trained"]["data"] == "4 daily series of 4 kinds"
    assert capsys.readouterr().out in page.read_text()


def test_the_manual_gives_the_shipped_record():
    page, model = (ROOT / "docs" / "check.md").read_text(encoding="utf-8"), shipped()
    assert f"{model['trained']['days']:,} days of {model['trained']['data']}" in page
    assert f"over volatility alone | {model['record']['skill_over_volatility']:.3f}" in page
