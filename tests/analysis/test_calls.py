"""The analyses as they are called from a notebook."""

import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest

import lpplmon as lm
from lpplmon.model.lppl.fitter import fit_windows
from tests.series import random_walk, write_csv

PRICES = random_walk(800, drift=0.002)
SERIES = PRICES.to_series()
CALLS = {
    "fit": lambda source: lm.fit(source),
    "shrinking": lambda source: lm.fit_shrinking(source, shortest=70),
    "explain": lambda source: lm.explain(
        source, lm.LPPLDetector(window=50), stride=25, quantiles=[0.5]
    ),
    "bayes": lambda source: lm.compare_models(source, draws=500),
    "quantiles": lambda source: lm.quantile_fits(source, [0.5]),
    "explosive": lambda source: lm.explosive_test(source, paths=100),
}


def test_params_are_those_of_the_fitter_to_the_bit():
    found = lm.fit(SERIES, end="2002-06", window=300)
    rows = PRICES.between(end="2002-06-30").last(300)
    curve = fit_windows(rows.log[None]).curve(0)
    assert list(found.params.index) == ["tc", "beta", "omega", "phi", "A", "B", "C"]
    assert tuple(found.params)[1:] == astuple(curve)[1:]
    assert found.params["tc"] == pd.Timestamp("2002-06-28") + pd.offsets.BDay(round(curve.horizon))
    assert found.params.equals(lm.fit(rows).params)
    assert found.params.equals(lm.fit(SERIES, lm.LPPLDetector(window=300), as_of="2002-06").params)


def test_a_failed_fit_has_empty_params():
    assert lm.fit(SERIES[:30] * 0 + 1).params.isna().all()


@pytest.mark.parametrize(
    ("strategy", "options", "rows"),
    [
        ("paper", {}, 800),
        (lm.load_strategy("paper"), {}, 800),
        (lm.LPPLDetector(), {}, 800),
        (lm.LPPLDetector(window=750), {}, 750),
        (lm.Strategy(detector=lm.LPPLDetector(window=300)), {}, 300),
        (lm.LPPLDetector(window=750), {"window": 300}, 300),
        (lm.LPPLDetector(window=300), {"start": "2000-01-03"}, 800),
        ("paper", {"start": "2001", "window": 300}, 300),
        ("adaptive", {}, 750),
        ("default", {}, 750),
    ],
)
def test_fit_obeys_a_window_that_the_caller_chose(strategy, options, rows):
    assert lm.fit(SERIES, strategy, **options).prices == PRICES.last(rows)


def test_a_strategy_file_is_obeyed_even_if_it_is_called_paper(tmp_path):
    (tmp_path / "paper.toml").write_text("[detector]\nwindow = 300")
    assert len(lm.fit(SERIES, tmp_path / "paper.toml").prices) == 300


@pytest.mark.parametrize(("freq", "rows"), [("W", 156), ("MS", 36)])
def test_adaptive_gives_three_years_of_slow_bars(freq, rows):
    assert len(lm.fit(random_walk(200, freq=freq), "adaptive").prices) == rows


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_form_of_source_gives_the_same_result(call, tmp_path):
    prices = random_walk(80)
    prices = lm.PriceSeries("asset", prices.times, prices.closes.round(2))
    series, path = prices.to_series(), write_csv(tmp_path / "asset.csv", prices)
    expected = call(prices).to_frame()
    for source in (series, series.to_frame(), path):
        pd.testing.assert_frame_equal(call(source).to_frame(), expected, check_exact=True)


def test_the_released_names_of_arguments_work():
    short = PRICES.last(40)
    assert lm.compare_models(prices=SERIES, window=40, draws=500) == lm.compare_models(
        short, draws=500
    )
    assert lm.quantile_fits(
        prices=SERIES, quantiles=np.array([0.5]), window=40
    ) == lm.quantile_fits(short, [0.5])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": 900}, "use window=800"),
        ({"window": 5}, "^window must be at least 20"),
        ({"as_of": "soon"}, "^as_of must be a date"),
        ({"as_of": "2002", "end": "2002"}, "^as_of and end mean the same"),
        ({"tc": "2004-01-01", "horizon": 5}, "^give tc or horizon"),
    ],
)
def test_an_error_names_the_argument(options, words):
    with pytest.raises(lm.InputError, match=words):
        lm.fit(SERIES, **options)


def test_a_result_shows_its_answer_first_and_keeps_names_as_text():
    found = lm.explosive_test(SERIES[:80].rename("<b>&"), paths=100)
    html = found._repr_html_()
    assert html.index("<pre>&lt;b&gt;&amp;") < html.index("<table") and "<b>" not in html
    assert repr(found) == found.summary()


def test_a_long_summary_is_cut_short_in_a_notebook(monkeypatch):
    monkeypatch.setattr(lm.Diagnosis, "summary", lambda _: "line\n" * 130)
    html = lm.fit(SERIES)._repr_html_()
    assert html.count("line\n") == 100 and "And 30 more lines" in html


SESSION = """
import sys
import lpplmon as lm

def loaded(*more):
    return [name for name in ("statsmodels", "arch", "scipy.stats", *more) if name in sys.modules]

found = lm.fit("a.csv", window=100)
found.params, found.qualified, found.interval, found.to_frame()
lm.explain("a.csv", "adaptive", dates=True, longest=50, stride=10, quantiles=[0.5]).summary()
assert "numba" in sys.modules and not loaded("sqlalchemy", "plotly"), loaded("sqlalchemy", "plotly")
lm.Scheduler("a.csv", "adaptive").scan()
lm.Scheduler("a.csv", "paper").replay()
assert lm.Monitor("monitor.toml").update().to_frame().size
assert not loaded(), loaded()
found.summary()
assert "statsmodels" in sys.modules and "arch" not in sys.modules
"""


def test_only_a_full_diagnosis_loads_a_slow_library(tmp_path):
    write_csv(tmp_path / "a.csv", random_walk(760))
    (tmp_path / "monitor.toml").write_text(
        'strategy = "adaptive"\nstale_after = 0\n[[assets]]\nsource = "a.csv"'
    )
    ran = subprocess.run(
        [sys.executable, "-c", SESSION], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
