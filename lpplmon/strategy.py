"""Strategy: a named detector and alarm, as a TOML file describes them."""

from datetime import date
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from pydantic import BeforeValidator, Field, SerializeAsAny

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError
from lpplmon.core.plugins import build, modules_from
from lpplmon.core.settings import Settings, read_toml, suggest
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.registry import AnyDetector

_ALARMS = {Alarm.kind: "lpplmon.alarms.alarm:Alarm"}


class Training(Settings):
    """The real prices that a strategy's weights or thresholds were fitted to."""

    data: str
    """The prices, in words."""
    start: date
    """Their first date."""
    end: date
    """Their last date."""


class Strategy(Settings):
    """A detector, the alarm on its scores, and which of its fits to store."""

    name: str = Field("custom", min_length=1)
    """Names the strategy in output and in the store. A file's default is its stem."""
    description: str = ""
    """A sentence for reports."""
    detector: AnyDetector
    """Turns windows of prices into scores. A table with a `type` is taken too."""
    alarm: Annotated[
        SerializeAsAny[Alarm], BeforeValidator(lambda table: build(table, Alarm, _ALARMS))
    ] = Alarm()
    """Turns the scores into episodes."""
    keep: Literal["all", "qualified"] = "all"
    """Which fits a store keeps: "all", or only those that have "qualified" as bubbles."""
    trained: Training | None = None
    """The prices that its weights or thresholds were fitted to, so that a record can say so."""


StrategyLike: TypeAlias = Strategy | BubbleDetector | str | Path


def shipped_strategies() -> list[str]:
    return sorted(path.stem for path in shipped_folder("strategies").glob("*.toml"))


def load_strategy(name_or_file: StrategyLike = "default") -> Strategy:
    """The strategy that any argument stands for.

    Args:
        name_or_file: The name of a shipped strategy, or the path of a TOML file. A detector gets
            the default `Alarm`, and a `Strategy` is returned as it is.
    """
    if isinstance(name_or_file, Strategy):
        return name_or_file
    if isinstance(name_or_file, BubbleDetector):
        return Strategy(detector=name_or_file)
    if not isinstance(name_or_file, str | PathLike):
        kind = type(name_or_file).__name__
        raise InputError(f"a strategy is a name, a path, a detector or a Strategy, not {kind}")
    path, shipped = Path(name_or_file), shipped_strategies()
    if name_or_file in shipped:
        path = shipped_folder("strategies") / f"{name_or_file}.toml"
    elif not path.suffix and not path.is_file():
        raise InputError(f"unknown strategy {str(path)!r}; {suggest(str(path), shipped)}")
    table = read_toml(path)
    try:
        with modules_from(path.parent, Path.cwd()):
            return Strategy(**{"name": path.stem} | table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
