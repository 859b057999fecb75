"""An outlook in plain words: what `check` prints, messages quote and pages open with."""

import math

import numpy as np

from lpplmon.alarms.alarm import score_text
from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM, WARMING_UP
from lpplmon.analysis.critical_time import tc_between
from lpplmon.analysis.diagnosis.diagnose import diagnose
from lpplmon.core.dates import iso
from lpplmon.core.results import counted
from lpplmon.model.stretch import DAILY_ROWS
from lpplmon.outlook.odds import shipped
from lpplmon.outlook.outlook import Outlook, Rule, background_of
from lpplmon.outlook.past import past_bubbles

_YEAR = np.timedelta64(365, "D")
_MOST_BUBBLES_NAMED = 6


def headline(outlook: Outlook) -> list[str]:
    """The answer: the phase, the chance of a fall, and the price to watch. One sentence each."""
    if outlook.phase == WARMING_UP:
        rows = background_of(outlook).row + 1
        return [
            f"{outlook.asset} is warming up: its history is too short to judge "
            f"(as of {_when(outlook.date)}).",
            f"It has {counted(rows, 'price')}, and the strategy {outlook.strategy} needs "
            f"{outlook.rows_needed:,} more.",
        ]
    return [_verdict(outlook), _odds(outlook), _price_to_watch(outlook)]


def sections(outlook: Outlook) -> dict[str, list[str]]:
    """The reasons behind the headline, as sentences under headings."""
    if outlook.phase == WARMING_UP:
        return {}
    found = {
        "Why": [*why(outlook), _alarm(outlook), *_lppl_test(outlook)],
        "What may follow": _what_may_follow(outlook),
        f"Before, on {outlook.asset}": _before(outlook),
        "Trust": _trust(outlook),
    }
    return {heading: lines for heading, lines in found.items() if lines}


def why(outlook: Outlook) -> list[str]:
    """What the price did: its rise, and then its break if it is bursting."""
    return [] if outlook.phase == WARMING_UP else [_rise(outlook), *_break(outlook)]


def price_text(price: float) -> str:
    """Four or five digits, which is as exact as a level deserves."""
    return (
        f"{price:,.{max(3 - math.floor(math.log10(price)), 0)}f}"
        if price < 1e12
        else f"{price:.4g}"
    )


def chance_text(chance: float | None) -> str:
    return "-" if chance is None else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _when(time: np.datetime64) -> str:
    return iso(time).replace("T", " ").removesuffix(":00")


def _is_negative(outlook: Outlook) -> bool:
    return background_of(outlook).phases.negative


def _verdict(outlook: Outlook) -> str:
    prices, phases, *_ = background_of(outlook)
    bubble, as_of = f"{'negative ' * phases.negative}bubble", f"(as of {_when(outlook.date)})"
    if outlook.phase == CALM:
        return f"{outlook.asset} is calm: it is not in a {bubble} {as_of}."
    from_the_start = outlook.since == prices.times[phases.alarm.first]
    since = f"since {_when(outlook.since)}{' or earlier' * int(from_the_start)}"
    if outlook.phase == BUBBLE:
        return f"{outlook.asset} is in a {bubble}, {since} {as_of}."
    return f"{outlook.asset} is bursting after a {bubble}, {since} {as_of}."


def _odds(outlook: Outlook) -> str:
    if outlook.fall_chance is None:
        return f"No chance of a fall is given, because {outlook.reason}."
    further = "further " * (outlook.phase == BURSTING and not _is_negative(outlook))
    return (
        f"Chance of a {further}20% fall within a year: {chance_text(outlook.fall_chance)} "
        f"(from its volatility alone, {chance_text(outlook.fall_chance_by_volatility)})."
    )


def _price_to_watch(outlook: Outlook) -> str:
    close = price_text(outlook.close)
    below, above = ("above", "below") if _is_negative(outlook) else ("below", "above")
    if outlook.recovery_price is not None:
        return (
            f"It closed at {close}, {_from_top(outlook, outlook.close)}. "
            f"A close {above} {price_text(outlook.recovery_price)} would end the burst."
        )
    if outlook.break_price is not None:
        level = f"{price_text(outlook.break_price)}, {_from_top(outlook, outlook.break_price)}"
        if outlook.phase == CALM:
            return f"It closed at {close}. A recent bubble could still burst {below} {level}."
        return f"It closed at {close}, and would count as bursting {below} {level}."
    if outlook.phase != CALM:
        return "The phase stays as it was until the suspect prices are settled."
    high = _closes_within(outlook, 3 * _YEAR).max()
    if outlook.close <= 0.9 * high:
        return (
            f"Calm does not mean safe: it closed at {close}, "
            f"{1 - outlook.close / high:.0%} below its high of recent years."
        )
    return f"It closed at {close}. Calm does not mean safe: most falls start without a bubble."


def _from_top(outlook: Outlook, price: float) -> str:
    assert outlook.top is not None
    where = "over its low" if _is_negative(outlook) else "under its top"
    return f"{abs(price / outlook.top - 1):.0%} {where}"


def _closes_within(outlook: Outlook, span: np.timedelta64) -> np.ndarray:
    prices, _, row, *_ = background_of(outlook)
    return prices.closes[np.searchsorted(prices.times, outlook.date - span) : row + 1]


def _rise(outlook: Outlook) -> str:
    prices, _, row, rule, volatility = background_of(outlook)

    def change(start: float) -> str:
        gain = outlook.close / start - 1
        return f"{'up' if gain > 0 else 'down'} {abs(gain):,.0%}" if abs(gain) > 0.005 else "flat"

    first = max(row + 1 - rule.window, 0)
    text = f"The price is {change(prices.closes[first])} since {_when(prices.times[first])}"
    if outlook.date - prices.times[first] > 3 * _YEAR // 2:
        text += f", and {change(_closes_within(outlook, _YEAR)[0])} in the last year"
    return text + (
        "." if math.isnan(volatility) else f". Its volatility is {volatility:.0%} a year."
    )


def _break(outlook: Outlook) -> list[str]:
    if outlook.phase != BURSTING or outlook.top_date is None:
        return []
    assert outlook.top is not None and outlook.break_price is not None
    top, below = ("low", "above") if _is_negative(outlook) else ("top", "below")
    return [
        f"It made a {top} of {price_text(outlook.top)} in a bubble on {_when(outlook.top_date)}. "
        f"It then closed {below} {price_text(outlook.break_price)}, which is far for an asset of "
        "its volatility."
    ]


def _alarm(outlook: Outlook) -> str:
    _, _, _, rule, _ = background = background_of(outlook)
    if outlook.score is None:
        return f"The strategy {outlook.strategy} gives no score on this date."
    subject = f"The strategy {outlook.strategy} scores it"
    if outlook.strategy == "adaptive":
        subject = "For an asset of that volatility, the rise scores"
    score = f"{subject} {score_text(outlook.score, rule.raise_at)}"
    level = "" if rule.raise_at is None else f"; the alarm is raised at {rule.raise_at:g}"
    reached = rule.raise_at is None or outlook.score >= rule.raise_at
    if outlook.alarm:
        state = "It is on." if reached else "It was raised earlier, and has not yet cleared."
    elif outlook.phase == BUBBLE:
        cleared = np.flatnonzero(background.phases.alarm.on[: background.row]).max(initial=0) + 1
        state = (
            f"It cleared on {_when(background.prices.times[cleared])}, but a bubble counts as "
            "lasting two months longer."
        )
    elif outlook.phase == BURSTING:
        state = "It is off, but that is no all-clear: an alarm clears when the price turns."
    else:
        state = "It is off."
    return f"{score}{level}. {state if level else state.replace('It', 'The alarm', 1)}"


def _lppl_test(outlook: Outlook) -> list[str]:
    test = "The LPPL test, which looks for a rise that keeps speeding up,"
    if outlook.phase == BUBBLE and outlook.confirmed is not None and not _is_negative(outlook):
        if outlook.confirmed:
            return _confirmation(outlook, test)
        return [f"{test} does not confirm it. Few bubbles pass that test."]
    if outlook.confirmed:
        alone = ", which is not enough on its own" * (outlook.phase == CALM)
        return [f"{test} passed within the last 20 trading days{alone}."]
    return []


def _confirmation(outlook: Outlook, test: str) -> list[str]:
    prices, _, row, *_ = background_of(outlook)
    found = diagnose(prices[: row + 1].last(DAILY_ROWS))
    if not (found.qualified and found.interval):
        return [f"{test} confirms it: it passed within the last 20 trading days, though not today."]
    when = tc_between(found.interval.earliest, found.interval.latest, found.interval.open_ended)
    return [
        f"{test} confirms it.",
        f"The fitted curve would end {when}. That is a weak guide to the date of a top.",
    ]


def _has_record(outlook: Outlook) -> bool:
    """Whether the shipped record was measured on such prices, and with this strategy."""
    measured = Rule(**shipped()["record"]["rule"])
    return background_of(outlook).rule == measured and outlook.confirmed is not None


def _what_may_follow(outlook: Outlook) -> list[str]:
    extreme = "high" if _is_negative(outlook) else "low"
    lines = {
        BUBBLE: ["A bubble says that the price is stretched, not when it will turn."],
        BURSTING: [f"A burst also ends after six months without a new {extreme}."],
        CALM: [],
    }[outlook.phase]
    odds = outlook.fall_chance, outlook.fall_chance_by_volatility
    if outlook.phase == BUBBLE and odds[0] and odds[1] and round(odds[0], 2) < round(odds[1], 2):
        lines.append(
            "The chance of a fall is no higher than its volatility gives, because the price is "
            "neither very stretched today nor yet sliding."
        )
    if _has_record(outlook):
        after = shipped()["record"]["a_year_later"][outlook.phase]
        lines.append(
            f"A year after {outlook.phase} days, across all kinds of asset, the price was higher "
            f"{after['higher']:.0%} of the time. Eight times in ten it had moved by "
            f"{after['low']:+.0%} to {after['high']:+.0%}."
        )
    return lines


def _before(outlook: Outlook) -> list[str]:
    background = background_of(outlook)
    past = past_bubbles(background)
    if not past:
        first = background.prices.times[max(background.phases.alarm.first, background.phases.start)]
        return [f"It has no earlier bubble whose outcome is known, going back to {_when(first)}."]
    burst = [each for each in past if each.burst]
    move = "rise of 25% from the low" if _is_negative(outlook) else "fall of 20% from the top"
    if len(past) == 1:
        text = f"Its one earlier bubble was {'' if burst else 'not '}followed by a {move}"
    else:
        verb = "was" if len(burst) < 2 else "were"
        text = (
            f"{len(burst) or 'None'} of its {len(past)} earlier bubbles {verb} followed by a {move}"
        )
    named = [
        f"{iso(each.top_date)[:7]} ({each.move:+.0%})" for each in burst[-_MOST_BUBBLES_NAMED:]
    ]
    lead = ", most lately " if len(burst) > len(named) else ": " if named else ""
    return [f"{text} within a year{lead}{', '.join(named)}."]


def _trust(outlook: Outlook) -> list[str]:
    model = shipped()
    broad, shares = (model["record"]["falls"][group] for group in ("broad markets", "shares"))

    def record(days: str, named: str) -> str:
        ours, theirs = broad[days], shares[days]
        return (
            f"A 20% fall followed {ours['real']:.0%} of {named} in broad markets "
            f"({ours['surrogate']:.0%} by chance), and {theirs['real']:.0%} in single shares "
            f"({theirs['surrogate']:.0%} by chance)."
        )

    lines = []
    if _has_record(outlook):
        days = BUBBLE if outlook.phase == CALM else outlook.phase
        lines.append(
            f"{record(days, f'{days} days')} Over all days, it followed {broad['all']['real']:.0%} "
            f"and {shares['all']['real']:.0%}."
        )
    if outlook.confirmed:
        lines.append(record("confirmed", "days with a passed LPPL test"))
    if lines:
        lines.append('"By chance" is the same rule on made-up prices with the same volatility.')
    if not _has_record(outlook):
        lines.append(
            "The record of the phases was measured only for the strategy adaptive, on daily "
            "prices. A replay of this asset measures this alarm's own record."
        )
    if outlook.fall_chance is not None:
        lines.append(
            "The odds of a fall rest mostly on volatility. The other signs cut the forecast error "
            f"by about {model['record']['skill_over_volatility']:.0%}."
        )
    if outlook.in_training_period:
        lines.append(
            "This date is inside the period on which the odds and the strategy adaptive were "
            f"trained (up to {model['trained']['end']}), so hindsight may flatter the answer."
        )
    return lines
