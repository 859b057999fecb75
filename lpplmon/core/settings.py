"""Settings: frozen, checked on creation, with one clear message for a mistake."""

import json
import tomllib
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_serializer, model_validator

from lpplmon.core.errors import InputError
from lpplmon.core.identity.naming import identity

MAX_SETTINGS_BYTES = 16 << 20


class Settings(BaseModel):
    """Base of everything that a strategy or monitor file describes."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        hide_input_in_errors=True,
        validate_default=True,
        defer_build=True,
    )

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(_first_problem(error)) from None

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, settings: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in settings if isinstance(settings, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key {key!r}; {suggest(key, known)}")
        return settings


class Component(Settings):
    """Settings with behaviour, which users may subclass. Stored results are filed under `key`."""

    kind: ClassVar[str]
    """The `type` that names one of our own classes in a strategy file."""

    version: ClassVar[int] = 1
    """Raise it when the same settings come to give other results, so that they are redone."""

    @property
    def key(self) -> str:
        """The class and its settings as JSON. Stored results are filed under it."""
        return json.dumps(self.model_dump(mode="json"), sort_keys=True)

    @model_serializer(mode="wrap")
    def _with_identity(self, dump_fields: Any) -> dict[str, Any]:
        return identity(self) | dump_fields(self)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The likely fix for a word that is not among the choices."""
    choices = list(choices)
    close = get_close_matches(word, choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(choices)}."


def _first_problem(error: ValidationError) -> str:
    problem = error.errors(include_input=False)[0]
    key = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{key}: {message}" if key else message


def read_toml(path: Path) -> dict[str, Any]:
    """Read a settings file, as saved by any editor."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > MAX_SETTINGS_BYTES:
        raise InputError(f"{path}: a settings file may be at most {MAX_SETTINGS_BYTES >> 20} MB")
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
