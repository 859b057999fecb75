"""A scorecard in words, from the record that `Scorecard.to_dict` gives and a store keeps."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from lpplmon.alarms.peaks import Scoring
from lpplmon.core.results import brackets, counted, figure, percent, text_table, wrap
from lpplmon.evaluation.scoring.training import describe_overlap
from lpplmon.sources.checks.screening import data_notes

Record = Mapping[str, Any]

MOST_EPISODES_LISTED = 60
_FEW_PEAKS = 30
_OFTEN = 0.25


def describe_scorecard(record: Record) -> str:
    step = "every row" if record["step"] == 1 else f"every {record['step']} rows"
    title = wrap(f"{record['asset']}, strategy {record['strategy']}: {_verdict(record)}")
    span = (
        f"There were {record['readings']:,} readings, {step}. The alarm is "
        f"{'ON' if record['alarm'] else 'off'} at the last."
    )
    suspect = data_notes({record["asset"]: record.get("data")})
    tables = _comparison(record), _episodes(record), _peaks(record)
    story = wrap(f"{describe_record(record)} {span}")
    return "\n\n".join([title, story, *suspect, *tables, *map(wrap, _notes(record))])


def describe_record(record: Record, brief: bool = False) -> str:
    """How far to trust this alarm on this asset, in a few sentences that stand alone.

    A `brief` one has the verdict in place of the counts.
    """
    event, noise = _event(record), record["surrogates"]
    span = f"From {record['first_date']} to {record['last_date']} this alarm"
    peaks, episodes = counted(record["peaks"], event), counted(record["episodes"], "episode")
    if brief:
        parts = [f"On this asset, {_verdict(record)}"]
    elif not record["episodes"]:
        missed = f"so it missed {peaks}" if record["peaks"] else f"and there was no {event}"
        parts = [f"{span} never fired, {missed}."]
    else:
        warned = f"warned of {record['warned']} of {peaks}"
        parts = [
            f"{span} {warned if record['peaks'] else f'had no {event} to warn of'}, and "
            f"{record['false_episodes']} of its {episodes} proved false."
        ]
    if record["precision"] is not None and record["peaks"]:
        parts += [
            f"A {event} followed {record['precision']:.0%} of its readings in alarm within "
            f"{counted(record['scoring']['warning_rows'], 'row')}, against "
            f"{record['base_rate']:.0%} of all readings.",
            _by_chance(record.get("random_signs")),
        ]
    if brief and record["time_in_alarm"] > _OFTEN:
        parts.append(f"It is on {record['time_in_alarm']:.0%} of the time, which says little.")
    if noise and not brief:
        parts.append(
            f"It was on {record['time_in_alarm']:.1%} of the time, and "
            f"{noise['time_in_alarm']:.1%} of the time on simulated prices with no bubble."
        )
    if record["overlaps_training"]:
        overlap = describe_overlap(record["strategy"], record["trained"])
        parts.append(
            "It was tuned on part of this period, which may flatter it." if brief else overlap
        )
    return " ".join(parts)


def describe_signs(paths: int, whose: str) -> str:
    return (
        f'"By chance" is the same rule on {counted(paths, "random-sign surrogate")} of {whose} '
        "prices. A surrogate keeps the mean return and the size of every move, and gives each move "
        "a random sign. So it is as volatile on the same dates, but holds nothing to foresee."
    )


def with_interval(value: float | None, interval: Sequence[float] | None, spec: str) -> str:
    return figure(value, spec) + brackets(interval, spec)


def _event(record: Record) -> str:
    return "trough" if record["scoring"].get("troughs") else "peak"


def _verdict(record: Record) -> str:
    precision, signs = record["precision"], record.get("random_signs")
    if not record["episodes"]:
        return "the alarm never fired, so it has no record to go by."
    if precision is None:
        return "the alarm has fired only too recently to be judged."
    if not record["peaks"]:
        return f"there was no {_event(record)} to warn of, so the alarm has no record to go by."
    if precision <= record["base_rate"]:
        return "the alarm did no better than guessing."
    if not signs:
        return "the alarm beat guessing, but is untested against chance."
    if signs["precision"] is None:
        return "the alarm beat guessing, and fired too seldom by chance to be compared with it."
    if precision <= signs["precision"]:
        return "the alarm did no better than it does by chance."
    if signs["verdict"] == "higher":
        return "the alarm did better than chance can explain."
    return "the alarm did better than chance, but the gap could be luck."


def _by_chance(signs: Record | None) -> str:
    if not signs:  # a monitor's own record, or one from before there were these surrogates
        return "It lacks the comparison with chance, which `lpplmon replay` with surrogates adds."
    if signs["precision"] is None:
        return "On random-sign surrogates of these prices it gave no alarm that could be judged."
    return (
        f"By chance, on random-sign surrogates of these prices, it gets {signs['precision']:.0%}."
    )


def _episodes(record: Record) -> str:
    episodes = record["episode_list"]
    if not episodes:
        return "Episodes: none."
    outcomes = {"false": "false alarm", "undecided": "too recent to tell"}
    rows = [
        (
            e["raised"],
            e["cleared"] or "still on",
            outcomes.get(e["outcome"], f"{_event(record)} on {e['peak']}"),
            e["readings"],
        )
        for e in episodes[-MOST_EPISODES_LISTED:]
    ]
    cut = f" (the last {len(rows)} of {len(episodes)})"
    table = text_table(("raised", "cleared", "what followed", "readings"), rows, left=3)
    return f"Episodes{cut * (len(rows) < len(episodes))}\n{_indent(table)}"


def _peaks(record: Record) -> str:
    scoring = Scoring(**record["scoring"])
    title = f"{scoring.event.title()}s ({scoring.describe_peak()})"
    if not record["peak_list"]:
        return f"{title}: none."
    rows = [
        (
            p["date"],
            "missed" if p["lead"] is None else f"{counted(p['lead'], 'row')} ahead",
            f"{p['fall']:.0%}",
        )
        for p in record["peak_list"]
    ]
    header = scoring.event, "warning", "rise" if scoring.troughs else "fall"
    return f"{title}\n{_indent(text_table(header, rows, left=2))}"


def rules_of(record: Record) -> list[tuple[str, Record]]:
    """The alarm's rivals, by name."""
    run = "run-down" if record["scoring"].get("troughs") else "run-up"
    rivals = ("paper's rule", record["paper"]), (run, record["baseline"])
    return [(name, figures) for name, figures in rivals if figures]


def _comparison(record: Record) -> str:
    rules, noise = [(record["strategy"], record), *rules_of(record)], record["surrogates"]
    columns = [{"": name} | _column(figures, _event(record)) for name, figures in rules]
    if noise:
        share = with_interval(noise["time_in_alarm"], noise["time_in_alarm_interval"], ".1%")
        rate = with_interval(noise["episodes_per_year"], noise["episodes_per_year_interval"], ".2f")
        columns.append({"": "on GARCH", "time in alarm": share, "episodes a year": rate})
    header, *rows = ([f"  {label}", *(c.get(label, "") for c in columns)] for label in columns[0])
    return text_table(["Scorecard", *header[1:]], rows)


def _column(figures: Record, event: str) -> dict[str, str]:
    cells = {"precision": with_interval(figures["precision"], figures["precision_interval"], ".0%")}
    if signs := figures["random_signs"]:
        cells["  by chance"] = with_interval(signs["precision"], signs["precision_interval"], ".0%")
    return cells | {
        "base rate": figure(figures["base_rate"], ".0%"),
        f"{event}s warned": f"{figures['warned']} of {figures['peaks']}",
        "median lead": figure(figures["median_lead"], ".0f"),
        "false episodes": f"{figures['false_episodes']} of {figures['episodes']}",
        "time in alarm": percent(figures["time_in_alarm"]),
        "episodes a year": figure(figures["episodes_per_year"], ".2f"),
    }


def _notes(record: Record) -> list[str]:
    scoring, noise, event = record["scoring"], record["surrogates"], _event(record)
    notes = [
        f"Precision is the share of readings in alarm with a {event} in the next "
        f"{scoring['warning_rows']} rows. The base rate is that share of all readings, which is "
        "what guessing gets. An episode runs from the raising of the alarm to its clearing, and "
        f"lead is the rows from its start to the {event}. The {rules_of(record)[-1][0]} rule is an "
        f"alarm on the {'lowest' if scoring['troughs'] else 'highest'} {scoring['baseline_rows']}"
        "-row returns, set with hindsight to be on just as often. Brackets are 95% intervals; a "
        "precision's comes from resampling two-year blocks, if enough of them hold an alarm."
    ]
    if signs := record["random_signs"]:
        notes.append(describe_signs(signs["paths"], "these"))
    if noise:
        notes.append(
            f'"On GARCH" is the same alarm on {counted(noise["paths"], "path")} of '
            f"{noise['years']:.3g} years, simulated from a GARCH model of this whole period with "
            f"its drift. Every alarm there is false. {noise['model']['caveat'] or ''}"
        )
    if record["surrogates_error"]:
        notes.append(f"There are no GARCH surrogates: {record['surrogates_error']}.")
    if 0 < record["peaks"] < _FEW_PEAKS:
        notes.append(f"With only {counted(record['peaks'], event)}, large differences can be luck.")
    return notes


def _indent(text: str) -> str:
    return textwrap.indent(text, "  ")
