"""Find financial bubbles in daily prices, and know how far to trust each alarm.

The names here are the public interface. Each is imported on first use, to keep start-up quick.
"""

import logging
from importlib import import_module

__version__ = "0.1.0"

_PUBLIC = {
    "alarms": "Alarm Episode",
    "detectors.base": "BubbleDetector Readings Windows",
    "detectors.bsadf": "BSADFDetector",
    "detectors.calibrated": "CalibratedDetector",
    "detectors.combined": "CombinedDetector",
    "detectors.confidence": "ConfidenceDetector",
    "detectors.default": "DefaultDetector",
    "detectors.lppl": "LPPLDetector",
    "detectors.runup": "RunUpDetector",
    "detectors.trust": "TrustDetector",
    "errors": "InputError LpplmonError RunError",
    "evaluation.backtest": "Backtest backtest",
    "evaluation.calibration": "calibrate find_threshold",
    "evaluation.compare": "Comparison compare",
    "evaluation.explain": "Explanation explain",
    "evaluation.explosive": "ExplosiveTest explosive_test",
    "evaluation.paper.reproduce": "reproduce",
    "evaluation.peaks": "Scoring",
    "evaluation.rates": "Calibration",
    "evaluation.scorecard": "Scorecard scorecard",
    "evaluation.shrinking": "fit_shrinking",
    "evaluation.window": "fit",
    "model.bayes": "compare_models",
    "model.comparison": "ModelComparison",
    "model.diagnostics": "Diagnosis",
    "model.garch": "Garch GarchFitError fit_garch",
    "model.quantile": "quantile_fits",
    "model.scenarios": "tc_scenarios",
    "model.simulate": "BlockBootstrap Bubbles ConfinedLPPL",
    "model.start": "bubble_start",
    "monitor.monitor": "Monitor",
    "prices": "PriceSeries",
    "report.result_pages": "write_report",
    "report.site": "write_site",
    "scheduler.results": "Replay Scan",
    "scheduler.scheduler": "Scheduler",
    "sources.base": "DataSource",
    "sources.feeds.coinbase": "CoinbaseSource",
    "sources.feeds.fred": "FredSource",
    "sources.feeds.yahoo": "YahooSource",
    "sources.files": "FileSource",
    "sources.frames": "FrameSource",
    "sources.lookup": "open_source open_sources",
    "sources.samples": "SampleSource",
    "store.fitstore": "FitStore",
    "strategy": "Strategy load_strategy",
    "workers": "Workers",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'lpplmon' has no attribute {name!r}")
    return getattr(import_module(f"lpplmon.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
