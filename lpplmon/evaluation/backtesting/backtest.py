"""Backtest: what cutting exposure on a signal would have earned, beside holding on and luck."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from lpplmon.alarms.phases import BURSTING
from lpplmon.core.arrays import Floats, Times
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.errors import InputError, require_at_least, require_count
from lpplmon.core.results import Result, figure, text_table, wrap
from lpplmon.core.spelling import setting
from lpplmon.core.workers import SERIAL, Workers
from lpplmon.evaluation.arguments import as_replay, require_choice
from lpplmon.evaluation.backtesting.figures import shifts_figure, wealth_figure
from lpplmon.evaluation.scoring.training import training_warning
from lpplmon.scheduler.results import Replay, phases_of, screened_of
from lpplmon.sources.lookup import SourceLike
from lpplmon.strategy import StrategyLike

LeaveOn = Literal["alarm", "bursting", "either"]
_WHILE = {
    "alarm": "while the alarm is on",
    "bursting": "while a bubble is bursting",
    "either": "while the alarm is on or a bubble is bursting",
}

MAX_SHIFTS = 100_000
MAX_COST = 0.5
_LUCK = 0.05  # a result that more of the shifts than this match is called luck


class Performance(NamedTuple):
    """Rates are fractions; NaN where there is nothing to measure."""

    total_return: float
    annual_return: float
    """Compounded."""
    volatility: float
    """The standard deviation of a row's return, scaled to a year."""
    sharpe: float
    """The mean return over its standard deviation, scaled to a year. Cash earns nothing."""
    worst_drawdown: float
    turnover: float
    """The share of wealth bought or sold in a year."""


_LINES = {
    "total_return": ("final wealth, from 1", ",.2f"),
    "annual_return": ("return a year", ".2%"),
    "volatility": ("volatility", ".1%"),
    "sharpe": ("Sharpe ratio", ".2f"),
    "worst_drawdown": ("worst drawdown", ".1%"),
    "turnover": ("turnover a year", ".2f"),
}


@dataclass(frozen=True, eq=False)
class Backtest(Result):
    """What cutting exposure on a strategy's signals would have earned.

    Its arrays have an entry for each row from the first reading to the last price.
    """

    replay: Replay
    """The replay whose signals were traded."""
    leave_on: LeaveOn
    """The signal: "alarm", "bursting" or "either"."""
    alarm_exposure: float
    """The share of wealth that stayed invested during the signal."""
    cost: float
    """The cost of a trade, as a share of the amount traded."""
    seed: int
    """The random seed of the shifts."""
    dates: Times = field(repr=False)
    """The date of each row."""
    exposure: Floats = field(repr=False)
    """The share of wealth in the asset after trading at each close."""
    equity: Floats = field(repr=False)
    """Wealth at each close, after costs, starting from 1."""
    buy_and_hold_equity: Floats = field(repr=False)
    """The same for buying and holding."""
    performance: Performance
    """The return and risk of acting on the signals."""
    buy_and_hold: Performance
    """Those of buying and holding."""
    shifted: tuple[Performance, ...] = field(repr=False)
    """Those of the same trades, each time moved round the period by a random number of rows."""

    @property
    def p_values(self) -> dict[str, float]:
        """The share of timings, the real one among them, that did at least as well as it."""
        shares = {}
        for name, better in (("annual_return", 1), ("sharpe", 1), ("worst_drawdown", -1)):
            gains = np.array([getattr(one, name) for one in self.shifted])
            worse = better * (gains - getattr(self.performance, name)) < -1e-12
            shares[name] = 1 - worse.sum() / (len(gains) + 1) if len(gains) else math.nan
        return shares

    def shifted_quantile(self, level: float) -> Performance:
        """Each figure's own quantile among the shifts.

        Args:
            level: The quantile, from 0 to 1.
        """
        table = pd.DataFrame(self.shifted, columns=Performance._fields, dtype=float)
        return Performance(*table.replace(math.inf, math.nan).quantile(level))

    def to_dict(self) -> dict[str, Any]:
        """Every figure, without the curves."""
        shifted = {
            "count": len(self.shifted),
            "seed": self.seed,
            **self.shifted_quantile(0.5)._asdict(),
            "low": self.shifted_quantile(0.025)._asdict(),
            "high": self.shifted_quantile(0.975)._asdict(),
            "p_values": self.p_values,
        }
        return {
            "asset": self.replay.asset,
            "strategy": self.replay.strategy.name,
            "first_date": iso(self.dates[0]),
            "last_date": iso(self.dates[-1]),
            "step": self.replay.step,
            "leave_on": self.leave_on,
            "time_cut": float((self.exposure < 1).mean()),
            "alarm_exposure": self.alarm_exposure,
            "cost": self.cost,
            "time_in_alarm": float(self.replay.alarm.mean()),
            "episodes": len(self.replay.episodes),
            **self.performance._asdict(),
            "buy_and_hold": self.buy_and_hold._asdict(),
            "shifted": shifted if self.shifted else None,
            "overlaps_training": bool(training_warning(self.replay.strategy, *self.dates[[0, -1]])),
        }

    def curves(self) -> pd.DataFrame:
        """The exposure and both equity curves, by date."""
        wealth = {"equity": self.equity, "buy_and_hold": self.buy_and_hold_equity}
        return pd.DataFrame({"date": self.dates, "exposure": self.exposure} | wealth)

    def to_frame(self) -> pd.DataFrame:
        """One row for each way of investing; the shifts' row holds their medians."""
        rules = self._rules("shifted alarms")
        return pd.DataFrame([{"rule": name} | one._asdict() for name, one in rules])

    def summary(self) -> str:
        """The outcome beside buying and holding, and whether it could be luck."""
        title = (
            f"{self.replay.asset}, strategy {self.replay.strategy.name}, {iso(self.dates[0])} to "
            f"{iso(self.dates[-1])}"
        )
        outcome, luck, method = map(wrap, describe_backtest(self))
        return "\n\n".join([f"{title}\n{outcome}", self._table(), luck, method])

    def _rules(self, shifted: str) -> list[tuple[str, Performance]]:
        rules = [(self.replay.strategy.name, self.performance), ("buy and hold", self.buy_and_hold)]
        return [*rules, (shifted, self.shifted_quantile(0.5))] if self.shifted else rules

    def _table(self) -> str:
        columns = [(name, *_cells(one)) for name, one in self._rules("random timing")]
        if self.shifted:
            ends = (_cells(self.shifted_quantile(level)) for level in (0.025, 0.975))
            columns.append(("95% of timings", *map(" to ".join, zip(*ends, strict=True))))
        header, *rows = zip(("", *(label for label, _ in _LINES.values())), *columns, strict=True)
        return text_table(header, rows)

    def _figures(self) -> Figures:
        yield "wealth", wealth_figure(self)
        if self.shifted and (self.exposure < 1).any():
            yield "shifts", shifts_figure(self)


def describe_backtest(found: Backtest) -> tuple[str, str, str]:
    """What happened, whether that could be luck, and how it was worked out."""
    ours, held, p = found.performance, found.buy_and_hold, found.p_values
    outcome = (
        f"{'Cutting exposure' if found.alarm_exposure else 'Selling'} {_WHILE[found.leave_on]} "
        f"returned {ours.annual_return:,.1%} a year, against "
        f"{held.annual_return:,.1%} for buying and holding. The worst drawdown was "
        f"{ours.worst_drawdown:.0%}, against {held.worst_drawdown:.0%}."
    )
    luck = "The timing was not tested against luck."
    if (found.exposure == 1).all():
        outcome = "Exposure was never cut, so the result is that of buying and holding."
        luck = "That says nothing for or against the strategy."
    elif found.shifted:
        luck = (
            f"The same trades were also moved to random dates {len(found.shifted):,} times. Of all "
            f"those timings, {p['annual_return']:.1%} returned as much, {p['worst_drawdown']:.1%} "
            f"had as small a drawdown and {p['sharpe']:.1%} had as high a Sharpe ratio. So the "
            f"Sharpe ratio {'could be' if p['sharpe'] > _LUCK else 'is unlikely to be'} luck."
        )
    method = (
        f"Exposure is {found.alarm_exposure:.0%} {_WHILE[found.leave_on]}, and 100% otherwise. It "
        f"was cut on {(found.exposure < 1).mean():.1%} of the rows. Each trade is "
        f"made at the close after its signal, and costs {found.cost * 100:g}% of the amount "
        "traded. Cash earns nothing, and dividends count only if the prices include them."
    )
    warning = training_warning(found.replay.strategy, *found.dates[[0, -1]])
    return outcome, f"{luck} {warning or ''}".strip(), method


def check_backtest_settings(exposure: float, cost: float, shifts: int, seed: int) -> None:
    require_count("shifts", shifts, 0, MAX_SHIFTS)
    require_at_least(0, seed=seed)
    if not 0 <= exposure <= 1:
        raise InputError(f"{setting('exposure')} is a share from 0 to 1, not {exposure:g}")
    if not 0 <= cost <= MAX_COST:
        raise InputError(
            f"{setting('cost')} is a share of the amount traded, from 0 to {MAX_COST} (0.001 is 10 "
            f"basis points), not {cost:g}"
        )


def backtest(
    replay: Replay | SourceLike,
    strategy: StrategyLike | None = None,
    *,
    leave_on: LeaveOn = "alarm",
    exposure: float = 0,
    cost: float = 0.001,
    shifts: int = 1000,
    seed: int = 0,
    workers: Workers = SERIAL,
) -> Backtest:
    """Hold the asset, cut the holding on a strategy's signal, and see what that would have earned.

    A signal is acted on at the next row's close.

    Args:
        replay: A `Replay`, or one asset's prices in any form, which are then replayed.
        strategy: The strategy to replay on prices: a name, a path, a detector or a `Strategy`.
            If none is given it is "default".
        leave_on: The signal: while the "alarm" is on, while the phase is "bursting", or "either".
        exposure: The share of wealth that stays invested during the signal, from 0 to 1.
        cost: The cost of a trade, as a share of the amount traded: 0.001 is 10 basis points.
        shifts: How many times to move the same trades to random dates, as a test of luck.
        seed: The random seed of the shifts.
        workers: Where to compute, if prices must be replayed.
    """
    require_choice("leave_on", leave_on, get_args(LeaveOn))
    check_backtest_settings(exposure, cost, shifts, seed)
    replay = as_replay(replay, strategy, workers)
    first = int(replay.rows[0])
    if len(replay.prices) < first + 3:  # a reading, the trade and one return after it
        raise InputError(
            f"{replay.asset}: too few rows: {len(replay.prices)}, and a backtest needs "
            f"{first + 3}, which is two after the first reading"
        )
    closes, year = screened_of(replay).aligned.closes[first:], replay.prices.cadence.year
    growth = closes[1:] / closes[:-1]
    rows = np.arange(first, first + len(growth))
    leave = replay.alarm[np.searchsorted(replay.rows, rows, "right") - 1] & (leave_on != "bursting")
    if leave_on != "alarm":  # a price can break on any row, between readings too
        leave |= phases_of(replay).names(rows) == BURSTING
    targets = np.where(leave, exposure, 1.0)

    equity, performance = _invest(growth, targets, cost, year)
    held_equity, held = _invest(growth, np.ones_like(targets), cost, year)
    offsets = np.random.default_rng(seed).integers(1, len(targets), shifts)
    return Backtest(
        replay,
        leave_on=leave_on,
        alarm_exposure=exposure,
        cost=cost,
        seed=seed,
        dates=replay.prices.times[first:],
        exposure=np.append(1.0, targets),
        equity=equity,
        buy_and_hold_equity=held_equity,
        performance=performance,
        buy_and_hold=held,
        shifted=tuple(_invest(growth, np.roll(targets, by), cost, year)[1] for by in offsets),
    )


def _invest(growth: Floats, targets: Floats, cost: float, year: int) -> tuple[Floats, Performance]:
    """Start fully invested; after each row's `growth`, trade back to that row's target share."""
    held = np.append(1.0, targets[:-1])
    gross = held * growth + (1 - held)
    traded = np.abs(targets - held * growth / gross)
    net = gross * (1 - cost * traded)
    equity, years = np.append(1.0, net.cumprod()), len(net) / year
    spread = float(net.std(ddof=1))
    with np.errstate(over="ignore"):  # a few minutes' gain, compounded for a year
        annual = float(equity[-1] ** (1 / years) - 1)
    return equity, Performance(
        total_return=float(equity[-1] - 1),
        annual_return=annual,
        volatility=spread * math.sqrt(year),
        sharpe=float(net.mean() - 1) / spread * math.sqrt(year) if spread > 1e-14 else math.nan,
        worst_drawdown=float(1 - (equity / np.maximum.accumulate(equity)).min()),
        turnover=float(traded.sum() / years),
    )


def _cells(performance: Performance) -> list[str]:
    shown = performance._replace(total_return=1 + performance.total_return)
    return [figure(getattr(shown, name), spec) for name, (_, spec) in _LINES.items()]
