"""Strategy: a named detector and alarm, as a TOML file describes them."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError
from lpplmon.core.plugins import build, modules_from
from lpplmon.core.settings import Settings, read_toml, suggest
from lpplmon.core.shipped import shipped_folder
from lpplmon.detectors.registry import AnyDetector

_ALARMS = {Alarm.kind: "lpplmon.alarms.alarm:Alarm"}


class Training(Settings):
    """The real prices that a strategy's weights or thresholds were fitted to."""

    data: str
    start: date
    end: date


class Strategy(Settings):
    """A detector, the alarm on its scores, and which of its fits to store."""

    name: str = Field("custom", min_length=1)
    description: str = ""
    detector: AnyDetector
    alarm: Annotated[
        SerializeAsAny[Alarm], BeforeValidator(lambda table: build(table, Alarm, _ALARMS))
    ] = Alarm()
    keep: Literal["all", "qualified"] = "all"
    trained: Training | None = None


def shipped_strategies() -> list[str]:
    return sorted(path.stem for path in shipped_folder("strategies").glob("*.toml"))


def load_strategy(name_or_file: str | Path = "default") -> Strategy:
    """A shipped strategy by its name, or the one in a TOML file."""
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
