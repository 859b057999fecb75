"""An asset's earlier bubbles, and what followed each."""

from typing import NamedTuple

import numpy as np

from lpplmon.alarms.phases import BUBBLE, CALM, PHASES, SETTLE, upright
from lpplmon.outlook.odds import FALL
from lpplmon.outlook.outlook import Background

_YEAR = np.timedelta64(365, "D")


class PastBubble(NamedTuple):
    top_date: np.datetime64
    move: float
    """The furthest move against the bubble in the year after its top: -0.3 is a fall of 30%."""
    burst: bool
    """Whether that move was as large as a fall."""


def past_bubbles(background: Background) -> list[PastBubble]:
    """Ended bubbles whose outcome is known. Spells under six months apart count as one."""
    phases, row = background.phases, background.row
    prices = upright(background.prices[: row + 1], phases.negative)
    times, closes = prices.times, prices.closes
    days = phases.start + np.flatnonzero(phases.codes == PHASES.index(BUBBLE))
    days = days[days <= row]
    apart = np.diff(times[days]).astype(np.int64) > SETTLE
    found = []
    for spell in np.split(days, np.flatnonzero(apart) + 1) if len(days) else ():
        if spell[-1] == days[-1] and phases.at(row) != CALM:
            break
        top = int(spell[closes[spell].argmax()])
        lowest = (
            closes[top : np.searchsorted(times, times[top] + _YEAR, "right")].min() / closes[top]
        )
        burst = bool(lowest <= 1 - FALL)
        if burst or times[top] + _YEAR <= times[-1]:
            found.append(
                PastBubble(times[top], (1 / lowest if phases.negative else lowest) - 1, burst)
            )
    return found
