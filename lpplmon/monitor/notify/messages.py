"""The words of each message, and its id."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lpplmon.core.dates import iso
from lpplmon.core.results import figure
from lpplmon.evaluation.scoring.text import describe_record
from lpplmon.monitor.notify.changes import Change
from lpplmon.scheduler.run import Asset
from lpplmon.sources.checks.quality import data_warnings
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.monitoring.health import AssetHealth
from lpplmon.store.monitoring.outbox import Message
from lpplmon.store.reading_summary import Grounds
from lpplmon.store.runs import strategy_digest
from lpplmon.strategy import Strategy

MOST_ASSETS_LISTED = 20

_NOTICES = {
    "stale": ("prices are stale", "Until new prices come, no alarm can change."),
    "failing": ("updates keep failing", "Until an update succeeds, no alarm can change."),
    "recovered": ("up to date again", "Any change that was missed has been sent."),
    "dropped": ("no longer in the source", "Watching resumes if the prices return."),
}


def compose(
    kind: str,
    title: str,
    lines: Sequence[str],
    *,
    identity: Sequence[object],
    date: np.datetime64,
    asset: str | None = None,
) -> Message:
    """A message whose id depends on its `kind` and `identity` alone."""
    code = hashlib.sha256(json.dumps([kind, *map(str, identity)]).encode()).hexdigest()[:16]
    return Message(code, kind, asset, date, title, "\n".join([*lines, f"Message id: {code}"]))


def alarm_message(
    asset: Asset,
    strategy: Strategy,
    change: Change,
    grounds: Grounds | None,
    record: Mapping[str, Any],
    latest: Change,
) -> Message:
    """`latest` is how the alarm stands at the asset's last price."""
    name, date, kind = asset.prices.name, iso(change.date), "raised" if change.on else "cleared"
    lines = [f"{name}, {date}, strategy {strategy.name}.", *_grounds(grounds)]
    if change.correction:
        lines.append(
            "Past prices have changed, or a suspect move among them is now judged differently. "
            "This corrects the last message, which stays on record."
        )
    if latest.date > change.date:
        state = "on" if latest.on else "off"
        lines.append(f"At the latest price, on {iso(latest.date)}, the alarm is {state}.")
    then, rows = asset.screened.between(None, change.date), asset.window
    lines += [f"Suspect prices, held: {then.describe(each, rows)}." for each in then.marks(rows)]
    doubts = data_warnings(then.prices, replace(asset.rulings, repair=False), rows, held=False)
    lines += [f"Check the prices of {warning}." for warning in doubts]
    lines.append(f"Record, measured on {record['measured_at'][:10]}: {describe_record(record)}")
    title = f"{name}: alarm {kind} on {date}" + (" (a correction)" if change.correction else "")
    identity = name, strategy_digest(strategy), date, change.correction, asset.stored.restatements
    return compose(kind, title, lines, identity=identity, date=change.date, asset=name)


def suspect_message(screened: Screened, suspect: Suspect, window: int) -> Message:
    """Its id rests on the move's date alone, so a change of the likely cause is not told again."""
    name, date = screened.prices.name, iso(suspect.date)
    real = f"If the move is real, add accept = [{date}] to this asset in the monitor file."
    if suspect.remedy == "none":
        held = "No correction can be worked out, so the alarm stays as it was."
        false = "If not, use prices that are adjusted by a ratio, or set a later `start`."
    else:
        held = "The asset is judged as if this move had not happened."
        false = "If it is false, correct the prices or add repair = true."
    lines = [f"{name}, {screened.describe(suspect, window)}.", held, f"{real} {false}"]
    title = f"{name}: suspect price on {date}"
    return compose("suspect", title, lines, identity=(name, date), date=suspect.date, asset=name)


def _grounds(grounds: Grounds | None) -> list[str]:
    if grounds is None:
        return []
    lines = [f"Score {figure(grounds.score)}, close {grounds.close:.6g}."]
    if grounds.n_fits > 1:
        lines[0] += f" {grounds.n_qualified} of {grounds.n_fits} fits qualify."
    if (fit := grounds.fit) is None:
        return lines
    if fit.failure:
        return [*lines, f"The fit of {fit.n_rows} rows failed: {fit.failure}."]
    verdict = "qualifies" if fit.qualified else f"fails {fit.failed_conditions.replace(',', ', ')}"
    return [
        *lines,
        f"Fit of {fit.n_rows} rows from {iso(fit.start_date)}: tc {iso(fit.tc)} "
        f"(horizon {fit.horizon:.1f} rows), beta {figure(fit.beta)}, omega {figure(fit.omega)}, "
        f"C {figure(fit.c)}; it {verdict}.",
    ]


def health_message(kind: str, assets: Mapping[str, AssetHealth], now: np.datetime64) -> Message:
    """One message for all the assets, since an outage takes many at once."""
    headline, consequence = _NOTICES[kind]
    names = sorted(assets)
    lines = [f"{name}: {_condition(assets[name])}" for name in names[:MOST_ASSETS_LISTED]]
    if len(names) > MOST_ASSETS_LISTED:
        lines.append(f"And {len(names) - MOST_ASSETS_LISTED:,} more; see `lpplmon status`.")
    only = names[0] if len(names) == 1 else None
    title = f"{only or f'{len(names):,} assets'}: {headline}"
    identity = [(name, str(assets[name].last_date), assets[name].recoveries) for name in names]
    return compose(kind, title, [*lines, consequence], identity=identity, date=now, asset=only)


def _condition(health: AssetHealth) -> str:
    last = health.last_date
    text = "no prices so far." if last is None else f"the last price is of {iso(last)}."
    return f"{text} Error: {health.last_error}" if health.last_error else text
