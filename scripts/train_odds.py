"""Train the chance of a fall on a panel of prices, and measure it and the phases of `adaptive`.

    python scripts/train_odds.py PANEL [--write]

PANEL is a folder with one Parquet file of `date,symbol,close` for each kind of asset. The record is
printed. `--write` also saves it in docs/check.md, and the weights in lpplmon/outlook/odds.json.
"""

import argparse
import json
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lpplmon import PriceSeries, Workers, load_strategy, open_sources
from lpplmon.alarms.latest import alarm_scores
from lpplmon.alarms.phases import BUBBLE, BURSTING, AlarmTrace, find_phases
from lpplmon.core.arrays import Floats
from lpplmon.core.dates import iso
from lpplmon.core.workers import available_cores
from lpplmon.detectors.windows import TooFewRows, last_window, reading_rows
from lpplmon.model.simulate.resampling import random_sign_paths
from lpplmon.outlook.odds import BY_VOLATILITY, FALL, FALL_ROWS, SHIPPED_FILE, chance, terms_of
from lpplmon.outlook.outlook import Rule
from lpplmon.outlook.signals import read_signals
from lpplmon.sources.checks.screening import Screened
from lpplmon.sources.loading import load_prices

PAGE = Path(__file__).resolve().parent.parent / "docs" / "check.md"
STRATEGY = load_strategy("adaptive")
STEP, SERIES_FOLDS, BLOCK_YEARS, DRAWS = 5, 4, 3, 2000
GROUPS = {
    "broad markets": ("index", "industry", "sector"),
    "shares": ("stock",),
    "commodities": ("commodity",),
    "coins": ("crypto",),
    "bonds and currencies": ("bond", "fx"),
}
TOPS = {
    "sp500": ["1987-08-25"],
    "nikkei225": ["1989-12-29"],
    "hsi": ["1997-08-07", "2007-10-30"],
    "msft": ["1999-12-27"],
    "dax": ["2000-03-07"],
    "nasdaq": ["2000-03-10"],
    "ssec": ["2007-10-16", "2015-06-12"],
    "gold": ["1980-01-21", "2011-09-05"],
    "wti": ["2008-07-03"],
    "btc": ["2013-12-04", "2017-12-16", "2021-04-13"],
    "ff_util": ["1929-09-23"],
    "phm": ["2005-07-28"],
    "arkk": ["2021-02-12"],
    "lumber": ["2021-05-07"],
    "cocoa": ["2024-04-19"],
}


def history(screened: Screened, workers: Workers) -> pd.DataFrame:
    """Each row that has a score: its phase, its signals, and what followed."""
    detector, alarm, prices = STRATEGY.detector, STRATEGY.alarm, screened.aligned
    rows = reading_rows(detector, prices)
    (scores,) = alarm_scores(detector, alarm, [screened], [rows], workers)
    trace = AlarmTrace.of(len(prices), rows, alarm.run(scores)[0])
    window = last_window(detector, prices)
    phases = find_phases(screened, trace, window)
    closes = pd.Series(prices.closes)
    lowest = closes.rolling(FALL_ROWS).min().shift(-FALL_ROWS) / closes
    frame = pd.DataFrame(
        {
            "date": prices.times,
            "fell": (lowest <= 1 - FALL).astype(float).where(lowest.notna()),
            "later": closes.shift(-FALL_ROWS) / closes - 1,
            "rebound": closes < (1 - FALL) * closes.rolling(window, min_periods=1).max(),
        }
    ).iloc[rows]
    (signals,) = read_signals([screened], [rows[::STEP]], workers)
    sampled = pd.DataFrame(signals, index=rows[::STEP])
    return frame.assign(phase=phases.names(rows), symbol=prices.name).join(sampled)


def surrogate(screened: Screened) -> Screened:
    prices = screened.sound
    (path,) = random_sign_paths(prices.log, 1, seed=zlib.crc32(prices.name.encode()))
    return Screened(PriceSeries(prices.name, prices.times, np.exp(path)))


def read_panel(folder: Path, workers: Workers) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every series' history, and that of one random-sign surrogate of each."""
    real, made_up = [], []
    for file in sorted(folder.glob("*.parquet")):
        print(f"Reading {file.stem}", file=sys.stderr)
        for source in open_sources(file):
            screened = load_prices(source)
            try:
                pair = [history(each, workers) for each in (screened, surrogate(screened))]
            except TooFewRows:
                continue
            real.append(pair[0].assign(kind=file.stem))
            made_up.append(pair[1].assign(kind=file.stem))
    if not real:
        sys.exit(f"{folder} holds no Parquet file with a series long enough to score")
    return pd.concat(real, ignore_index=True), pd.concat(made_up, ignore_index=True)


def judged_days(rows: pd.DataFrame) -> pd.DataFrame:
    """The sampled daily rows whose outcome is known. A large kind weighs less for each day."""
    days = rows.dropna(subset=["confirmed", "fell"])
    kinds = days.groupby("kind")["fell"]
    return days.assign(weight=kinds.transform("size") ** -0.5, usual=kinds.transform("mean"))


def logistic(inputs: Floats, outcomes: Floats, weights: Floats) -> Floats:
    """Weighted logistic regression by Newton's method. A slight ridge holds an unseen term at 0."""
    ridge = 1e-9 * weights.sum() * np.eye(inputs.shape[1])
    found = np.zeros(inputs.shape[1])
    for _ in range(8):
        p = 1 / (1 + np.exp(-inputs @ found))
        curvature = (inputs.T * (weights * p * (1 - p))) @ inputs + ridge
        found += np.linalg.solve(curvature, inputs.T @ (weights * (outcomes - p)) - ridge @ found)
    return found


def train(days: pd.DataFrame, names: Sequence[str]) -> dict[str, float]:
    inputs = days[[f"term {name}" for name in names]].to_numpy()
    found = logistic(inputs, days["fell"].to_numpy(), days["weight"].to_numpy())
    return dict(zip(names, found.round(3).tolist(), strict=True))


def held_out(days: pd.DataFrame, names: Sequence[str]) -> Floats:
    """Each day's forecast from weights that saw neither its series nor its decade."""
    year = days["date"].dt.year.to_numpy()
    fold = pd.factorize(days["symbol"], sort=True)[0] % SERIES_FOLDS
    numbers = days[["fell", "weight", *(f"term {name}" for name in names)]]
    forecast = np.empty(len(days))
    for decade in np.unique(year // 10 * 10):
        # An outcome takes a year to arrive, so the years on either side are left out too.
        elsewhere = (year < decade - 1) | (year > decade + 10)
        for left_out in np.unique(fold[year // 10 * 10 == decade]):
            scored = (year // 10 * 10 == decade) & (fold == left_out)
            terms = {name: numbers[f"term {name}"].to_numpy()[scored] for name in names}
            forecast[scored] = chance(terms, train(numbers[elsewhere & (fold != left_out)], names))
    return forecast


def ratio(days: pd.DataFrame, above: pd.Series, below: pd.Series) -> Floats:
    """A ratio of weighted sums, then its 90% interval from resampling blocks of the calendar."""
    parts = pd.DataFrame({"above": above, "below": below}).mul(days["weight"], axis=0)
    blocks = parts.groupby(days["date"].dt.year // BLOCK_YEARS).sum().to_numpy()
    drawn = blocks[np.random.default_rng(0).integers(len(blocks), size=(DRAWS, len(blocks)))].sum(1)
    drawn = drawn[drawn[:, 1] > 0]
    interval = np.quantile(drawn[:, 0] / drawn[:, 1], [0.05, 0.95])
    return np.append(blocks[:, 0].sum() / blocks[:, 1].sum(), interval)


def lift(days: pd.DataFrame) -> Floats:
    bubble = days["phase"] == BUBBLE
    return ratio(days, days["fell"] * bubble, days["usual"] * bubble)


def tops_caught(rows: pd.DataFrame) -> dict[str, tuple[bool, bool]]:
    """For each well-known top: a bubble in the 60 rows before, and bursting in the year after."""
    caught = {}
    for symbol, own in rows[rows["symbol"].isin(TOPS)].groupby("symbol"):
        for date in TOPS[str(symbol)]:
            after = int(own["date"].searchsorted(pd.Timestamp(date), "right"))
            before, later = own["phase"][max(after - 61, 0) : after], own["phase"][after:][:250]
            caught[f"{symbol} {date[:4]}"] = (before == BUBBLE).any(), (later == BURSTING).any()
    return caught


def falls(real: pd.DataFrame, made_up: pd.DataFrame) -> dict[str, Any]:
    """How often a fall followed each kind of day, by group of assets."""
    picks: dict[str, Callable[[pd.DataFrame], pd.Series]] = {
        "all": lambda days: days["phase"].notna(),
        BUBBLE: lambda days: days["phase"] == BUBBLE,
        BURSTING: lambda days: days["phase"] == BURSTING,
        "confirmed": lambda days: days["confirmed"] == 1,
    }
    table: dict[str, Any] = {}
    for group, kinds in GROUPS.items():
        ours, theirs = (
            days[days["kind"].isin(kinds)].assign(weight=1.0) for days in (real, made_up)
        )
        for name, pick in picks.items():
            if min(pick(ours).sum(), pick(theirs).sum()) >= 50:
                share, *interval = ratio(ours, ours["fell"] * pick(ours), 1.0 * pick(ours)).round(3)
                table.setdefault(group, {})[name] = {
                    "real": share,
                    "interval": interval,
                    "surrogate": round(theirs["fell"][pick(theirs)].mean(), 3),
                }
    return table


def a_year_later(days: pd.DataFrame) -> dict[str, float]:
    later, weights = days["later"].to_numpy(), days["weight"].to_numpy()
    low, high = np.quantile(later, [0.1, 0.9], weights=weights, method="inverted_cdf")
    higher = np.average(later > 0, weights=weights)
    return {"higher": round(higher, 3), "low": round(low, 3), "high": round(high, 3)}


def tenths(days: pd.DataFrame, forecast: Floats) -> pd.DataFrame:
    """The mean forecast and the frequency of a fall, in each tenth of the forecasts by weight."""
    ranked = days[["weight", "fell"]].assign(forecast=forecast).sort_values("forecast")
    tenth = (10 * ranked["weight"].cumsum() / ranked["weight"].sum()).astype(int).clip(upper=9)
    sums = ranked[["forecast", "fell"]].mul(ranked["weight"], axis=0).groupby(tenth).sum()
    return sums.div(ranked["weight"].groupby(tenth).sum(), axis=0)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def measure(rows: pd.DataFrame, made_up_rows: pd.DataFrame) -> tuple[dict[str, Any], str]:
    """The contents of odds.json, and the record as Markdown."""
    days, made_up = judged_days(rows), judged_days(made_up_rows)
    terms = terms_of(
        {name: days[name].to_numpy() for name in ("sigma", "stretch", "slump", "confirmed")}
    )
    days = days.assign(**{f"term {name}": values for name, values in terms.items()})
    forecasts = [held_out(days, names) for names in (list(terms), BY_VOLATILITY, ["constant"])]
    full, plain, constant = ((days["fell"] - each) ** 2 for each in forecasts)
    skill = ratio(days, plain - full, plain)
    model = {
        "trained": {
            "by": "scripts/train_odds.py",
            "data": f"{days['symbol'].nunique()} daily series of {days['kind'].nunique()} kinds",
            "days": len(days),
            "start": iso(days["date"].min().date()),
            "end": iso(rows["date"][rows["symbol"].isin(days["symbol"].unique())].max().date()),
        },
        "weights": train(days, list(terms)),
        "by_volatility": train(days, BY_VOLATILITY),
        "record": {
            "rule": Rule(
                STRATEGY.name, STRATEGY.detector.window, STRATEGY.alarm.raise_at
            )._asdict(),
            "skill_over_volatility": round(skill[0], 3),
            "falls": falls(days, made_up),
            "a_year_later": {phase: a_year_later(own) for phase, own in days.groupby("phase")},
        },
    }

    def with_interval(found: Floats, spec: str) -> str:
        return f"{found[0]:{spec}} ({found[1]:{spec}} to {found[2]:{spec}})"

    caught, bins = tops_caught(rows), tenths(days, forecasts[0])
    missed = ", ".join(top for top, (bubble, _) in caught.items() if not bubble) or "none"
    bursts = sum(bursting for _, bursting in caught.values())
    in_bubble = (rows["phase"] == BUBBLE).groupby(rows["kind"]).mean()
    bubbles = days[days["phase"] == BUBBLE]
    headline = {
        "Well-known tops with a bubble in the 60 rows before": (
            f"{sum(bubble for bubble, _ in caught.values())} of {len(caught)}; missed: {missed}"
        ),
        "Those tops, bursting within a year": f"{bursts} of {len(caught)}",
        "Time in a bubble": ", ".join(f"{k} {v:.1%}" for k, v in in_bubble.sort_values().items()),
        "Lift: falls after bubble days, over falls after all days of their kinds": with_interval(
            lift(days), ".2f"
        ),
        "The same lift on surrogates": with_interval(lift(made_up), ".2f"),
        "Bubble days more than 20% under the three-year high": (
            f"{np.average(bubbles['rebound'], weights=bubbles['weight']):.1%}"
        ),
        "Brier skill of volatility alone, over a constant chance": with_interval(
            ratio(days, constant - plain, constant), ".3f"
        ),
        "Brier skill of `fall_chance`, over a constant chance": with_interval(
            ratio(days, constant - full, constant), ".3f"
        ),
        "Brier skill of `fall_chance`, over volatility alone": with_interval(skill, ".3f"),
        "Largest gap between forecast and frequency in any tenth": (
            f"{100 * (bins['forecast'] - bins['fell']).abs().max():.1f} points"
        ),
    }

    def cell(found: dict[str, Any] | None) -> str:
        if not found:
            return "too few days"
        low, high = found["interval"]
        share = f"{found['real']:.0%} ({100 * low:.0f} to {100 * high:.0f})"
        return f"{share}, by chance {found['surrogate']:.0%}"

    trained = model["trained"]
    text = [
        f"The weights were trained on {trained['days']:,} days of {trained['data']}, with prices "
        f"up to {trained['end']}. The first of those days is {trained['start']}.",
        table(["Measure", "Result"], headline.items()),
        table(
            ["A 20% fall followed", "All days", "Bubble", "Bursting", "LPPL test passed"],
            (
                [group, *(cell(found.get(name)) for name in ("all", BUBBLE, BURSTING, "confirmed"))]
                for group, found in model["record"]["falls"].items()
            ),
        ),
        table(
            ["Tenth of the forecasts", *(str(tenth + 1) for tenth in bins.index)],
            (
                [title, *(f"{value:.0%}" for value in bins[column])]
                for title, column in (("Forecast", "forecast"), ("A fall followed", "fell"))
            ),
        ),
    ]
    return model, "\n\n".join(text)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("panel", type=Path)
    parser.add_argument("--write", action="store_true", help="save the weights and the record")
    given = parser.parse_args(arguments)
    model, record = measure(*read_panel(given.panel, Workers(jobs=available_cores())))
    print(record)
    if given.write:
        save(model, record)


def save(model: dict[str, Any], record: str) -> None:
    SHIPPED_FILE.write_text(json.dumps(model, indent=1) + "\n", encoding="utf-8")
    marked = re.compile(r"(?<=<!-- record -->\n).*(?=\n<!-- end of record -->)", re.DOTALL)
    PAGE.write_text(
        marked.sub(lambda _: record, PAGE.read_text(encoding="utf-8")), encoding="utf-8"
    )


if __name__ == "__main__":
    main()
