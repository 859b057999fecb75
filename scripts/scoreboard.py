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
from lpplmon.detectors.default import DefaultDetector
from lpplmon.evaluation.comparison.compare import (
    full_record,
    held_out_alarms,
    score_markets,
    sign_outcomes,
)
from lpplmon.evaluation.comparison.text import (
    chance_table,
    describe_panel,
    difference_table,
    skill_table,
)
from lpplmon.evaluation.comparison.thresholds import decades_of, matched, run_each
from lpplmon.evaluation.scoring.panel import Market, Outcomes, Panel, Record
from lpplmon.strategy import Strategy, load_strategy

RIVALS = ("adaptive", "runup", "paper", "calibrated", "bsadf", "rising-bsadf")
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
            figure(skill.random_signs and skill.random_signs.precision, ".0%"),
            figure(skill.base_rate, ".0%"),
            f"{skill.warned} of {skill.peaks}",
            f"{skill.false_episodes} of {skill.episodes}",
        )
        for name, skill in record.skills.items()
    ]
    header = "in alarm", "precision", "by chance", "base rate", "peaks warned", "false episodes"
    return text_table(("default on", *header), rows)


def scoreboard(
    examples: Sequence[Example], rivals: Sequence[str], paths: int, workers: Workers
) -> str:
    """On the `paths` surrogates of each market, weights and thresholds are the whole period's."""
    markets = [one.market for one in examples]
    panel, records, exact = Panel(markets), {}, {}

    def by_chance(strategy: Strategy) -> list[Outcomes]:
        return sign_outcomes(panel, strategy, [strategy.alarm], paths, workers)[0]

    for name, terms in VARIANTS.items():
        weights, alarm = train(examples, [np.ones(len(m.rows), bool) for m in markets], terms)
        signs = by_chance(Strategy(detector=DefaultDetector(weights=weights), alarm=alarm))
        margins = held_out_margins(examples, terms)
        records[name] = full_record(panel, run_each(HYSTERESIS, margins), signs)
        exact[name] = panel.record(run_each(matched(HYSTERESIS, margins, TIME_IN_ALARM), margins))
    for rival in map(load_strategy, rivals):
        scores = score_markets(rival, markets, workers)
        alarm = matched(rival.alarm, scores, TIME_IN_ALARM)
        signs = by_chance(rival.model_copy(update={"alarm": alarm}))
        on = held_out_alarms(rival.alarm, markets, scores, TIME_IN_ALARM)
        records[rival.name] = panel.record(on, signs)
    sections = (
        wrap(describe_panel(panel, STEP)),
        skill_table(records),
        chance_table(records),
        difference_table(records),
        market_table(records["default"]),
        f"With every decade's thresholds moved by one amount, to {TIME_IN_ALARM:.0%} in alarm:",
        difference_table(exact),
    )
    return "\n\n".join(filter(None, sections))


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rivals", nargs="*", default=RIVALS, help="strategies' names or files")
    parser.add_argument("--surrogates", type=int, default=10, help="of each market; 0 for none")
    parser.add_argument("--jobs", type=int, default=available_cores())
    given = parser.parse_args()
    try:
        examples = read_examples(given.prices, given.markets)
        print(scoreboard(examples, given.rivals, given.surrogates, Workers(given.jobs)))
    except LpplmonError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
