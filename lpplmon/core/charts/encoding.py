"""A figure as JSON."""

import json
from typing import Any

import numpy as np

from lpplmon.core.charts.style import Spec


def to_json(spec: Spec) -> str:
    return json.dumps(spec, default=_plain, separators=(",", ":"), allow_nan=False)


def _plain(value: np.ndarray | np.generic) -> Any:
    """Dates go as text: plotly would shift a number by the reader's time zone."""
    array = np.asarray(value)
    if array.dtype.kind == "M":
        known, days = ~np.isnat(array), array.astype("datetime64[D]")
        array = np.datetime_as_string(days if (days == array)[known].all() else array)
    else:
        known = np.isfinite(array)
    return np.ma.array(array, mask=~known).tolist()
