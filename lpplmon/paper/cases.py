"""Tables 5 to 7, the Bayesian comparison and the figures: single bubbles, looked at closely."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from lpplmon.analysis.bayes.compare_models import compare_models
from lpplmon.analysis.bayes.result import TITLES
from lpplmon.analysis.diagnosis.diagnose import Diagnosis, diagnose
from lpplmon.analysis.diagnosis.fit import lppl_detector, search_box
from lpplmon.core.prices import PriceSeries
from lpplmon.core.workers import Workers
from lpplmon.paper import published
from lpplmon.paper.result import Table

_FORMATS = dict.fromkeys(("beta", "C", "df", "pp", "alpha"), ".3f") | {
    "omega": ".2f",
    "horizon": ".1f",
    "sse": ".4f",
    "alpha_se": ".4f",
    "simulated_p": ".3f",
}
_P_NOTE = (
    "pp and df are the Phillips-Perron and Dickey-Fuller statistics. The simulated p is the share "
    "of GARCH paths whose best fit has as low a pp."
)


def residuals_table(found: Diagnosis) -> Table:
    best = _row(found)
    rows = [
        {"source": "paper", **published.RESIDUALS_1987},
        {"source": "best fit", **best},
        {"source": "best inside", **(best["inside"] or {})},
    ]
    columns = "source sse horizon beta omega C alpha alpha_se df pp simulated_p"
    return Table(
        "Table 5. Residuals of the S&P 500, 1984-01-03 to 1987-09-30",
        pd.DataFrame(rows, columns=columns.split()),
        f"Conditions that our best fit fails: {best['failed']}. The last row is the best fit "
        f"inside the conditions. {_P_NOTE}",
        _FORMATS,
    )


def bubble_tables(
    prices: Mapping[str, PriceSeries], seed: int, workers: Workers
) -> dict[str, Table]:
    """From the prices of any of `published.BUBBLES`."""
    rows: list[dict[str, Any]] = []
    for done, (name, window) in enumerate(prices.items(), 1):
        paper = published.BUBBLES[name]
        box = search_box(
            lppl_detector("paper"), window, tc=paper.tc, beta=paper.beta, omega=paper.omega
        )
        sources = {
            "paper": paper._asdict() | {"tc": np.datetime64(paper.tc, "s"), "C": abs(paper.C)},
            # These parameters were fitted to the same prices, which a held fit's p-value ignores.
            "held": _row(diagnose(window, box=box, seed=seed)) | {"simulated_p": np.nan},
            "best fit": _row(diagnose(window, seed=seed)),
        }
        rows += [{"index": name, "source": source, **row} for source, row in sources.items()]
        workers.progress("Other bubbles", done, len(prices))
    curves = "index source failed tc beta omega C sse"
    tests = "index source pp df alpha schwarz hannan_quinn simulated_p"
    return {
        "table6": Table(
            "Table 6. The curves of other bubbles",
            pd.DataFrame(rows, columns=curves.split()),
            'In the rows marked "held", tc, beta and omega are fixed at the paper\'s values. In '
            '"best fit" we search for all three. C is given without its sign. B and phi are left '
            "out, because the paper counts time in calendar days and we count rows.",
            _FORMATS,
        ),
        "table7": Table(
            "Table 7. The residuals of those curves",
            pd.DataFrame(rows, columns=tests.split()),
            f"Schwarz and Hannan-Quinn each choose an order of autoregression. {_P_NOTE}",
            _FORMATS,
        ),
    }


def bayes_table(prices: PriceSeries, seed: int, workers: Workers) -> Table:
    found = compare_models(prices, priors="paper", seed=seed, workers=workers)
    rows = [
        (
            title,
            *published.LOG_MARGINAL_LIKELIHOOD.get(model, (np.nan, np.nan)),
            found.log_marginal_likelihood[model],
            found.standard_error[model],
            found.bayes_factor[model],
        )
        for model, title in TITLES.items()
    ]
    columns = ["model", "paper_low", "paper_high", "ours", "standard_error", "bayes_factor"]
    return Table(
        "Section 4. Log marginal likelihoods of the window of Table 5, with the paper's priors",
        pd.DataFrame(rows, columns=columns),
        "Our Bayes factors are over Black-Scholes. The paper gives about 150 for LPPL.",
        dict.fromkeys(columns, ".2f") | {"standard_error": ".3f"},
    )


def figures_table(found: Diagnosis) -> Table:
    assert found.tests is not None
    pacf, by_date = found.tests.pacf, found.to_frame()
    beyond = abs(pacf[2:]) > found.tests.pacf_bound
    rows = [
        ("Figure 1: PACF at lag 1", published.PACF_1987, pacf[1]),
        ("Figure 1: later lags beyond two standard errors", 0, beyond.sum()),
        ("Figure 2: standard deviation of adjusted returns", np.nan, by_date.adjusted_return.std()),
        ("Figure 2: standard deviation of the curve's returns", np.nan, by_date.curve_return.std()),
    ]
    return Table(
        "Figures 1 and 2. The best fit of Table 5, its residuals and adjusted returns",
        pd.DataFrame(rows, columns=["figure", "paper", "ours"]),
        "The JSON and CSV output hold every point of both figures.",
    )


def _row(found: Diagnosis) -> dict[str, Any]:
    row = found.to_dict() | {"failed": ", ".join(found.failed_conditions) or "none"}
    if found.tests:
        row |= found.tests.ar_order._asdict() | {"simulated_p": found.tests.pp.simulated}
    return row
