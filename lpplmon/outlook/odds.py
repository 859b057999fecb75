"""The chance of a fall: two logistic models, whose weights and record are in odds.json."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from lpplmon.core.arrays import Floats
from lpplmon.outlook.signals import Signals

FALL, FALL_ROWS = 0.2, 250
"""A fall is a close this share below today's, within this many rows."""
BY_VOLATILITY = ("constant", "volatility", "volatility squared")
"""The terms of the model that knows only the asset's volatility."""
SHIPPED_FILE = Path(__file__).with_name("odds.json")


@cache
def shipped() -> dict[str, Any]:
    """The weights, what `trained` them, and the `record` that the wording quotes."""
    return json.loads(SHIPPED_FILE.read_text(encoding="utf-8"))


def terms_of(signals: Signals) -> dict[str, Floats]:
    """The inputs of the models. Each is capped where the training data grows thin."""
    level = np.log(signals["sigma"] / 0.2)
    return {
        "constant": np.where(np.isnan(signals["confirmed"]), np.nan, 1),
        "volatility": level,
        "volatility squared": level**2,
        "stretch": (signals["stretch"] - 1).clip(0, 3),
        "slump": signals["slump"].clip(0, 2),
        # The paper's rule has told something only where volatility is low.
        "confirmed while calm": signals["confirmed"] * (-level).clip(0, 0.7),
    }


def chance(terms: Mapping[str, Floats], weights: Mapping[str, float]) -> Floats:
    """The chance of a fall on each row; NaN where no odds were measured."""
    return 1 / (1 + np.exp(-sum(weight * terms[name] for name, weight in weights.items())))
