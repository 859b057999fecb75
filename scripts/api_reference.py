"""Writes docs/api.md from the docstrings of the public names. Run it after changing any."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import lpplmon
from lpplmon.core.results import Result

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"
OPENING = """\
# API reference

Import everything from `lpplmon`. The names below, and their members that start with no underscore,
keep working from release to release; the modules behind them may move. This page is made from the
docstrings by `scripts/api_reference.py`, so `help(name)` says the same.

- A **source** is a pandas Series or DataFrame, a path, a string such as `"sample:sp500"` or
  `"yahoo:^GSPC"`, a `PriceSeries` or a `DataSource`. Where several assets make sense, it may be a
  wide or long DataFrame, or a list or dict of sources.
- A **strategy** is the name of a shipped one, the path of a TOML file, a detector or a `Strategy`.
- A **date** is an ISO string, a `date` or a timestamp. As an end, `"1999"` means the end of 1999.
- Lengths of time are counted in **rows** of prices. In daily prices, a row is a trading day.
- A **result** is frozen. It has `summary()` for text, `to_frame()` for a DataFrame and `plot()` for
  a plotly figure, and shows itself in a notebook.

Calls print nothing, and start no thread or process unless given `workers`. Notes and warnings go to
the logger `lpplmon`. Everything random takes a `seed`.
"""
# A name goes under the first heading that holds the start of its module's name.
SECTIONS = {
    "Asking about assets": ("outlook", "scheduler.calls"),
    "One window or one date": ("analysis", "model.lppl"),
    "Judging a rule": ("evaluation", "alarms.peaks", "paper"),
    "Strategies, detectors and alarms": ("strategy", "detectors", "alarms"),
    "Prices": ("sources", "core.prices"),
    "Running, storing and reporting": ("scheduler", "store", "monitor", "report", "core.workers"),
    "Simulating": ("model.simulate",),
    "Errors": ("core.errors",),
}
_ARGUMENT = re.compile(r"^    \**(\w+): (.*(?:\n {8}.*)*)", re.MULTILINE)
_SHARED = {"summary", "to_frame", "plot"}


def reference() -> str:
    """The page. A description that is missing is shown as `?`, which a test refuses."""
    sections: dict[str, list[str]] = {heading: [] for heading in SECTIONS}
    for name in sorted(lpplmon.__all__, key=lambda name: (name[0].isupper(), name.lower())):
        module = getattr(lpplmon, name).__module__.removeprefix("lpplmon.")
        sections[next(h for h, starts in SECTIONS.items() if module.startswith(starts))].append(
            name
        )
    index = [f"- **{h}:** {', '.join(map(_link, names))}" for h, names in sections.items()]
    parts = [OPENING, "\n".join(index)]
    for heading, names in sections.items():
        parts += [f"## {heading}", *(part for name in names for part in _entry(name))]
    return "\n\n".join(part.strip() for part in parts if part) + "\n"


def _link(name: str) -> str:
    return f"[`{name}`](#{_title(name).lower().replace(' ', '-')})"


def _title(name: str) -> str:
    """Links ignore case, so a function that shares its result's name needs another heading."""
    clash = name.islower() and name.capitalize() in lpplmon.__all__
    return f"{name} function" if clash else name


def _entry(name: str) -> Iterator[str]:
    item = getattr(lpplmon, name)
    yield f"### {_title(name)}"
    if inspect.isclass(item):
        yield from _class(item)
    elif callable(item):
        yield from _call(name, item, inspect.getdoc(item))
    else:
        yield f"`{item!r}`"


def _call(name: str, item: Any, doc: str | None) -> Iterator[str]:
    text, described = _split(doc)
    parameters = _parameters(item)
    yield f"`{name}({_listed(parameters)})`"
    yield text
    rows = [
        (f"`{each.name}`", _default(each.default), described.get(each.name, "?"))
        for each in parameters
    ]
    yield _table(("Argument", "Default", "Meaning"), rows)


def _class(cls: Any) -> Iterator[str]:
    doc, init = inspect.getdoc(cls), vars(cls).get("__init__")
    fields = {name: text for name, text in _fields(cls).items() if not name.startswith("_")}
    if init and not hasattr(cls, "__dataclass_fields__") and not issubclass(cls, Exception):
        yield from _call(
            cls.__name__, init, f"{doc}\n\n{(init.__doc__ and inspect.getdoc(init)) or ''}"
        )
    else:
        yield _split(doc)[0]
    if issubclass(cls, BaseModel):
        rows = [
            (
                f"`{field.alias or name}`",
                _default(field.get_default(call_default_factory=True)),
                fields.pop(name, "?"),
            )
            for name, field in cls.model_fields.items()
        ]
        yield _table(("Setting", "Default", "Meaning"), rows)
        fields = {}
    yield _table(
        ("Member", "Meaning"), [*((f"`{n}`", text) for n, text in fields.items()), *_members(cls)]
    )


def _members(cls: type) -> Iterator[tuple[str, str]]:
    """Properties and methods, apart from those that a public base class already lists."""
    bases = [base for base in _ours(cls)[1:] if base.__name__ in lpplmon.__all__]
    for name in dict.fromkeys(name for base in _ours(cls) for name in vars(base)):
        inherited = any(hasattr(base, name) for base in bases)
        if (
            name.startswith(("_", "model_"))
            or inherited
            or (name in _SHARED and issubclass(cls, Result))
        ):
            continue
        member = inspect.getattr_static(cls, name)
        if isinstance(member, property | cached_property):
            yield f"`{name}`", _split(inspect.getdoc(member))[0]
        elif inspect.isroutine(member):
            method = getattr(cls, name)
            text, described = _split(inspect.getdoc(method))
            arguments = "".join(f" `{each}`: {meaning}" for each, meaning in described.items())
            yield f"`{name}({_listed(_parameters(method))})`", text + arguments


def _ours(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if base.__module__.startswith("lpplmon")]


@cache
def _fields(cls: type) -> dict[str, str]:
    """Each annotated attribute, with the docstring beneath it or beneath a base class's."""
    found: dict[str, str] = {}
    for base in reversed(_ours(cls)):
        (node,) = ast.parse(textwrap.dedent(inspect.getsource(base))).body
        for statement, after in pairwise([*node.body, None]):
            if isinstance(statement, ast.AnnAssign):
                name = statement.target.id
                own = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else None
                found[name] = own or found.get(name, "?")
    return found


def _split(doc: str | None) -> tuple[str, dict[str, str]]:
    """A docstring's prose, and the meaning of each argument in its `Args:` section."""
    text, _, rest = (doc or "?").partition("Args:\n")
    arguments, *after = re.split(r"\n\n(?=\S)", rest, maxsplit=1)
    return "\n\n".join([text.strip(), *after]).strip(), dict(_ARGUMENT.findall(arguments))


def _parameters(item: Any) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(item).parameters.values() if each.name != "self"]


def _listed(parameters: list[inspect.Parameter]) -> str:
    bare = [each.replace(annotation=each.empty, default=each.empty) for each in parameters]
    return str(inspect.Signature(bare))[1:-1]


def _default(value: Any) -> str:
    if value is inspect.Parameter.empty or repr(value) == "PydanticUndefined":
        return ""
    text = repr(value)
    if len(text) > 40 or " at 0x" in text:
        text = (
            f"{type(value).__name__}(...)"
            if getattr(value, "model_fields_set", None)
            else f"{type(value).__name__}()"
        )
    return f"`{text.replace(chr(39), chr(34))}`"


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    cells = [[" ".join(cell.split()).replace("|", "\\|") for cell in row] for row in rows]
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *cells)]
    return "\n".join(lines) if rows else ""


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
