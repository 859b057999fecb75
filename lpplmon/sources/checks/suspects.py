"""Suspect: a verdict on a move that is probably false, and the prices without such moves."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lpplmon.core.dates import iso
from lpplmon.core.prices import PriceSeries

Remedy = Literal["drop", "rescale", "none"]


@dataclass(frozen=True)
class Suspect:
    """A move held to be false. Later prices never edit a verdict: they end it, or replace it."""

    date: np.datetime64
    """The first row that the move makes false. For prices near zero, a day near zero."""

    last: np.datetime64
    """The last row it touches. A window that starts after this is free of it."""

    cause: str
    """The likely cause, in words that follow the date."""

    known_from: np.datetime64
    """The first date on which the prices so far give this verdict."""

    known_until: np.datetime64 | None
    """The date from which later prices replace or withdraw it, if they do."""

    remedy: Remedy
    """Drop the rows from `date` to `last`, multiply those before `date` by `ratio`, or neither."""

    ratio: float = 1.0

    @property
    def change(self) -> str:
        """One sentence that says what a repair does about it."""
        date = iso(self.date)
        if self.remedy == "none":
            return f"The prices around {date} are left as they are: no correction is known."
        if self.remedy == "rescale":
            verb = "multiplied" if self.ratio > 1 else "divided"
            return f"Prices before {date} are {verb} by {max(self.ratio, 1 / self.ratio):.6g}."
        if self.last == self.date:
            return f"The price of {date} is dropped."
        return f"The prices from {date} to {iso(self.last)} are dropped."


def known_on(suspects: Iterable[Suspect], date: np.datetime64) -> tuple[Suspect, ...]:
    """The verdicts that the prices up to `date` give."""
    return tuple(
        one
        for one in suspects
        if one.known_from <= date and (one.known_until is None or date < one.known_until)
    )


def corrected(prices: PriceSeries, suspects: Iterable[Suspect]) -> PriceSeries:
    """The prices with each verdict's remedy applied. The latest rows keep their scale."""
    curable = [one for one in suspects if one.remedy != "none"]
    if not curable:
        return prices
    keep, steps = np.ones(len(prices), bool), np.ones(len(prices))
    for one in curable:
        row = np.searchsorted(prices.times, one.date)
        if one.remedy == "drop":
            keep[row : np.searchsorted(prices.times, one.last, "right")] = False
        elif 0 < row < len(prices):
            steps[row - 1] *= one.ratio
    if keep.all() and (steps == 1).all():
        return prices
    limits = np.finfo(np.float64)
    with np.errstate(over="ignore", under="ignore"):  # hundreds of splits, all one way
        closes = (prices.closes * np.cumprod(steps[::-1])[::-1]).clip(limits.tiny, limits.max)
    # The volumes and splits go along as given: they may still vouch for a true move.
    volumes, splits = (
        None if one is None else one[keep] for one in (prices.volumes, prices.splits)
    )
    return PriceSeries(
        prices.name, prices.times[keep], closes[keep], volumes=volumes, splits=splits
    )
