"""Measures where the `lppls` strategy differs from the package of that name, and why.

python scripts/beside_lppls.py [--end 2000-03-10] [--dates 20] [--step 5]

Both read the same dates of the Nasdaq sample. The package runs three times: on calendar days, as
its README does; again with another seed; and counting time in rows, as lpplmon does. It needs
`pip install lppls==0.6.24`.
"""

import argparse
import random
import time
from collections.abc import Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pandas as pd
from lppls.lppls import LPPLS
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from lpplmon import SampleSource, Windows
from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.dates import iso
from lpplmon.core.results import text_table
from lpplmon.detectors.confidence import passes_but_for_sign
from lpplmon.detectors.lppls import LPPLSDetector
from lpplmon.model.lppl.fits import Fits

DETECTOR = LPPLSDetector()
SEARCHES = 25
RETURNED = ("tc", "m", "w", "a", "b", "c", "c1", "c2", "O", "D")


class Run(NamedTuple):
    """The package's positive confidence by date, and its fits by date and length."""

    confidences: Floats
    fits: pd.DataFrame
    seconds: float


def run_package(clock: Floats, log_prices: Floats, ends: Ints, seed: int) -> Run:
    """What `mp_compute_nested_fits` does, in one process so that the seed holds."""
    model = LPPLS(np.array([clock, log_prices]))
    model.fit(SEARCHES, obs=model.observations[:, :50])  # compiles
    random.seed(seed)

    def fit(end: int, rows: int) -> dict[str, float]:
        window = model.observations[:, end - rows + 1 : end + 1]
        found = dict(zip(RETURNED, model.fit(SEARCHES, obs=window), strict=True))
        curve = (found[name] for name in ("tc", "m", "w", "a", "b", "c1", "c2"))
        sse = np.square(window[1] - model.lppls(window[0], *curve)).sum() if found["b"] else np.nan
        return found | {"t1": window[0, 0], "t2": window[0, -1], "rows": rows, "sse": sse}

    began = time.process_time()
    nested = [
        {"t2": clock[end], "p2": log_prices[end], "res": [fit(end, n) for n in DETECTOR.lengths]}
        for end in ends
    ]
    seconds, found = time.process_time() - began, model.compute_indicators(nested)
    fits = pd.DataFrame([one for fits in found["_fits"] for one in fits])
    return Run(found["pos_conf"].to_numpy(), fits, seconds)


def our_verdicts(theirs: pd.DataFrame) -> pd.Series:
    """Whether each of the package's fits, made in rows, passes our filter."""
    unused = dict.fromkeys((field.name for field in fields(Fits)), np.zeros(len(theirs)))
    with np.errstate(all="ignore"):
        columns = {
            "rows": theirs["rows"],
            "horizon": theirs.tc - theirs.t2,
            "beta": theirs.m,
            "omega": theirs.w,
            "C": abs(theirs.c / theirs.b) * np.hypot(1, theirs.w / theirs.m),
        }
        fits = Fits(**unused | {name: column.to_numpy() for name, column in columns.items()})
        failed = pd.DataFrame(DETECTOR.filter.failed(fits))
    return ~failed.drop(columns="B").any(axis=1)


def confidence_row(name: str, found: Floats, reference: Floats) -> tuple[str, ...]:
    correlation = np.corrcoef(found, reference)[0, 1]
    return (
        name,
        f"{found.mean():.3f}",
        f"{found.max():.2f}",
        f"{sum(found > 0)}",
        f"{correlation:.2f}",
    )


def fit_lines(ours: pd.DataFrame, theirs: pd.DataFrame) -> Iterator[str]:
    """Compares fits of the same windows, both made in rows."""
    horizon, box = theirs.tc - theirs.t2, DETECTOR.search
    inside = horizon.between(1, theirs.rows - 1)
    inside &= theirs.m.between(*box.beta) & theirs.w.abs().between(*box.omega)
    better, worse = ours.sse < 0.99 * theirs.sse, theirs.sse < 0.99 * ours.sse
    yield f"Of {len(ours):,} windows, they give up on {theirs.sse.isna().sum()}."
    yield f"Our squared error is over 1% lower on {better.sum():,}."
    yield f"Theirs is on {worse.sum():,}, of which {(worse & inside).sum()} lie inside our box."
    yield f"{(~inside & theirs.sse.notna()).sum():,} of their fits lie outside our box."
    counts = ours.passed.sum(), theirs.is_qualified.sum(), (ours.passed & theirs.is_qualified).sum()
    yield "Qualified: ours {}, theirs {}, both {}.".format(*counts)
    yield f"Of ours, {(ours.passed & (ours.horizon == 1)).sum()} have tc exactly one row ahead."
    yield f"Of theirs, {(theirs.is_qualified & (horizon < 1)).sum()} have it under one row ahead."
    differ = our_verdicts(theirs) != theirs.is_qualified
    yield (
        f"On their fits, our filter and theirs differ {differ.sum()} times, "
        f"{(differ & inside).sum()} of them inside our box."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--end", default="2000-03-10", help="the last date read")
    parser.add_argument("--dates", type=int, default=20, help="how many; each takes about 4 s")
    parser.add_argument("--step", type=int, default=5, help="rows between the dates read")
    given = parser.parse_args()
    needed = DETECTOR.window + (given.dates - 1) * given.step
    prices = SampleSource("nasdaq").prices(end=given.end).last(needed)
    ends = np.arange(DETECTOR.window - 1, len(prices), given.step)
    days, rows = prices.times.astype("datetime64[D]").astype(float), np.arange(float(len(prices)))

    log_prices = sliding_window_view(prices.log, DETECTOR.window)[:: given.step]
    DETECTOR.judge(log_prices[:1, -21:], 252)  # loads the compiled code
    began = time.process_time()
    readings = DETECTOR.read(Windows(log_prices, prices.times[ends]))
    seconds = time.process_time() - began
    by_length = [
        (judged.fits.sse, judged.fits.horizon, passes_but_for_sign(judged))
        for judged in readings.fits
    ]
    sse, horizon, passed = (np.ravel(column, "F") for column in zip(*by_length, strict=True))
    ours = pd.DataFrame({"sse": sse, "horizon": horizon, "passed": passed})

    first, second, in_rows = (
        run_package(clock, prices.log, ends, seed)
        for clock, seed in ((days, 0), (days, 1), (rows, 0))
    )
    confidences = {
        "lppls": first.confidences,
        "lppls, another seed": second.confidences,
        "lppls, time in rows": in_rows.confidences,
        "lpplmon": readings.details["positive"],
    }
    table = [confidence_row(name, found, first.confidences) for name, found in confidences.items()]
    print(f"The positive confidence on {len(ends)} dates, from {iso(prices.times[ends[0]])}")
    print(
        text_table(("run", "mean", "highest", "dates above 0", "correlation with the first"), table)
    )
    print(*fit_lines(ours, in_rows.fits), sep="\n")
    print(f"Processor time: lppls {first.seconds:.1f} s, lpplmon {seconds:.2f} s.")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
