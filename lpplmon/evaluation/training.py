"""The warning that a result was scored on a period that its strategy was trained on."""

import numpy as np

from lpplmon.dates import parse_span
from lpplmon.strategy import Strategy


def training_warning(strategy: Strategy, first: np.datetime64, last: np.datetime64) -> str | None:
    """A sentence if the strategy was trained on any date from `first` to `last`."""
    trained = strategy.trained
    if trained is None:
        return None
    start, end = parse_span(trained.start, trained.end)
    if not (first <= end and start <= last):
        return None
    return (
        f"The strategy {strategy.name} was trained on {trained.start} to {trained.end} "
        f"({trained.data}); this record overlaps that period and may flatter it."
    )
