"""A comparison in words."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from lpplmon.core.dates import iso
from lpplmon.core.results import brackets, figure, percent, text_table, wrap
from lpplmon.evaluation.comparison.panel import MIN_BLOCKS, RESAMPLES, Difference, Panel, Record

if TYPE_CHECKING:
    from lpplmon.evaluation.comparison.result import Comparison, Contender

COMPARED = {"precision": "precision", "warned_share": "peaks warned"}
_MOST_NAMED = 10
_VERDICTS = {
    "higher": "{first} is better",
    "lower": "{other} is better",
    "noise": "noise",
    "cannot tell": "cannot tell",
}


def describe_comparison(comparison: "Comparison") -> str:
    records = {one.name: one.record for one in comparison.contenders}
    sections = (
        wrap(describe_panel(comparison.panel, comparison.step)),
        skill_table(records),
        _alarm_table(comparison),
        difference_table(records),
        *map(wrap, comparison_notes(comparison)),
    )
    return "\n\n".join(filter(None, sections))


def describe_panel(panel: Panel, step: int) -> str:
    names = [market.prices.name for market in panel.markets]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    first, last = map(iso, panel.span)
    return (
        f"{', '.join(names[:_MOST_NAMED])}{more}: "
        f"{sum(len(market.rows) for market in panel.markets):,} readings, "
        f"{'every row' if step == 1 else f'every {step} rows'} from {first} to {last}."
    )


def skill_table(records: Mapping[str, Record]) -> str:
    def estimate(record: Record, name: str, spec: str) -> str:
        return figure(record.figures[name], spec) + brackets(record.interval(name), spec)

    rows = [
        (
            name,
            percent(record.figures["time_in_alarm"]),
            estimate(record, "precision", ".0%"),
            estimate(record, "warned_share", ".0%"),
            estimate(record, "median_lead", ".0f"),
            figure(record.figures["episodes_per_year"], ".2f"),
        )
        for name, record in records.items()
    ]
    shared = next(iter(records.values())).figures
    header = ("strategy", "in alarm", "precision", "peaks warned", "median lead", "episodes a year")
    return (
        f"{text_table(header, rows)}\n"
        f"Peaks: {shared['peaks']}. Guessing has a precision of {percent(shared['base_rate'])}."
    )


def difference_table(records: Mapping[str, Record]) -> str:
    """The first record against each of the others; empty if there are none."""
    (first, reference), *others = records.items()
    rows = [
        (other, label, *_difference(reference.minus(record, name), first, other))
        for other, record in others
        for name, label in COMPARED.items()
    ]
    header = (f"{first} against", "in", "verdict", "difference, points")
    return text_table(header, rows, left=3) if rows else ""


def comparison_notes(comparison: "Comparison") -> list[str]:
    """What a reader must know to trust the tables, a paragraph at a time."""
    panel, contenders = comparison.panel, comparison.contenders
    scoring = panel.markets[0].scoring
    notes = [
        _threshold_note(comparison),
        *(_unmatched_note(comparison, one) for one in contenders if one.reached is False),
        *(one.training_warning for one in contenders if one.training_warning),
        f"A peak is {scoring.describe_peak()}. Precision is the share of readings in alarm with a "
        f"peak in the next {scoring.warning_rows} rows; lead is in rows. Read precision and peaks "
        "warned together: an alarm that flickers at random warns of most peaks.",
        f"Brackets are 95% intervals, from {RESAMPLES:,} resamples of the calendar in "
        f"{panel.block_years}-year blocks ({len(panel.blocks)} of them), all markets together. A "
        "difference is noise when its interval holds zero.",
    ]
    if (blocks := contenders[0].record.blocks_with_peaks) < MIN_BLOCKS:
        notes.append(
            f"Peaks fall in {blocks} of the blocks, too few to tell any difference from noise, and "
            "any intervals shown are too narrow. Add markets or years."
        )
    else:
        notes += [
            f"{one.name} is in alarm in {one.record.blocks_in_alarm} of the blocks, too few to "
            "judge its precision."
            for one in contenders
            if one.record.blocks_in_alarm < MIN_BLOCKS
        ]
    if noise := next(iter(contenders[0].surrogates.values()), None):
        notes.append(
            f"On noise is the same alarm on {noise.paths} bubble-free paths of {noise.years:.3g} "
            "years for each market, from a GARCH model fitted to its whole period, drift kept."
        )
    return [*notes, *comparison.surrogate_notes.values()]


def _alarm_table(comparison: "Comparison") -> str:
    header = ["strategy", "raises at", "clears below", "false episodes"]
    if on_noise := bool(comparison.contenders[0].surrogates):
        header += ["on noise: in alarm", "episodes a year"]
    rows = []
    for one in comparison.contenders:
        alarm, figures = one.alarm, one.record.figures
        clear = alarm.raise_at if alarm.clear_below is None else alarm.clear_below
        false = f"{figures['false_episodes']} of {figures['episodes']}"
        rows.append([one.name, figure(alarm.raise_at), figure(clear), false])
        if on_noise:
            share, rate = one.on_noise("time_in_alarm"), one.on_noise("episodes_per_year")
            rows[-1] += [percent(share), figure(rate, ".2f")]
    return text_table(header, rows)


def _threshold_note(comparison: "Comparison") -> str:
    if comparison.thresholds == "own":
        return "Each strategy keeps its own thresholds, so their times in alarm are not equal."
    first, last = map(iso, comparison.panel.span)
    aim = f"to leave {percent(comparison.time_in_alarm)} of readings in alarm"
    if comparison.thresholds == "equal":
        return (
            f"Each strategy's thresholds, the same for all markets, were set on {first} to {last} "
            f"{aim}. That is the period scored, so they could not have been known in advance."
        )
    return (
        f"Each decade was scored with thresholds set on the other decades, earlier and later, "
        f"{aim} there, so times in alarm are only roughly equal. The thresholds shown, and used on "
        "noise, are those of the whole period."
    )


def _unmatched_note(comparison: "Comparison", contender: "Contender") -> str:
    return (
        f"No threshold puts {contender.name} in alarm {percent(comparison.time_in_alarm)} of the "
        "time, as happens when a score takes few values. It is shown at the nearest it can reach, "
        f"{percent(contender.record.figures['time_in_alarm'])}, so not on equal terms."
    )


def _difference(difference: Difference, first: str, other: str) -> tuple[str, str]:
    interval = difference.interval and (100 * difference.interval[0], 100 * difference.interval[1])
    return (
        _VERDICTS[difference.verdict].format(first=first, other=other),
        figure(100 * difference.value, "+z.0f") + brackets(interval, "+z.0f"),
    )
