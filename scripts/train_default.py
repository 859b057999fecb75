"""Trains the weights and thresholds of the default strategy, and writes its file.

python scripts/train_default.py PRICES                  # strategies/default.toml
python scripts/train_default.py PRICES --out mine.toml --markets cac40 kospi

PRICES is a folder with a CSV file of daily closes for each market. Nothing here is random: the
same prices give the same file, though another processor may move a figure's last digit.
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from statsmodels.discrete.discrete_model import Logit

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.peaks import Scoring
from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.dates import iso
from lpplmon.core.errors import LpplmonError
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors.default import DefaultDetector, Weights
from lpplmon.detectors.rolling import read_series
from lpplmon.detectors.windows import window_ends
from lpplmon.evaluation.comparison import thresholds
from lpplmon.evaluation.scoring.panel import Market
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.files import FileSource

INDICES = ("sp500", "nasdaq", "ftse100", "dax", "nikkei225", "hsi", "ssec")
TERMS = tuple(Weights.model_fields)
STEP = 5
TIME_IN_ALARM = 0.05
HYSTERESIS = Alarm(raise_at=0, clear_below=-0.6)  # training moves both; the gap is in log odds

TEMPLATE = """\
# Written by scripts/train_default.py. Copy this file to make a rule of your own.
description = "A price that has run far up, is near its high and is accelerating."

[detector]
type = "runup-lppl"
window = 750  # rows in the long average, and in the paper's fit that each reading carries
verdict_at = {raise_at}

# The score is the sum of each term times its weight, from a logistic regression on peaks.
[detector.weights]
rise = {rise}  # ln price less its 500-row low, taken as the first percentile
long = {long}  # ln price less its average over the window
short = {short}  # the same over 60 rows
fall = {fall}  # the root of the fall from the 250-row high, in 250-row standard deviations
accelerating = {accelerating}  # the share of LPPL fits of 50 to 250 rows with B > 0, beta <= 0.9

# On for {share:.0%} of the training days. Single shares and coins are in alarm far more often.
[alarm]
raise_at = {raise_at}
clear_below = {clear_below}

[trained]
data = "{data}"
start = {start}
end = {end}
"""


@dataclass(frozen=True, eq=False)
class Example:
    """A market, with the default's terms at each of its readings."""

    market: Market
    terms: dict[str, Floats]


def read_examples(folder: Path, names: Sequence[str]) -> list[Example]:
    detector, examples = DefaultDetector(), []
    for name in names:
        screened = Screened(FileSource(folder / f"{name}.csv").prices())
        rows = window_ends(screened.prices, detector.window, STEP)
        [readings] = read_series(detector, [screened], [rows])
        examples.append(Example(Market(screened, rows, Scoring()), readings.details))
    return examples


def train(
    examples: Sequence[Example], used: Sequence[Bools], terms: Sequence[str] = TERMS
) -> tuple[Weights, Alarm]:
    """Fit on the `used` readings of each example alone. Other terms get no weight."""
    columns, outcomes = [], []
    for example, kept in zip(examples, used, strict=True):
        before_peak, judged = example.market.labels
        columns.append(np.column_stack([example.terms[term] for term in terms])[kept & judged])
        outcomes.append(before_peak[kept & judged])
    design = np.insert(np.vstack(columns), 0, 1, axis=1)
    _, *slopes = Logit(np.concatenate(outcomes), design).fit(disp=False).params.round(2).tolist()
    weights = Weights(**dict.fromkeys(TERMS, 0) | dict(zip(terms, slopes, strict=True)))
    scores = [weights.score(one.terms)[kept] for one, kept in zip(examples, used, strict=True)]
    return weights, thresholds.matched(HYSTERESIS, scores, TIME_IN_ALARM)


def strategy_file(examples: Sequence[Example]) -> str:
    weights, alarm = train(examples, [np.ones(len(one.market.rows), bool) for one in examples])
    series = [one.market.prices for one in examples]
    return TEMPLATE.format(
        **weights.model_dump(),
        raise_at=round(alarm.raise_at, 2),
        clear_below=round(alarm.clear_below, 2),
        share=TIME_IN_ALARM,
        data=", ".join(prices.name for prices in series),
        start=iso(min(prices.times[0] for prices in series).astype("datetime64[D]")),
        end=iso(max(prices.times[-1] for prices in series).astype("datetime64[D]")),
    )


def parser_for(description: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("prices", type=Path, help="the folder of price files")
    parser.add_argument("--markets", nargs="+", default=INDICES, help="their names, without .csv")
    return parser


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--out", type=Path, default=shipped_folder("strategies") / "default.toml")
    given = parser.parse_args()
    try:
        given.out.write_text(strategy_file(read_examples(given.prices, given.markets)), "utf-8")
    except LpplmonError as error:
        parser.error(str(error))
    print(f"Wrote {given.out}")


if __name__ == "__main__":
    main()
