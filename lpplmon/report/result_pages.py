"""The page of a result that is not in a store."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lpplmon.alarms.alarm import Alarm
from lpplmon.alarms.episodes import Episode, in_alarm
from lpplmon.alarms.phases import AlarmTrace
from lpplmon.core.errors import InputError
from lpplmon.core.results import figures_of
from lpplmon.detectors.windows import last_window
from lpplmon.evaluation.backtesting.backtest import Backtest, backtest, describe_backtest
from lpplmon.evaluation.backtesting.figures import advantage_figure
from lpplmon.evaluation.comparison.result import Comparison, Contender
from lpplmon.evaluation.comparison.text import comparison_notes, describe_panel, events_of, headline
from lpplmon.evaluation.scoring.panel import Market
from lpplmon.evaluation.scoring.scorecard import Scorecard
from lpplmon.paper.result import Reproduction
from lpplmon.report.asset import AssetView, Freshness
from lpplmon.report.folder import Folder, file_name
from lpplmon.report.render import Renderer
from lpplmon.scheduler.results import Replay, screened_of
from lpplmon.store.page_queries import History

MOST_CHARTED = 16
"""Markets beyond this many have their figures in tables, but no chart."""

_COST = 0.001

Reportable = Replay | Scorecard | Comparison | Backtest | Sequence[Backtest] | Reproduction


def write_report(result: Reportable, folder: str | Path) -> Path:
    """Write one result as an HTML page, linked to any other lpplmon pages in the folder.

    The page is also saved as `index.html`, unless the folder has an overview.

    Args:
        result: A `Replay`, `Scorecard`, `Comparison`, `Reproduction` or `Backtest`, or a list
            of backtests.
        folder: The folder for the page and its scripts. It is made if it does not exist.

    Returns:
        The page's path.
    """
    out = Folder(folder)
    renderer = Renderer(out)
    template = None
    match result:
        case Replay() | Scorecard():
            view = _view_of(result, renderer.now)
            asset, strategy = view.prices.name, view.strategy["name"]
            template, file, label = "asset.html", file_name(asset, strategy), f"{asset}, {strategy}"
            values: dict[str, Any] = {"view": view, "tabs": {strategy: file}}
        case Comparison():
            file, label, values = "compare.html", "Comparison", _comparison(result)
        case Backtest():
            return write_report([result], folder)
        case [_, *_] if all(isinstance(each, Backtest) for each in result):
            file, label, values = "backtest.html", "Backtest", _backtests(result)
        case Reproduction():
            file, label = "reproduce.html", "The paper"
            values = {"result": result, "figures": figures_of(result)}
            values["sources"] = [Path(source).name for source in result.sources]  # pages are shared
        case _:
            raise InputError(
                "write_report takes a Replay, Scorecard, Comparison, Reproduction, or one or more "
                f"of Backtest, not this {type(result).__name__}"
            )
    out.claim([file])
    return out.publish(file, label, renderer.page(template or file, file, label, **values))


def _comparison(comparison: Comparison) -> dict[str, Any]:
    markets: list[tuple[Any, ...]] = []
    for market in comparison.panel.markets:
        if tests := dict(_market_backtests(comparison, market)):
            figure = advantage_figure(tests) if len(markets) < MOST_CHARTED else None
            performances = {name: one.performance for name, one in tests.items()}
            first = next(iter(tests.values()))
            markets.append((market.prices.name, figure, performances, first.buy_and_hold))
    return {
        "comparison": comparison,
        "figures": figures_of(comparison),
        "headline": headline(comparison),
        "event": events_of(comparison),
        "scope": describe_panel(comparison.panel, comparison.step),
        "notes": comparison_notes(comparison),
        "markets": markets,
        "cost": _COST,
    }


def _market_backtests(comparison: Comparison, market: Market) -> Iterator[tuple[str, Backtest]]:
    """Of the very alarms that were scored. Nothing, for a market too short to trade."""
    for one in comparison.contenders:
        try:
            yield one.name, backtest(_replay(one, market, comparison.step), cost=_COST, shifts=0)
        except InputError:
            return


def _replay(one: Contender, market: Market, step: int) -> Replay:
    """A replay whose score is 1 in the contender's episodes, whatever thresholds made them."""
    judged = one.record.skills[market.prices.name].episode_list
    on = in_alarm([Episode(each.raised, each.cleared) for each in judged], market.dates)
    strategy = one.strategy.model_copy(update={"alarm": Alarm()})
    return Replay(market.prices, strategy, step, market.rows, on.astype(np.float64))


def _backtests(results: Sequence[Backtest]) -> dict[str, Any]:
    tests = [one.to_dict() for one in results]
    for place, (test, one) in enumerate(zip(tests, results, strict=True)):
        test["figures"] = figures_of(one) if place < MOST_CHARTED else {}
        test["cut"] = bool((one.exposure < 1).any())
        test["outcome"], test["luck"], test["method"] = describe_backtest(one)
    return {"tests": tests}


def _view_of(result: Replay | Scorecard, now: np.datetime64) -> AssetView:
    replay = result.replay if isinstance(result, Scorecard) else result
    return AssetView(
        screened_of(replay),
        replay.strategy.model_dump(mode="json"),
        replay.strategy.detector.describe(),
        last_window(replay.strategy.detector, replay.prices),
        replay.step,
        History(replay.dates, replay.scores, replay.alarm),
        AlarmTrace.of(len(replay.prices), replay.rows, replay.alarm),
        record=result.to_dict() if isinstance(result, Scorecard) else None,
        freshness=Freshness.of(replay.prices, replay.dates[-1], now),
        details=replay.details,
    )
