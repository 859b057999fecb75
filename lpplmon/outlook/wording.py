"""An outlook in plain words: what `check` prints, messages quote and pages open with."""

import math

import numpy as np

from lpplmon.alarms.alarm import score_text
from lpplmon.alarms.phases import BUBBLE, BURSTING, CALM, LONGEST_BURST, SETTLE, WARMING_UP, upright
from lpplmon.analysis.critical_time import tc_between
from lpplmon.analysis.diagnosis.diagnose import diagnose
from lpplmon.core.dates import iso
from lpplmon.core.results import counted
from lpplmon.model.stretch import DAILY_ROWS
from lpplmon.outlook.odds import FALL, shipped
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


def _is_slumping(outlook: Outlook) -> bool:
    """In the phase "calm", but too far down for that word to stand alone."""
    return outlook.phase == CALM and outlook.drawdown >= FALL


def _verdict(outlook: Outlook) -> str:
    prices, phases, *_ = background_of(outlook)
    bubble, as_of = f"{'negative ' * phases.negative}bubble", f"(as of {_when(outlook.date)})"
    if _is_slumping(outlook):
        fallen = f"it is {outlook.drawdown:.0%} under its three-year high"
        return f"{outlook.asset} is not in a {bubble}, but {fallen} {as_of}."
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
    if (given := background_of(outlook).given_close) != outlook.close:
        return (
            f"Its close of {price_text(given)} ({given / outlook.close - 1:+,.0%}) looks like a "
            "data error, and is ignored. If it is real, this answer is wrong."
        )
    below, above = ("above", "below") if _is_negative(outlook) else ("below", "above")
    if outlook.recovery_price is not None:
        return (
            f"It closed at {close}, {_from_top(outlook, outlook.close)}. "
            f"The burst ends {above} {price_text(outlook.recovery_price)}, or after "
            f"{_settles_on(outlook)} with no new {'high' if _is_negative(outlook) else 'low'}."
        )
    if outlook.break_price is not None:
        level = f"{price_text(outlook.break_price)}, {_from_top(outlook, outlook.break_price)}"
        if outlook.phase == CALM:
            return f"It closed at {close}. A recent bubble could still burst {below} {level}."
        return f"It closed at {close}, and would count as bursting {below} {level}."
    if outlook.phase != CALM:
        return "The phase stays as it was until the suspect prices are settled."
    if _is_slumping(outlook):
        return f'It closed at {close}. Its phase is "calm", which means no bubble, not no risk.'
    return f"It closed at {close}. Calm does not mean safe: most falls start without a bubble."


def _settles_on(outlook: Outlook) -> str:
    prices, phases, row, *_ = background_of(outlook)
    burst = upright(prices[: row + 1].between(outlook.since), phases.negative)
    end = min(burst.times[burst.closes.argmin()] + SETTLE, burst.times[0] + LONGEST_BURST)
    return iso(end.astype("datetime64[D]"))


def _from_top(outlook: Outlook, price: float) -> str:
    assert outlook.top is not None
    where = "over its low" if _is_negative(outlook) else "under its top"
    return f"{abs(price / outlook.top - 1):.0%} {where}"


def _rise(outlook: Outlook) -> str:
    prices, _, row, rule, _, volatility, _ = background_of(outlook)

    def change(start: float) -> str:
        gain = outlook.close / start - 1
        return f"{'up' if gain > 0 else 'down'} {abs(gain):,.0%}" if abs(gain) > 0.005 else "flat"

    first = max(row + 1 - rule.window, 0)
    text = f"The price is {change(prices.closes[first])} since {_when(prices.times[first])}"
    if outlook.date - prices.times[first] > 3 * _YEAR // 2:
        year_ago = np.searchsorted(prices.times, outlook.date - _YEAR)
        text += f", and {change(prices.closes[year_ago])} in the last year"
    return text + (
        "." if math.isnan(volatility) else f". Its long-run volatility is {volatility:.0%} a year."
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
    background = background_of(outlook)
    rule = background.rule
    if outlook.score is None:
        return f"The strategy {outlook.strategy} gives no score on this date."
    subject = f"The strategy {outlook.strategy} scores it"
    if outlook.strategy == "adaptive":
        subject = "Set against that volatility, the move scores"
    score = f"{subject} {score_text(outlook.score, rule.raise_at)}"
    level = "" if rule.raise_at is None else f"; the alarm is raised at {rule.raise_at:g}"
    reached = rule.raise_at is None or outlook.score >= rule.raise_at
    if outlook.alarm and outlook.phase == BURSTING:
        state = "It is still on, because the price had gone so far before it turned."
    elif outlook.alarm:
        state = "It is on." if reached else "It was raised earlier, and has not yet cleared."
    elif outlook.phase == BUBBLE:
        cleared = np.flatnonzero(background.phases.alarm.on[: background.row]).max(initial=0) + 1
        state = (
            f"It cleared on {_when(background.prices.times[cleared])}, but a bubble counts as "
            "lasting two months longer."
        )
    elif outlook.phase == BURSTING and not _is_negative(outlook):
        state = "It is off, but that is no all-clear: an alarm clears when the price turns."
    else:
        state = "It is off."
    return f"{score}{level}. {state if level else state.replace('It', 'The alarm', 1)}"


def _lppl_test(outlook: Outlook) -> list[str]:
    test = "The LPPL test, which looks for a rise that keeps speeding up,"
    prices, phases, row, *_, passed = background_of(outlook)
    rising = outlook.phase == BUBBLE and not phases.negative
    if not outlook.confirmed:
        failed = rising and outlook.confirmed is not None
        return [f"{test} does not confirm it. Few bubbles pass that test."] * failed
    when = "today" if passed == row else f"on {_when(prices.times[int(passed)])}, though not today"
    if not rising:
        return [
            f"{test} passed {when}.{' That is not enough on its own.' * (outlook.phase == CALM)}"
        ]
    lines = [f"{test} confirms it: it passed {when}."]
    if passed == row and (tc := diagnose(prices[: row + 1].last(DAILY_ROWS)).interval):
        end = tc_between(tc.earliest, tc.latest, tc.open_ended)
        lines.append(f"The fitted curve would end {end}. That is a weak guide to the top.")
    return lines


def _has_record(outlook: Outlook) -> bool:
    """Whether the shipped record was measured on such prices, and with this strategy."""
    measured = Rule(**shipped()["record"]["rule"])
    return background_of(outlook).rule == measured and outlook.confirmed is not None


def _what_may_follow(outlook: Outlook) -> list[str]:
    lines = []
    if outlook.phase == BUBBLE:
        lines.append("A bubble says that the price is stretched, not when it will turn.")
    odds = outlook.fall_chance, outlook.fall_chance_by_volatility
    if outlook.phase != CALM and odds[0] and odds[1] and round(odds[0], 2) <= round(odds[1], 2):
        lines.append(
            "The odds do not use the phase. They are no higher than volatility gives, because "
            "the price is neither very stretched today nor far below its one-year average."
        )
    if _has_record(outlook) and not _is_slumping(outlook):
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
        count = "All" if len(burst) == len(past) else len(burst) or "None"
        text = f"{count} of its {len(past)} earlier bubbles {verb} followed by a {move}"
    named = [
        f"{iso(each.top_date)[:7]} ({each.move:+.0%})" for each in burst[-_MOST_BUBBLES_NAMED:]
    ]
    lead = ", most lately " if len(burst) > len(named) else ": " if named else ""
    merged = "Spells under six months apart count as one bubble."
    return [f"{text} within a year{lead}{', '.join(named)}. {merged}"]


def _trust(outlook: Outlook) -> list[str]:
    model = shipped()
    falls, lines = model["record"]["falls"], []
    if _has_record(outlook):
        days = BUBBLE if outlook.phase == CALM else outlook.phase
        cases = [
            f"{group} {found[days]['real']:.0%} ({found['all']['real']:.0%}, "
            f"{found[days]['surrogate']:.0%})"
            for group, found in falls.items()
        ]
        lines.append(
            f"How often a 20% fall followed {days} days (in brackets: all days, and the same rule "
            f"on made-up prices with nothing to foresee): {'; '.join(cases)}."
        )
    elif outlook.strategy == model["record"]["rule"]["name"]:
        lines.append("The record of the phases is for daily prices and the shipped settings only.")
    else:
        lines.append("The record of the phases is for the strategy adaptive only.")
    if not _has_record(outlook):
        lines[-1] += " A replay of this asset measures this alarm's own record."
    if outlook.confirmed:
        broad, shares = (falls[group]["confirmed"] for group in ("broad markets", "shares"))
        lines.append(
            f"After a passed LPPL test, a fall followed {broad['real']:.0%} of the time in broad "
            f"markets ({broad['surrogate']:.0%} on made-up prices), and {shares['real']:.0%} in "
            f"single shares ({shares['surrogate']:.0%})."
        )
    if outlook.fall_chance is not None:
        lines.append(
            "The odds of a fall rest mostly on recent and long-run volatility. The other signs "
            f"cut the forecast error by about {model['record']['skill_over_volatility']:.0%}."
        )
    if outlook.in_training_period:
        lines.append(
            "This date is inside the period on which the odds and the strategy adaptive were "
            f"trained (up to {model['trained']['end']}), so hindsight may flatter the answer."
        )
    return lines
