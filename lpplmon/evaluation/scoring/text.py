"""A scorecard in words, from the record that `Scorecard.to_dict` gives and a store keeps."""

import textwrap
from collections.abc import Mapping
from typing import Any

from lpplmon.alarms.peaks import Scoring
from lpplmon.core.results import brackets, counted, figure, percent, text_table, wrap
from lpplmon.evaluation.scoring.training import describe_overlap
from lpplmon.sources.checks.screening import data_notes

Record = Mapping[str, Any]

MOST_EPISODES_LISTED = 60
_FEW_PEAKS = 30


def describe_scorecard(record: Record) -> str:
    step = "every row" if record["step"] == 1 else f"every {record['step']} rows"
    title = (
        f"{record['asset']}, strategy {record['strategy']}\n"
        f"{record['readings']:,} readings, {step} from {record['first_date']} to "
        f"{record['last_date']}. The alarm is {'ON' if record['alarm'] else 'off'} at the last."
    )
    notes = [wrap(note) for note in (describe_record(record), *_notes(record))]
    suspect = data_notes({record["asset"]: record.get("data")})
    return "\n\n".join(
        [title, *suspect, _episodes(record), _peaks(record), _comparison(record), *notes]
    )


def describe_record(record: Record) -> str:
    """How far to trust this alarm on this asset, in a few sentences that stand alone."""
    rows, noise = record["scoring"]["warning_rows"], record["surrogates"]
    span = f"From {record['first_date']} to {record['last_date']}"
    if not record["episodes"]:
        text = f"{span} this alarm never fired, so it missed all peaks ({record['peaks']})."
        text = text if record["peaks"] else f"{span} this alarm never fired, and there was no peak."
    else:
        peaks, episodes = counted(record["peaks"], "peak"), counted(record["episodes"], "episode")
        warned = f"warned of {record['warned']} of {peaks}"
        text = (
            f"{span} this alarm {warned if record['peaks'] else 'had no peak to warn of'}, and "
            f"{record['false_episodes']} of its {episodes} proved false."
        )
    if record["precision"] is not None:
        text += (
            f" A peak came within {rows} rows of {record['precision']:.0%} of readings in alarm, "
            f"against {record['base_rate']:.0%} of all readings."
        )
    if noise:
        text += (
            f" It was on {record['time_in_alarm']:.1%} of the time, and "
            f"{noise['time_in_alarm']:.1%} of the time on bubble-free noise."
        )
    if record["overlaps_training"]:
        text += f" {describe_overlap(record['strategy'], record['trained'])}"
    return text


def _episodes(record: Record) -> str:
    episodes = record["episode_list"]
    if not episodes:
        return "Episodes: none."
    outcomes = {"false": "false alarm", "undecided": "too recent to tell"}
    rows = [
        (
            e["raised"],
            e["cleared"] or "still on",
            outcomes.get(e["outcome"], f"peak on {e['peak']}"),
            e["readings"],
        )
        for e in episodes[-MOST_EPISODES_LISTED:]
    ]
    cut = f" (the last {len(rows)} of {len(episodes)})"
    table = text_table(("raised", "cleared", "what followed", "readings"), rows, left=3)
    return f"Episodes{cut * (len(rows) < len(episodes))}\n{_indent(table)}"


def _peaks(record: Record) -> str:
    title = f"Peaks ({Scoring(**record['scoring']).describe_peak()})"
    if not record["peak_list"]:
        return f"{title}: none."
    rows = [
        (
            p["date"],
            "missed" if p["lead"] is None else f"{p['lead']} rows ahead",
            f"{p['fall']:.0%}",
        )
        for p in record["peak_list"]
    ]
    return f"{title}\n" + _indent(text_table(("peak", "warning", "fall"), rows, left=2))


def _comparison(record: Record) -> str:
    rules = [
        (record["strategy"], record),
        ("paper's rule", record["paper"]),
        ("run-up", record["baseline"]),
    ]
    columns = [(name, *_column(figures)) for name, figures in rules if figures]
    if noise := record["surrogates"]:
        share = _with_interval(noise["time_in_alarm"], noise["time_in_alarm_interval"], ".1%")
        rate = _with_interval(
            noise["episodes_per_year"], noise["episodes_per_year_interval"], ".2f"
        )
        columns.append(("on noise", share, rate, *[""] * 5))
    labels = (
        "Scorecard",
        "  time in alarm",
        "  episodes a year",
        "  false episodes",
        "  peaks warned",
        "  median lead, rows",
        "  precision",
        "  base rate",
    )
    header, *rows = zip(labels, *columns, strict=True)
    return text_table(header, rows)


def _column(figures: Record) -> tuple[str, ...]:
    return (
        percent(figures["time_in_alarm"]),
        figure(figures["episodes_per_year"], ".2f"),
        f"{figures['false_episodes']} of {figures['episodes']}",
        f"{figures['warned']} of {figures['peaks']}",
        figure(figures["median_lead"], ".0f"),
        percent(figures["precision"]),
        percent(figures["base_rate"]),
    )


def _notes(record: Record) -> list[str]:
    scoring, noise = record["scoring"], record["surrogates"]
    notes = [
        f"Precision is the share of readings in alarm with a peak in the next "
        f"{scoring['warning_rows']} rows; the base rate is that share for all readings, which is "
        f"what guessing gets. Run-up is an alarm on the highest {scoring['baseline_rows']}-row "
        "returns, its threshold set on this whole period to give the same time in alarm."
    ]
    if noise:
        notes.append(
            f"Noise is {noise['paths']} paths of {noise['years']:.3g} years from a GARCH model "
            "fitted to this whole period, drift kept; every alarm there is false. Brackets are "
            f"95% intervals. {noise['model']['caveat'] or ''}"
        )
    if record["surrogates_error"]:
        notes.append(f"There is no comparison with noise: {record['surrogates_error']}.")
    if 0 < record["peaks"] < _FEW_PEAKS:
        notes.append(f"With so few peaks ({record['peaks']}), even large differences can be luck.")
    return notes


def _with_interval(value: float, interval: list[float] | None, spec: str) -> str:
    return format(value, spec) + brackets(interval, spec)


def _indent(text: str) -> str:
    return textwrap.indent(text, "  ")
