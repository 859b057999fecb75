"""Writes lpplmon/model/unit_root/null_tables.py, the tables behind the simulated p-values.

python scripts/make_null_tables.py           # takes a few minutes
python scripts/make_null_tables.py --check   # tests the tables on fresh paths of other lengths
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.stats import kstest

from lpplmon.core.results import percent, text_table
from lpplmon.model.lppl.box import MAX_ROWS, MIN_ROWS, SearchBox
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.simulate.garch import PAPER_GARCH
from lpplmon.model.unit_root import null_tables
from lpplmon.model.unit_root.nulls import p_value, shipped_null, simulate_null

SEED = 20_090_501
YEARS = (252, 365)
# PP gains a lag after each of these lengths. That is a jump, so both sides are tabulated.
JUMPS = (31, 48, 70, 100, 137, 185, 244)
SMOOTH = (MIN_ROWS, 22, 25, 28, 36, 42, 58, 450, 750, 1500, 3000, 8000, 25_000, MAX_ROWS)
LENGTHS = sorted({*SMOOTH, *JUMPS, *(rows + 1 for rows in JUMPS)})
HEADER = '''\
"""Quantiles of the unit-root statistics on GARCH paths.

Written by scripts/make_null_tables.py.
For each year's length in rows: a window's rows, then DF at `nulls.LEVELS`, and under it PP.
"""
'''


def paths_for(rows: int) -> int:
    return int(np.clip(40_000_000 // rows, 2000, 40_000))


def table(year: int) -> str:
    lines = []
    for rows in LENGTHS:
        quantiles = simulate_null(rows, SearchBox((1, year)), SEED, paths_for(rows))
        for label, values in zip((rows, ""), quantiles, strict=True):
            lines.append(f"{label:>6}" + "".join(f" {value:6.2f}" for value in values))
    return "\n".join(lines)


def write() -> None:
    entries = "".join(f'    {year}: """\n{table(year)}\n""",\n' for year in YEARS)
    Path(null_tables.__file__).write_text(f"{HEADER}\nTABLES = {{\n{entries}}}\n", "utf-8")


def check(paths: int = 10_000) -> None:
    levels, lines = (0.01, 0.05, 0.1, 0.5), []
    for rows, year in ((38, 252), (125, 365), (750, 252), (946, 252), (1095, 365), (2200, 252)):
        box = SearchBox((1, year))
        fits = fit_windows(PAPER_GARCH.simulate(rows, paths, seed=rows), box)
        null = shipped_null(rows, box)
        assert null is not None
        for name, statistics, quantiles in zip(("DF", "PP"), (fits.df, fits.pp), null, strict=True):
            p = np.array([p_value(statistic, quantiles) for statistic in statistics])
            shares = [percent((p <= level).mean()) for level in levels]
            lines.append([name, rows, year, *shares, f"{kstest(p, 'uniform').statistic:.3f}"])
    print(f"{paths:,} fresh paths each. KS is the distance from a uniform distribution.")
    print(text_table(["test", "rows", "year", *(f"p<={level}" for level in levels), "KS"], lines))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true")
    if parser.parse_args().check:
        check()
    else:
        write()
