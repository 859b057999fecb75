"""Which figures each kind of result has. The pages and `.plot()` both take them from here."""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING

from lpplmon.analysis.bayes.result import ModelComparison
from lpplmon.analysis.diagnosis.diagnose import Diagnosis
from lpplmon.analysis.diagnosis.figures import fit_figures
from lpplmon.analysis.diagnosis.shrinking import ShrinkingFits
from lpplmon.analysis.explanation.explain import Explanation, ScoreBreakdown
from lpplmon.analysis.explanation.start import BubbleStart
from lpplmon.analysis.explosive import ExplosiveTest
from lpplmon.core.charts.encoding import to_json
from lpplmon.core.charts.style import Figures, Spec
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result
from lpplmon.core.settings import suggest
from lpplmon.evaluation.backtesting.backtest import Backtest
from lpplmon.evaluation.calibration.result import Calibration
from lpplmon.evaluation.comparison import figures as rivals
from lpplmon.evaluation.comparison.result import Comparison
from lpplmon.evaluation.scoring.scorecard import Scorecard
from lpplmon.model.lppl.clusters import Scenarios
from lpplmon.model.lppl.quantiles import QuantileFits
from lpplmon.paper.result import Reproduction
from lpplmon.report.asset import view_of
from lpplmon.report.figures import findings
from lpplmon.scheduler.results import Replay, Scan

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_ONE_FIGURE: dict[type, tuple[str, Callable[..., Spec]]] = {
    Scan: ("scores", findings.scan_figure),
    Calibration: ("rates", findings.calibration_figure),
    ModelComparison: ("models", findings.models_figure),
    ExplosiveTest: ("bsadf", findings.explosive_figure),
    ShrinkingFits: ("tc", findings.shrinking_figure),
    BubbleStart: ("start", findings.start_figure),
    Scenarios: ("scenarios", findings.scenarios_figure),
    QuantileFits: ("quantiles", findings.quantiles_figure),
    ScoreBreakdown: ("rejections", findings.rejections_figure),
}


def figures_of(result: Result | None) -> Figures:
    """By name, the main one first."""
    match result:
        case Replay() | Scorecard():
            return view_of(result).figures()
        case Diagnosis():
            return fit_figures(result)
        case Reproduction():
            return figures_of(result.diagnosis)
        case Comparison():
            return {
                "precision": rivals.tradeoff_figure(result),
                "warned": rivals.tradeoff_figure(result, "warned_share"),
                "leads": rivals.leads_figure(result),
            }
        case Backtest():
            wealth = {"wealth": rivals.wealth_figure(result)}
            timed = result.shifted and (result.exposure < 1).any()
            return wealth | ({"shifts": rivals.shifts_figure(result)} if timed else {})
        case Explanation():
            parts = result.start, result.scenarios, result.quantiles, result.reading
            return {name: spec for part in parts for name, spec in figures_of(part).items()}
    return {
        name: draw(result) for kind, (name, draw) in _ONE_FIGURE.items() if isinstance(result, kind)
    }


def plot(result: Result, name: str | None) -> "Figure":
    from plotly.graph_objects import Figure

    figures, kind = figures_of(result), type(result).__name__
    if not figures:
        raise InputError(f"this {kind} has no figure; to_frame() has its data")
    if name is not None and name not in figures:
        raise InputError(f"this {kind} has no figure {name!r}; {suggest(name, figures)}")
    return Figure(json.loads(to_json(figures[name or next(iter(figures))])))
