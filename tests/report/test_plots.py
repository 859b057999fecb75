"""`.plot()`, and results in a notebook."""

import pytest
from plotly.graph_objects import Figure

import lpplmon
from lpplmon import InputError, Scheduler, backtest, scorecard, write_report
from lpplmon.core.results import figures_of
from tests.report.pages import BOOM, GAIN, ROLLER, SCORING, figures
from tests.rules import STICKY

RISE = BOOM[:280]
RESULTS = {
    "replay": lambda: Scheduler(BOOM, GAIN).replay(),
    "scan": lambda: Scheduler([BOOM, ROLLER], GAIN).scan(),
    "fit": lambda: lpplmon.fit(RISE, STICKY),
    "shrinking": lambda: lpplmon.fit_shrinking(RISE, shortest=200, step=20),
    "explain": lambda: lpplmon.explain(RISE, STICKY, stride=20, quantiles=[0.5]),
    "explosive": lambda: lpplmon.explosive_test(RISE[-100:], paths=100),
    "calibrate": lambda: lpplmon.calibrate(ROLLER, GAIN, paths=100),
    "bayes": lambda: lpplmon.compare_models(RISE[-100:], draws=1000),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_has_valid_figures_and_a_table(kind):
    result = RESULTS[kind]()
    names = list(figures_of(result))
    assert result.plot() == result.plot(names[0])
    for name in names:
        assert result.plot(name).data  # plotly's own objects check every value
    assert "<table" in result._repr_html_()


def test_plot_returns_the_pages_figures(tmp_path, comparison):
    replay = Scheduler(BOOM, GAIN).replay()
    card = scorecard(replay, surrogates=0, scoring=SCORING)
    for result in card, comparison, backtest(replay, shifts=20):
        on_page = figures(write_report(result, tmp_path))
        for name in figures_of(result):
            assert result.plot(name) == Figure(on_page[name])


def test_an_unknown_figure_is_named():
    with pytest.raises(InputError, match=r"no figure 'histroy'.*history"):
        Scheduler(BOOM, GAIN).replay().plot("histroy")
