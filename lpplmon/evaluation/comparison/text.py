"""A comparison in words."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from lpplmon.alarms.alarm import clear_level
from lpplmon.core.dates import iso
from lpplmon.core.results import counted, figure, percent, text_table, wrap
from lpplmon.evaluation.scoring.panel import MIN_BLOCKS, RESAMPLES, Panel, Record
from lpplmon.evaluation.scoring.skill import Interval
from lpplmon.evaluation.scoring.text import describe_signs, with_interval

if TYPE_CHECKING:
    from lpplmon.evaluation.comparison.result import Comparison, Contender

COMPARED = {"precision": "precision", "warned_share": "{event}s warned"}
_MOST_NAMED = 10
_VERDICTS = {
    "higher": "{first} is better",
    "lower": "{other} is better",
    "noise": "could be luck",
    "cannot tell": "cannot tell",
}
_AGAINST_CHANCE = _VERDICTS | {"higher": "beats chance", "lower": "worse than chance"}


def describe_comparison(comparison: "Comparison") -> str:
    records = {one.name: one.record for one in comparison.contenders}
    sections = (
        wrap(headline(comparison)),
        wrap(describe_panel(comparison.panel, comparison.step)),
        skill_table(records),
        chance_table(records),
        _alarm_table(comparison),
        difference_table(records),
        *map(wrap, comparison_notes(comparison)),
    )
    return "\n\n".join(filter(None, sections))


def events_of(comparison: "Comparison") -> str:
    """What the strategies were scored against: "peak", "trough" or "turning point"."""
    return _event(one.record for one in comparison.contenders)


def _event(records: Iterable[Record]) -> str:
    first, *others = {record.scoring.event for record in records}
    return "turning point" if others else first


def headline(comparison: "Comparison") -> str:
    """Which strategy was the most precise, beside guessing and chance."""
    contenders, event = comparison.contenders, events_of(comparison)
    if not any(one.record.figures["peaks"] for one in contenders):
        return f"These prices hold no {event} to warn of, so no alarm can be judged on them."
    judged = [one for one in contenders if one.record.figures["precision"] >= 0]
    if not judged:
        return "No alarm was on for long enough to be judged."
    alike = [one for one in judged if one.record.scoring.event == judged[0].record.scoring.event]
    best = max(alike, key=lambda one: one.record.figures["precision"])
    rank = "the most precise" if contenders[1:] else "scored alone"
    if len(alike) < len(judged):  # a precision on troughs is never set against one on peaks
        rank += f" on {best.record.scoring.event}s"
    figures, signs = best.record.figures, best.record.random_signs
    text = (
        f"{best.name} was {rank}: a {best.record.scoring.event} soon followed "
        f"{figures['precision']:.0%} of its readings in alarm, against "
        f"{figures['base_rate']:.0%} of all readings."
    )
    if signs is None:
        return f"{text} It was not tested against chance, since no surrogates were run."
    if signs.precision is None:
        return f"{text} It never fired on random-sign surrogates."
    chance = f"{signs.precision:.0%} on random-sign surrogates"
    if figures["precision"] <= signs.precision:
        return f"{text} But that is no better than chance: the same alarm gets {chance}."
    return f"{text} By chance, the same alarm gets {chance}."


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
    rows = [
        (
            name,
            percent(record.figures["time_in_alarm"]),
            _estimate(record, "precision"),
            _estimate(record, "warned_share"),
            _estimate(record, "median_lead", ".0f"),
            figure(record.figures["episodes_per_year"], ".2f"),
        )
        for name, record in records.items()
    ]
    warned = f"{_event(records.values())}s warned"
    header = ("strategy", "in alarm", "precision", warned, "median lead", "episodes a year")
    kinds = {record.scoring.event: record.figures for record in records.values()}
    guessing = (
        f"With {counted(int(figures['peaks']), event)}, guessing has a precision of "
        f"{percent(figures['base_rate'])}."
        for event, figures in kinds.items()
    )
    return "\n".join([text_table(header, rows), *guessing])


def chance_table(records: Mapping[str, Record]) -> str:
    """Each precision beside the same alarm's on random-sign surrogates; empty if none were run."""
    rows = []
    for name, record in records.items():
        if signs := record.random_signs:
            real = record.figures["precision"]
            gap = math.nan if signs.precision is None else real - signs.precision
            chance = with_interval(signs.precision, signs.precision_interval, ".0%")
            points = _points(gap, signs.difference_interval)
            rows.append((name, _AGAINST_CHANCE[signs.verdict], figure(real, ".0%"), chance, points))
    header = ("against chance", "verdict", "precision", "by chance", "difference, points")
    return text_table(header, rows, left=2) if rows else ""


def difference_table(records: Mapping[str, Record]) -> str:
    """The first record against each of the others; empty if there are none."""
    (first, reference), *others = records.items()
    rows, event = [], reference.scoring.event
    for other, record in others:
        for name, label in COMPARED.items() if record.scoring.event == event else ():
            gap = reference.minus(record, name)
            verdict = _VERDICTS[gap.verdict].format(first=first, other=other)
            points = _points(gap.value, gap.interval)
            rows.append((other, label.format(event=event), verdict, points))
    header = (f"{first} against", "in", "verdict", "difference, points")
    return text_table(header, rows, left=3) if rows else ""


def comparison_notes(comparison: "Comparison") -> list[str]:
    """What a reader must know to trust the tables, a paragraph at a time."""
    panel, contenders = comparison.panel, comparison.contenders
    event, signs = events_of(comparison), contenders[0].record.random_signs
    kinds = {one.record.scoring.event: one.record.scoring for one in contenders}
    terms = [f"A {kind} is {scoring.describe_peak()}." for kind, scoring in kinds.items()]
    if len(kinds) > 1:
        negative = ", ".join(one.name for one in contenders if one.record.scoring.troughs)
        terms.append(f"Troughs score {negative}, and are never set against peaks.")
    if len({market.scoring for market in panel.markets}) > 1:
        terms.append(f"These lengths are {panel.markets[0].prices.name}'s; other bars have theirs.")
    notes = [
        _threshold_note(comparison),
        *(_unmatched_note(comparison, one) for one in contenders if one.reached is False),
        *(one.training_warning for one in contenders if one.training_warning),
        f"{' '.join(terms)} Precision is the share of readings in alarm with a {event} in the next "
        f"{panel.markets[0].scoring.warning_rows} rows. Lead is the rows from an alarm's start to "
        f"the {event}. Read precision and {event}s warned together, because an alarm that "
        f"flickers at random warns of most {event}s.",
        *([describe_signs(signs.paths, "each market's")] if signs else []),
        f"Brackets are 95% intervals, from {RESAMPLES:,} resamples of the calendar in "
        f"{panel.block_years}-year blocks ({len(panel.blocks)} of them), all markets together. A "
        "difference could be luck when its interval includes zero.",
    ]
    if (blocks := contenders[0].record.blocks_with_peaks) < MIN_BLOCKS:
        notes.append(
            f"{event.capitalize()}s fall in {blocks} of the blocks, too few to tell any difference "
            "from luck, and any intervals shown are too narrow. Add markets or years."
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
            f"The GARCH figures are the same alarm's on {counted(noise.paths, 'path')} of "
            f"{noise.years:.3g} years for each market, simulated from a GARCH model of its whole "
            "period with its drift. They hold no bubble, so every alarm there is false."
        )
    return [*notes, *comparison.surrogate_notes.values()]


def _alarm_table(comparison: "Comparison") -> str:
    header = ["strategy", "raises at", "clears below", "false episodes"]
    if on_noise := bool(comparison.contenders[0].surrogates):
        header += ["on GARCH: in alarm", "episodes a year"]
    rows = []
    for one in comparison.contenders:
        alarm, figures = one.alarm, one.record.figures
        false = f"{figures['false_episodes']} of {figures['episodes']}"
        rows.append([one.name, figure(alarm.raise_at), figure(clear_level(alarm)), false])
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
        "surrogates, are those of the whole period."
    )


def _unmatched_note(comparison: "Comparison", contender: "Contender") -> str:
    return (
        f"No threshold puts {contender.name} in alarm {percent(comparison.time_in_alarm)} of the "
        "time, as happens when a score takes few values. It is shown at the nearest it can reach, "
        f"{percent(contender.record.figures['time_in_alarm'])}, so not on equal terms."
    )


def _estimate(record: Record, name: str, spec: str = ".0%") -> str:
    return with_interval(record.figures[name], record.interval(name), spec)


def _points(value: float, interval: Interval | None) -> str:
    """A bound that rounds to zero keeps its sign, since the verdict turns on it."""
    return with_interval(100 * value, interval and (100 * interval[0], 100 * interval[1]), "+.0f")
