"""The warning that a result was scored on a period that its strategy was trained on."""

from collections.abc import Mapping

import numpy as np

from lpplmon.strategy import Strategy


def training_warning(strategy: Strategy, first: np.datetime64, last: np.datetime64) -> str | None:
    """A sentence if the strategy was trained on any date from `first` to `last`."""
    trained = strategy.trained
    first_day, last_day = first.astype("datetime64[D]"), last.astype("datetime64[D]")
    if trained is None or first_day > trained.end or last_day < trained.start:
        return None
    return describe_overlap(strategy.name, trained.model_dump())


def describe_overlap(name: str, trained: Mapping[str, object]) -> str:
    return (
        f"The strategy {name} was trained on {trained['start']} to {trained['end']} "
        f"({trained['data']}); this record overlaps that period and may flatter it."
    )
