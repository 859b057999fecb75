"""Everything that must keep the detectors' contract, and ways to vary its settings."""

import re
from contextlib import suppress
from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError
from lpplmon.core.settings import Settings
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors import base
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.registry import BUILT_IN
from lpplmon.detectors.trust import TrustDetector
from lpplmon.model.simulate.bubbles import Bubbles
from lpplmon.strategy import Strategy, load_strategy, shipped_strategies
from tests.series import dated

EVERY_CONDITION = {
    "beta": (0.1, 0.9),
    "omega": (4, 15),
    "tc": (0, 1),
    "max_c": 3,
    "min_damping": 0.3,
    "min_oscillations": 1,
    "max_error": 0.1,
    "unit_root": -1.94,
    "lomb": 1e-12,
}
_SCALES = {"window": 300, "shortest": 100, "stride": 100, "bands": (120, 220)}
_ONE_FIT = {"window": 300, "conditions": EVERY_CONDITION}
QUICK = {
    "lppl": _ONE_FIT,
    "confidence": _SCALES | {"filter": EVERY_CONDITION},
    "trust": _SCALES | {"filter": EVERY_CONDITION, "resamples": 3},
    "lppls": {"window": 200, "shortest": 100, "stride": 50, "filter": EVERY_CONDITION},
    "bsadf": {"window": 200, "paths": 100},
    "combined": {
        "parts": {"rise": {"type": "runup"}, "fit": _ONE_FIT, "slow": {"type": "runup"}},
        "thresholds": {"rise": 0.2},
        "weights": {"slow": 2},
    },
}
_FOR_UNSET = {"tc": (0, 0.1), "min_window": 100}

KINDS = [f"kind:{kind}" for kind in BUILT_IN] + ["docs:AboveMean"]
# The shipped strategies of these kinds hold the very same detectors.
_SHIPPED_AS_THEY_ARE = {"kind:adaptive", "kind:calibrated", "kind:runup-lppl", "kind:runup"}
SUBJECTS = [
    *(kind for kind in KINDS if kind not in _SHIPPED_AS_THEY_ARE),
    "bootstrap:",
    *(f"strategy:{name}" for name in shipped_strategies()),
]


@cache
def subject(name):
    """The Strategy that a name in SUBJECTS stands for."""
    group, _, item = name.partition(":")
    if group == "strategy":
        strategy = load_strategy(item)
        return changed(strategy, detector=thinned(strategy.detector))
    if group == "docs":
        return Strategy(detector=from_docs("AboveMean")(), alarm=from_docs("EitherWay")())
    if group == "bootstrap":
        settings = {"critical": "bootstrap", "lags": 1, "span": 2, "paths": 20}
        return Strategy(detector={"type": "bsadf", "window": 100} | settings)
    return Strategy(detector={"type": item} | QUICK.get(item, {}))


def thinned(detector):
    """A multi-scale detector with its own box and filter, but two short lengths."""
    if isinstance(detector, TrustDetector):
        detector = changed(detector, resamples=3)
    if isinstance(detector, ConfidenceDetector):
        detector = changed(detector, window=60, shortest=40, stride=20)
    return detector


def from_docs(name):
    page = (shipped_folder("strategies").parent / "docs/strategies.md").read_text("utf-8")
    [code] = [b for b in re.findall(r"```python\n(.*?)```", page, re.S) if f"class {name}(" in b]
    names = vars(base) | {"Alarm": Alarm, "__name__": "docs"}
    exec(re.sub(r"from lpplmon import .*", "", code), names)
    names[name].model_rebuild()
    return names[name]


def boom_and_bust():
    """A quiet market, a bubble that ends at row 1,500, and its mirror image."""
    random = np.random.default_rng(3)
    rise = np.diff(Bubbles(gain=3, sigma=0.005).simulate(750, 1, seed=1)[0])
    steps = [random.normal(0, 0.01, 752), rise, -rise[-200:] + random.normal(0, 0.01, 200)]
    return dated(100 * np.exp(np.concatenate(steps).cumsum()))


def windows_of(prices, rows, ends):
    return base.Windows(sliding_window_view(prices.log, rows)[ends - rows + 1], prices.times[ends])


def findings(readings, which=slice(None)):
    """Every array in the readings, as bytes by name."""
    arrays = {"score": readings.score, "verdict": readings.verdicts, **readings.details}
    for judged in readings.fits:
        columns = {name: v for name, v in vars(judged.fits).items() if name != "rows"}
        for group, values in (("fit", columns), ("failed", judged.failed)):
            arrays |= {(judged.label, judged.fits.rows, group, k): v for k, v in values.items()}
    return {name: np.asarray(values)[which].tobytes() for name, values in arrays.items()}


def changed(settings, **changes):
    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    return type(settings)(**given | changes)


def variants(value, path=(), annotation=None):
    """For each single setting inside `value`: its path, and copies of `value` that alter it."""
    if isinstance(value, Settings):
        for name, field in type(value).model_fields.items():
            for inner, others in variants(getattr(value, name), (*path, name), field.annotation):
                yield inner, _valid(value, name, others)
    elif isinstance(value, dict):
        for key, item in value.items():
            for inner, others in variants(item, (*path, key)):
                yield inner, [value | {key: other} for other in others]
    elif isinstance(value, tuple) and len(value) > 2:  # a table, which is one setting
        yield path, [tuple(type(item)(item * 2) for item in value)]
    elif isinstance(value, tuple):
        for i, item in enumerate(value):
            for inner, others in variants(item, (*path, i)):
                yield inner, [(*value[:i], other, *value[i + 1 :]) for other in others]
    elif get_origin(annotation) is Literal:
        yield path, [choice for choice in get_args(annotation) if choice != value]
    elif value is None:
        yield path, [_FOR_UNSET[path[-1]]]
    elif isinstance(value, bool):
        yield path, [not value]
    else:
        others = value * 0.8, value * 1.25, value + 1, value * 2, value / 4, value + 0.5, value * 8
        yield path, [type(value)(other) for other in others]


def _valid(settings, name, values):
    copies = []
    for value in values:
        with suppress(InputError):
            copies.append(changed(settings, **{name: value}))
    return copies
