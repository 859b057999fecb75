import numpy as np
import pytest

from lpplmon.analysis.explanation.start import bubble_start
from lpplmon.core.errors import InputError
from lpplmon.model.lppl.curve import Curve
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.simulate.bubbles import ConfinedLPPL
from tests.series import dated


def start_of(log_prices):
    nested = [fit_windows(log_prices[None, -rows:]) for rows in range(40, 601, 20)]
    return bubble_start(dated(np.exp(log_prices)), nested)


@pytest.mark.parametrize("rows", [200, 400])
def test_the_start_is_found_where_a_fall_turns_into_a_bubble(rows):
    curve = Curve(horizon=20, beta=0.5, omega=9, phi=1, A=5, B=0.06, C=0.7)
    path = ConfinedLPPL(curve, alpha=0.3, sigma=0.004).simulate(600, 1)[0]
    path[:-rows] += curve.over(600)[-rows] - curve.over(600)[:-rows]
    path[:-rows] += 0.2 * np.sqrt(np.arange(600 - rows, 0, -1) / 10).clip(max=1)
    start = start_of(path)
    assert abs(start.rows - rows) <= 20 and not start.at_edge
    assert start.date == dated(np.ones(600)).times[-start.rows]

    table = start.to_frame()
    sse = fit_windows(path[None, -100:]).sse[0]
    assert table.set_index("rows").loc[100, "variance"] == pytest.approx(sse / 92)
    assert abs(np.corrcoef(table["rows"], table["cost"])[0, 1]) < 1e-9


def test_flat_prices_have_no_start():
    with pytest.raises(InputError, match="0 of 29 could be made"):
        start_of(np.ones(600))
