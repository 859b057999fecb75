"""Checks of the arguments that several evaluations share."""

from collections.abc import Sequence

from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest
from lpplmon.core.spelling import setting
from lpplmon.core.workers import Workers
from lpplmon.scheduler.results import Replay
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.sources.lookup import SourceLike
from lpplmon.strategy import StrategyLike, load_strategy


def as_replay(
    given: Replay | SourceLike, strategy: StrategyLike | None, workers: Workers
) -> Replay:
    if not isinstance(given, Replay):
        return Scheduler(given, strategy or "default", workers=workers).replay()
    if strategy and load_strategy(strategy) != given.strategy:
        raise InputError(f"this replay ran {given.strategy.name}; give prices to run another")
    return given


def require_share(name: str, value: float, example: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{setting(name)} is a share, such as {example}, not {value:g}")


def require_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"unknown {setting(name)} {value!r}; {suggest(str(value), choices)}")
