"""Prints the scoreboard: no weight or threshold in it was fitted on the decade that it scores.

python scripts/scoreboard.py PRICES                            # the default and its quick rivals
python scripts/scoreboard.py PRICES --rivals confidence shu-zhu sornette-2015

PRICES is a folder with a CSV file of daily closes for each market.
"""

from collections.abc import Sequence

import numpy as np
from train_default import (
    HYSTERESIS,
    STEP,
    TERMS,
    TIME_IN_ALARM,
    Example,
    parser_for,
    read_examples,
    train,
)

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.errors import InputError, LpplmonError
from lpplmon.core.results import figure, percent, text_table, wrap
from lpplmon.core.workers import Workers, available_cores
from lpplmon.evaluation.comparison.compare import held_out_alarms, score_markets
from lpplmon.evaluation.comparison.panel import Market, Panel, Record
from lpplmon.evaluation.comparison.text import describe_panel, difference_table, skill_table
from lpplmon.evaluation.comparison.thresholds import decades_of, matched, run_each
from lpplmon.strategy import load_strategy

RIVALS = ("runup", "paper", "calibrated", "bsadf", "rising-bsadf")
VARIANTS = {"default": TERMS, "without LPPL": [term for term in TERMS if term != "accelerating"]}


def clear_of(market: Market, decade: int) -> Bools:
    """The readings that share no peak and no fall with those of the decade, in any market."""
    reach = market.scoring.warning_rows + market.scoring.fall_rows
    decades = decades_of(market.prices.times)
    earlier, later = (decades.take(market.rows + rows, mode="clip") for rows in (-reach, reach))
    return (later < decade) | (earlier > decade)


def held_out_margins(examples: Sequence[Example], terms: Sequence[str]) -> list[Floats]:
    """Each score less the threshold, both from a default trained on the other decades."""
    decades = [decades_of(one.market.dates) for one in examples]
    margins = [np.empty(len(when)) for when in decades]
    for decade in np.unique(np.concatenate(decades)).tolist():
        used = [clear_of(one.market, decade) for one in examples]
        if not any(map(np.any, used)):
            raise InputError(f"there are no readings far enough from the {decade}s to train on")
        weights, alarm = train(examples, used, terms)
        for example, when, margin in zip(examples, decades, margins, strict=True):
            margin[when == decade] = weights.score(example.terms)[when == decade] - alarm.raise_at
    return margins


def market_table(record: Record) -> str:
    rows = [
        (
            name,
            percent(skill.time_in_alarm),
            figure(skill.precision, ".0%"),
            figure(skill.base_rate, ".0%"),
            f"{skill.warned} of {skill.peaks}",
            f"{skill.false_episodes} of {skill.episodes}",
        )
        for name, skill in record.skills.items()
    ]
    header = "default on", "in alarm", "precision", "base rate", "peaks warned", "false episodes"
    return text_table(header, rows)


def scoreboard(examples: Sequence[Example], rivals: Sequence[str], workers: Workers) -> str:
    markets = [one.market for one in examples]
    panel = Panel(markets)
    margins = {name: held_out_margins(examples, terms) for name, terms in VARIANTS.items()}
    records = {name: panel.record(run_each(HYSTERESIS, one)) for name, one in margins.items()}
    for rival in [load_strategy(name) for name in rivals]:
        scores = score_markets(rival, markets, workers)
        alarms = held_out_alarms(rival.alarm, markets, scores, TIME_IN_ALARM)
        records[rival.name] = panel.record(alarms)
    exact = {
        name: panel.record(run_each(matched(HYSTERESIS, one, TIME_IN_ALARM), one))
        for name, one in margins.items()
    }
    sections = (
        wrap(describe_panel(panel, STEP)),
        skill_table(records),
        difference_table(records),
        market_table(records["default"]),
        f"With every decade's thresholds moved by one amount, to {TIME_IN_ALARM:.0%} in alarm:",
        skill_table(exact),
        difference_table(exact),
    )
    return "\n\n".join(sections)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rivals", nargs="*", default=RIVALS, help="strategies' names or files")
    parser.add_argument("--jobs", type=int, default=available_cores())
    given = parser.parse_args()
    try:
        examples = read_examples(given.prices, given.markets)
        print(scoreboard(examples, given.rivals, Workers(given.jobs)))
    except LpplmonError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
