"""Check: the outlooks of some assets, as an answer, a table or a picture."""

import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lpplmon.alarms.phases import BUBBLE, BURSTING, PHASES, WARMING_UP
from lpplmon.core.charts import style
from lpplmon.core.charts.style import FAINT, Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError
from lpplmon.core.results import Result, counted, figure, text_table, wrap
from lpplmon.core.spelling import full_listing
from lpplmon.outlook.figures import PHASE_COLOURS, phase_figure
from lpplmon.outlook.odds import shipped
from lpplmon.outlook.outlook import FIELDS, Outlook, as_record, background_of
from lpplmon.outlook.wording import chance_text, headline, price_text, sections
from lpplmon.scheduler.results import MOST_BARS, Failure
from lpplmon.sources.checks.screening import data_cell, data_notes

MOST_ROWS_SHOWN = 200


@dataclass(frozen=True)
class Check(Result):
    """The answer of `check`.

    For one asset, every field of its latest `Outlook` is an attribute too, as in `.phase`.
    """

    outlooks: tuple[Outlook, ...]
    """One for each asset, worst news first. With `since`, one for each date, oldest first."""
    failures: tuple[Failure, ...] = ()
    """The assets that could not be read."""

    def __getattr__(self, name: str) -> Any:
        if name not in FIELDS:
            raise AttributeError(f"a Check has no attribute {name!r}")
        if len(latest := self._latest()) != 1:
            raise InputError(
                f"this Check has {len(latest)} assets; to_frame() has each one's {name}"
            )
        return getattr(latest[0], name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(FIELDS if len(self._latest()) == 1 else ())]

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(map(as_record, self.outlooks), columns=FIELDS)
        numbers = ("score", "fall_chance", "fall_chance_by_volatility", "top", "break_price")
        return frame.astype(dict.fromkeys((*numbers, "recovery_price"), float))

    def summary(self) -> str:
        latest = self._latest()
        notes = data_notes({each.asset: each.data for each in latest})
        if len(latest) != 1 or self.failures:
            return "\n\n".join([_tally(latest), self._table(), *notes, _legend(self.outlooks)])
        (last,) = latest
        lead = "\n".join(headline(last))
        if len(self.outlooks) > 1:
            return "\n\n".join([lead, self._table(), *notes, _legend(self.outlooks)])
        reasons = [
            "\n".join([heading, *map(_indented, lines)])
            for heading, lines in sections(last).items()
        ]
        return "\n\n".join([lead, *notes, *reasons])

    def _latest(self) -> list[Outlook]:
        return list({each.asset: each for each in self.outlooks}.values())

    def _table(self) -> str:
        by_date = len(self.outlooks) > len(self._latest())
        shown = self.outlooks[-MOST_ROWS_SHOWN:] if by_date else self.outlooks[:MOST_ROWS_SHOWN]
        header = (
            "asset",
            "date",
            "phase",
            "since",
            "score",
            "LPPL",
            "fall",
            "by vol.",
            "close",
            "off high",
            "bursts at",
            "data",
        )
        rows = [
            (
                each.asset,
                iso(each.date),
                each.phase,
                iso(each.since),
                figure(each.score, ".2f"),
                {True: "yes", False: "no", None: "-"}[each.confirmed],
                chance_text(each.fall_chance).replace("under ", "<"),
                chance_text(each.fall_chance_by_volatility).replace("under ", "<"),
                price_text(each.close),
                f"{each.drawdown:.0%}",
                price_text(each.break_price)
                if each.break_price and each.phase != BURSTING
                else "-",
                data_cell(each.data),
            )
            for each in shown
        ]
        more = len(self.outlooks) - len(shown)
        cut = f"\nAnd {more:,} {'earlier' if by_date else 'more'}; {full_listing()} lists them all."
        return text_table(header, rows, left=4) + cut * bool(more)

    def _figures(self) -> Figures:
        latest = self._latest()
        if len(latest) == 1 and not self.failures:
            prices, phases, row, *_ = background_of(latest[0])
            level = None if latest[0].phase == BURSTING else latest[0].break_price
            yield "phases", phase_figure(prices[: row + 1], phases, level)
        elif shown := latest[:MOST_BARS]:
            yield (
                "chances",
                style.bars(
                    "Chance of a 20% fall within a year",
                    [each.asset for each in shown],
                    [each.fall_chance or 0 for each in shown],
                    [f"{chance_text(each.fall_chance)}, {each.phase}" for each in shown],
                    [PHASE_COLOURS.get(each.phase, FAINT) for each in shown],
                ),
            )


def _indented(sentence: str) -> str:
    return textwrap.indent(textwrap.fill(sentence, 86, break_on_hyphens=False), "  ")


def _tally(latest: list[Outlook]) -> str:
    counts = {phase: sum(each.phase == phase for each in latest) for phase in reversed(PHASES)}
    parts = [
        f"{count:,} {'is' if count == 1 else 'are'} {'in a ' * (phase == BUBBLE)}{phase}"
        for phase, count in counts.items()
        if count
    ]
    return f"Of {counted(len(latest), 'asset')}, {', '.join(parts) or 'none could be read'}."


def _legend(outlooks: tuple[Outlook, ...]) -> str:
    text = (
        'The column "fall" is the chance of a 20% fall within a year, and "by vol." is that chance '
        'from volatility alone. "LPPL" says whether the LPPL test passed in the last 20 rows. '
        '"Off high" is the fall from the three-year high: "calm" means no bubble, not no risk. '
        "Check one asset on one date for the reasons, and for how far to trust them."
    )
    for reason in sorted({_no_chance(each) for each in outlooks if each.reason}):
        text += f" {reason}"
    if any(each.in_training_period for each in outlooks):
        trained = shipped()["trained"]
        text += f" The odds were trained on dates up to {trained['end']}, these among them."
    return wrap(text)


def _no_chance(outlook: Outlook) -> str:
    if outlook.phase == WARMING_UP:
        return "An asset that is warming up has too short a history to judge."
    return "A chance needs 750 sound daily prices."
