"""Describes the public surface, one fact to a line, so that an addition removes no line.

`python -m tests.promises.surface` adds today's facts to surface.txt.
"""

import ast
import inspect
import io
import json
from contextlib import chdir, redirect_stdout, suppress
from dataclasses import is_dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent
from typing import get_args, get_origin, get_type_hints

import numpy as np
import sqlalchemy as sa
import typer.main

import lpplmon
from lpplmon.cli.app import app, main
from lpplmon.core.results import Result
from lpplmon.core.settings import Settings
from lpplmon.monitor.config import _File
from tests.rules import STICKY_TOML
from tests.series import dated, write_csv

PROMISED = Path(__file__).with_name("surface.txt")
WORKINGS = {"contents", "judge", "panel"}
"""Members whose insides the manual does not describe, and which stay free to change."""
ALSO_BY_THE_WAY = {"AlarmState", "Failure", "JudgedFits", "SearchBox"}
"""Exported classes whose members are promised under the calls that give them, as well."""
JSON_COMMANDS = [
    "check a.csv",
    "prices a.csv",
    "fit a.csv --window 200",
    "replay a.csv --strategy s.toml --surrogates 2 --surrogate-years 1",
    "scan a.csv --strategy s.toml",
    "explain a.csv --strategy s.toml --longest 200 --stride 20",
    "explosive a.csv --paths 100",
    "bayes a.csv --window 100 --draws 1000",
    "calibrate a.csv --strategy s.toml --paths 200",
    "compare a.csv --strategy s.toml --strategy runup --surrogates 0 --thresholds equal",
    "backtest a.csv --strategy s.toml --shifts 20",
    "monitor --once",
    "status",
    *(
        f"history {kind}"
        for kind in ("fits", "readings", "alarms", "runs", "tracks", "drift", "phases")
    ),
]


def surface():
    return {*library(), *flags(), *outputs()}


def library():
    for name in lpplmon.__all__:
        item = getattr(lpplmon, name)
        yield f"name {name}"
        if inspect.isclass(item):
            yield from _class(name, item)
        elif callable(item):
            yield from _arguments(name, item)
            yield from _reached(f"{name}()", item)


def _class(name, cls):
    yield from (f"base {name}: {base.__name__}" for base in _ours(cls) if _is_public(base))
    if issubclass(cls, Settings):
        yield from _settings(name, cls)
    elif not issubclass(cls, Result | lpplmon.Outlook | Exception):  # only the library makes these
        yield from _arguments(name, cls)
    for member, definition in _members(cls).items():
        yield f"member {name}.{member}"
        if inspect.isfunction(method := getattr(cls, member, None)):
            yield from _arguments(f"{name}.{member}", method)
        if member not in WORKINGS:
            yield from _reached(f"{name}.{member}", definition)


def _ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("lpplmon")]


def _members(cls):
    """Each public member, with the function or annotation that tells what it gives."""
    found = {}
    for base in reversed(_ours(cls)):
        found |= dict.fromkeys(_set_in_init(base)) | vars(base)
        if not issubclass(base, Settings):
            found |= inspect.get_annotations(base)
    return {name: item for name, item in found.items() if not name.startswith(("_", "model_"))}


def _set_in_init(cls):
    if "__init__" in vars(cls) and not is_dataclass(cls):
        for node in ast.walk(ast.parse(dedent(inspect.getsource(cls.__init__)))):
            match node:
                case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                    yield node.attr


def _reached(path, definition, depth=2):
    """The members of the unexported results that a definition gives, named by the way to them.

    So such a class may be moved or renamed.
    """
    if isinstance(definition, property | cached_property):
        definition = getattr(definition, "fget", None) or definition.func
    if inspect.isfunction(definition):
        definition = definition.__annotations__.get("return")
    if get_origin(definition):
        for part in get_args(definition):
            yield from _reached(path, part, depth)
    elif depth and _is_unexported_result(definition):
        for member, inner in _members(definition).items():
            yield f"member {path}.{member}"
            yield from _reached(f"{path}.{member}", inner, depth - 1)


def _is_unexported_result(cls):
    if not (inspect.isclass(cls) and _ours(cls)) or _is_listed_by_name_only(cls):
        return False
    return is_dataclass(cls) or issubclass(cls, tuple)


def _is_public(cls):
    return cls.__name__ in lpplmon.__all__


def _is_listed_by_name_only(cls):
    return _is_public(cls) and cls.__name__ not in ALSO_BY_THE_WAY


def _settings(name, cls):
    for key, field in cls.model_fields.items():
        yield f"setting {name}.{field.alias or key}"
        for kind in (field.annotation, *get_args(field.annotation)):
            if (
                inspect.isclass(kind)
                and issubclass(kind, Settings)
                and not _is_listed_by_name_only(kind)
            ):
                yield from _settings(f"{name}.{field.alias or key}", kind)


def _arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters):
        if p.kind is p.VAR_KEYWORD:  # Unpack[SomeTypedDict] lists the keywords
            keys = [key for typed in get_args(p.annotation) for key in get_type_hints(typed)]
            yield from (f"argument {name}({key})" for key in keys or ["**"])
            continue
        at = "" if p.kind is p.KEYWORD_ONLY else f" at {place}"
        default = f"={p.default!r}" if isinstance(p.default, int | float | str | None) else ""
        yield f"argument {name}({p.name}{default}){at}"
    needed = [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
    yield f"needs {name}({', '.join(needed)})"


def flags():
    program = typer.main.get_command(app)
    for name, command in {"lpplmon": program, **program.commands}.items():
        yield f"command {name}: needs {sum(parameter.required for parameter in command.params)}"
        for parameter in command.params:
            for flag in (flag for flag in parameter.opts if flag.startswith("-")):
                yield f"flag {name} {flag}"
                if isinstance(parameter.default, int | float | str):
                    yield f"flag {name} {flag} defaults to {parameter.default}"


def outputs():
    yield from _settings("monitor.toml", _File)
    with TemporaryDirectory() as folder, chdir(folder):
        prices = lpplmon.Garch(5e-4, 2e-6, 0.08, 0.9, 7).simulate(2000, 1, seed=1)[0]
        write_csv("a.csv", dated(100 * np.exp(prices)))
        Path("s.toml").write_text(STICKY_TOML)
        Path("monitor.toml").write_text(
            'strategy = "s.toml"\nstale_after = 0\n[[assets]]\nsource = "a.csv"'
        )
        for command in JSON_COMMANDS:
            with redirect_stdout(io.StringIO()) as out, suppress(SystemExit):
                main([*command.split(), "--json"])
            name = command if command.startswith("history") else command.split()[0]
            yield from (f"json {name} {path}" for path in _paths(json.loads(out.getvalue())))
        with lpplmon.FitStore() as store, store.database.read() as connection:
            found = sa.inspect(connection)
            for view in found.get_view_names():
                yield from (f"view {view}.{column['name']}" for column in found.get_columns(view))


def _paths(value, path=""):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            yield from _paths(item, f"{path}.{key}")


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":
    facts = sorted(promised() | surface())
    PROMISED.write_text("\n".join(facts) + "\n", encoding="utf-8")
