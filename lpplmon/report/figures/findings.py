"""One figure for each result that has no page."""

from collections.abc import Mapping

import numpy as np

from lpplmon.analysis.bayes.result import TITLES, ModelComparison
from lpplmon.analysis.diagnosis.shrinking import ShrinkingFits
from lpplmon.analysis.explanation.explain import ScoreBreakdown
from lpplmon.analysis.explanation.start import BubbleStart
from lpplmon.analysis.explosive import ExplosiveTest
from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, INK, MUTED, RED, Spec
from lpplmon.core.dates import TIME, iso
from lpplmon.core.results import figure
from lpplmon.evaluation.calibration.result import Calibration
from lpplmon.model.lppl.clusters import Scenarios
from lpplmon.model.lppl.quantiles import QuantileFits
from lpplmon.scheduler.results import Scan

MOST_BARS = 40


def scan_figure(scan: Scan) -> Spec:
    shown = scan.standings[:MOST_BARS]
    cut = f": the top {len(shown)} of {len(scan.standings):,}" * (len(scan.standings) > MOST_BARS)
    return style.bars(
        f"Score of {scan.strategy.name}{cut}",
        [each.asset for each in shown],
        np.nan_to_num([each.score for each in shown]),
        [figure(each.score, ".2f") + " alarm" * each.alarm for each in shown],
        [RED if each.alarm else FAINT for each in shown],
    )


def calibration_figure(found: Calibration) -> Spec:
    rates = {"With no bubble": found.false_positive_rate, "With a bubble": found.power}
    return style.bars(
        f"Share of paths in alarm: {found.strategy}",
        list(rates),
        [rate.value for rate in rates.values()],
        list(map(str, rates.values())),
        [FAINT, BLUE],
    )


def models_figure(found: ModelComparison) -> Spec:
    factors = {TITLES[model]: found.log_bayes_factor[model] for model in found.ranking}
    return _plain_bars("Log Bayes factor over Black-Scholes", factors, ".2f")


def rejections_figure(reading: ScoreBreakdown) -> Spec:
    return _plain_bars(f"Fits, of {reading.fits}, that break each condition", reading.rejections)


def scenarios_figure(found: Scenarios) -> Spec:
    shares = {f"{n}. tc {iso(s.tc)}": s.share for n, s in enumerate(found.scenarios, 1)}
    return _plain_bars("Share of the fits that qualify, by scenario", shares, ".0%")


def _plain_bars(title: str, values: Mapping[str, float], spec: str = "g") -> Spec:
    texts = [figure(value, spec) for value in values.values()]
    return style.bars(title, list(values), list(values.values()), texts, [BLUE] * len(values))


def explosive_figure(test: ExplosiveTest) -> Spec:
    spans = np.array([(each.start, each.end) for each in test.episodes], TIME).reshape(-1, 2)
    level = f"{test.settings.level * 100:g}% critical value"
    return style.timeline(
        [
            style.line("BSADF", test.dates, test.bsadf, BLUE, 1),
            style.line(level, test.dates, test.critical.bsadf, RED, 1, "4px,3px"),
        ],
        test.dates,
        height=380,
        annotations=[style.heading(f"BSADF of {test.asset}")],
        shapes=style.shading("Explosive", spans[:, 0], spans[:, 1]),
    )


def start_figure(start: BubbleStart) -> Spec:
    best = style.upright(start.date, BLUE, name="Best start", showlegend=True)
    return style.chart(
        [style.line("Cost", start.starts, start.cost, INK)],
        height=320,
        annotations=[style.heading("Cost of each candidate start")],
        shapes=[best],
        xaxis=style.date_axis(start.starts),
    )


def quantiles_figure(found: QuantileFits) -> Spec:
    frame = found.to_frame()
    traces = [
        style.dots(name, part.tc.to_numpy(TIME), part["quantile"].to_numpy(), BLUE, 9, symbol)
        for name, part, symbol in (
            ("tc", frame[~frame.at_edge], "circle"),
            ("At the edge of the search", frame[frame.at_edge], "circle-open"),
        )
    ]
    return style.chart(
        traces,
        height=320,
        showlegend=True,
        annotations=[style.heading("tc of the fit at each quantile")],
        xaxis=style.date_axis(frame.tc.to_numpy(TIME)),
    )


def shrinking_figure(found: ShrinkingFits) -> Spec:
    frame = found.to_frame()
    traces = [
        style.dots(name, part.start.to_numpy(TIME), part.tc.to_numpy(TIME), colour, 7, symbol)
        for name, part, colour, symbol in (
            ("Qualifies", frame[frame.qualified], BLUE, "circle"),
            ("Does not", frame[~frame.qualified], MUTED, "x-thin-open"),
        )
    ]
    return style.chart(
        traces,
        height=360,
        showlegend=True,
        annotations=[style.heading("tc, by the start of the window")],
        xaxis=style.date_axis(found.prices.times),
        yaxis=style.date_axis(found.prices.times),
    )
