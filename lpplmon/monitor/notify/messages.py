"""The words of each message, and its id."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lpplmon.alarms.peaks import is_negative
from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM
from lpplmon.core.dates import DAY, iso
from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.changes import BURST, CLEARED, NO_BURST, RAISED, Change
from lpplmon.outlook import wording
from lpplmon.outlook.odds import FALL
from lpplmon.outlook.outlook import Outlook, background_of
from lpplmon.report.folder import INDEX, page_of
from lpplmon.scheduler.results import phase_words
from lpplmon.scheduler.run import Asset
from lpplmon.sources.checks.quality import data_warnings
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.monitoring.health import AssetHealth
from lpplmon.store.monitoring.outbox import Message
from lpplmon.store.runs import strategy_digest
from lpplmon.strategy import Strategy

MOST_ASSETS_LISTED = 20
FALLING = 0.25
"""A price is falling once it is under its high of the last month by this share of a burst."""

# None is a "success": a bubble outlasts its alarm, so no message is an all clear.
_LEVELS = {RAISED: "warning", BURST: "failure", "stale": "failure", "failing": "failure"}
_EVENTS = {
    RAISED: "alarm raised",
    CLEARED: "alarm cleared",
    BURST: "bubble bursting",
    NO_BURST: "not bursting",
}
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


def level_of(message: Message) -> str:
    """Apprise's type for it, from which a service takes a colour or an icon."""
    return message.level or _LEVELS.get(message.kind, "info")


def where_to_look(config: Config, *asset_and_strategy: str) -> str:
    """A line that leads to an asset's page, or else to the overview."""
    page = page_of(*asset_and_strategy) if asset_and_strategy else INDEX
    if config.report_url:
        return f"More: {config.report_url.rstrip('/')}/{page}"
    return (
        f"More: {config.report / page}" if config.report else f"More: run {config.report_command}"
    )


def change_message(
    asset: Asset,
    strategy: Strategy,
    change: Change,
    outlook: Outlook,
    now: Outlook,
    more: str,
    *,
    last: bool,
) -> Message:
    """`outlook` is of the change's date, and `now` of the last price. `last` if none follows."""
    name, date, negative = asset.prices.name, iso(change.date), is_negative(strategy.detector)
    verdict, *odds = wording.headline(outlook)
    level, why, note = None, wording.why(outlook)[-1:], _figures(outlook, negative)
    if change.kind == CLEARED:
        link, reason, is_bad = _why_cleared(outlook)
        why, note = [f"The alarm cleared{link} {reason}."], f"{reason.capitalize()}."
        level = "warning" if is_bad or now.phase == BURSTING else None
    elif change.kind == BURST:
        earlier = _earlier_burst(outlook)
        why, note = why + earlier, " ".join([f"The price is {_from_top(outlook)}.", *earlier])
        level = None if now.phase == BURSTING else "warning"
    lines = [verdict, *why, *odds]
    if now.date > change.date:  # the price to watch is then today's
        phase, watch = phase_words(now.phase, negative), wording.headline(now)[-1]
        state = f"it is {phase} and the alarm is {'on' if now.alarm else 'off'}"
        lines[-1] = f"At the latest price, on {iso(now.date)}, {state}. {watch}"
        note = note.replace(" is ", " was ")
        if last and now.phase != outlook.phase:
            fallen = f", but {now.drawdown:.0%} under its three-year high"
            note += f" It is now {phase}{fallen * (now.phase == CALM and now.drawdown >= FALL)}."
    if change.correction:
        lines.append(
            "This corrects an earlier message: past prices have changed, "
            "or a suspect move among them is now judged differently."
        )
    then, rows = asset.screened.between(None, change.date), asset.window
    lines += [f"Suspect price, left out: {then.describe(each, rows)}." for each in then.marks(rows)]
    doubts = data_warnings(then.prices, replace(asset.rulings, repair=False), rows, held=False)
    lines += [f"Check the prices of {warning}." for warning in doubts]
    lines.append(f"Strategy: {strategy.name}. {more}")
    title = f"{name}: {_EVENTS[change.kind]} on {date}" + " (a correction)" * change.correction
    identity = name, strategy_digest(strategy), date, change.correction, asset.stored.restatements
    message = compose(change.kind, title, lines, identity=identity, date=change.date, asset=name)
    return replace(message, level=level, note=note)


def _earlier_burst(outlook: Outlook) -> list[str]:
    """A burst's end has no message, so one that follows within a year would look like a repeat."""
    prices, phases, row, *_ = background_of(outlook)
    bursting = phases.names(np.arange(row + 1)) == BURSTING
    edges = prices.times[np.flatnonzero(np.diff(bursting, prepend=False))]
    if not bursting[-1] or len(edges) < 3 or edges[-1] - edges[-2] > 365 * DAY:
        return []
    return [f"The earlier burst of {iso(edges[-3])} had ended on {iso(edges[-2])}."]


def _why_cleared(outlook: Outlook) -> tuple[str, str, bool]:
    """The linking word and the clause that follow "The alarm cleared", and if it is bad news."""
    background = background_of(outlook)
    prices, row = background.prices, background.row
    month_ago = min(int(np.searchsorted(prices.times, outlook.date - 31 * DAY)), row - 1)
    fall = 1 - outlook.close / prices.closes[month_ago : row + 1].max()
    burst = 1 - outlook.break_price / outlook.top if outlook.break_price and outlook.top else 0
    if 0 < FALLING * burst <= fall:  # the burst of a negative bubble is a rise, so this skips it
        size = f"{fall:.0%} under its high of the past month"
        return " because", f"the price is falling: it is {size}", True
    if outlook.phase == BURSTING:
        return ", but", f"it is still bursting, {_from_top(outlook)}", True
    if outlook.phase == BUBBLE:
        return ", but", "a bubble can still burst after its alarm is off", False
    return " because", "the score is no longer high enough", False


def _from_top(outlook: Outlook) -> str:
    if outlook.top is None or outlook.top_date is None:  # its prices cannot be corrected
        return "far from its top"
    move = outlook.close / outlook.top - 1
    side = "under its top" if move < 0 else "above its trough"
    return f"{abs(move):.0%} {side} of {iso(outlook.top_date)}"


def _figures(outlook: Outlook, negative: bool) -> str:
    """The one figure of an outlook that a digest has room for."""
    if outlook.phase == BURSTING:
        return f"It is still bursting, {_from_top(outlook)}."
    if outlook.fall_chance is None or negative:
        return f"It is {phase_words(outlook.phase, negative)}."
    return f"The chance of a 20% fall within a year is {wording.chance_text(outlook.fall_chance)}."


def suspect_message(screened: Screened, suspect: Suspect, window: int) -> Message:
    """Its id rests on the move's date alone, so a change of the likely cause is not told again."""
    prices, date, title = screened.prices, iso(suspect.date), "suspect price"
    row = int(np.searchsorted(prices.times, suspect.date))
    move = prices.closes[row] / prices.closes[row - 1] - 1 if 0 < row < len(prices) else 0
    size = [f"The price {'fell' if move < 0 else 'rose'} {abs(move):,.0%}."] if move else []
    advice = f"If the move is real, add accept = [{date}] to this asset in the monitor file."
    if suspect.remedy == "none":
        held = "No correction can be worked out, so the alarm stays as it was."
        advice += " If not, use prices that are adjusted by a ratio, or set a later `start`."
    elif screened.repaired:
        held = f"It was repaired, since the monitor file has repair = true. {suspect.change}"
        title = "repaired a suspect price"
    else:
        held = "The asset is judged as if this move had not happened."
        advice += (
            " If it is false, correct the prices, or add repair = true, which also repairs any "
            "later suspect move."
        )
    name, crash = prices.name, ["If that is real, this may be a crash."] * bool(move < 0)
    lines = [" ".join([f"{name}, {screened.describe(suspect, window)}.", *crash]), held, advice]
    title = f"{name}: {title} on {date}"
    message = compose("suspect", title, lines, identity=(name, date), date=suspect.date, asset=name)
    note = " ".join([*size, *crash, f"Likely cause: {suspect.cause}.", advice])
    return replace(message, level="warning" if move < 0 else None, note=note)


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
    message = compose(kind, title, [*lines, consequence], identity=identity, date=now, asset=only)
    return replace(message, note=lines[0] if only else "lpplmon status lists them.")


def _condition(health: AssetHealth) -> str:
    last = health.last_date
    text = "no prices so far." if last is None else f"the last price is of {iso(last)}."
    if health.phase in (BUBBLE, BURSTING):
        text += f" It was {phase_words(health.phase)} then."
    return f"{text} Error: {health.last_error}" if health.last_error else text
