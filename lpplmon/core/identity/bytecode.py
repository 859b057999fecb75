"""What compiled code says, and which names it reads and changes."""

import dis
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

_MUTATORS = {"add", "append", "appendleft", "clear", "extend", "insert", "setdefault", "update"}
_VARIABLE_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF"}
_ATTRIBUTE_LOADS = {"LOAD_ATTR", "LOAD_METHOD"}


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of every function, class and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def meaning(code: CodeType) -> tuple[Any, ...]:
    """All of the code but its file and line numbers."""
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    return code.co_code, code.co_exceptiontable, code.co_consts, arguments, names


@dataclass
class Usage:
    """The names in a function. One that it changes is written `name`, or `.name` after a dot."""

    variables: set[str] = field(default_factory=set)
    imports: set[str] = field(default_factory=set)
    """Modules imported in its body; a relative one has its leading dots."""
    rebound: set[str] = field(default_factory=set)
    """As by `global calls; calls += 1` or `Mine.calls += 1`."""
    filled: set[str] = field(default_factory=set)
    """As by `calls.append(1)` or `self.cache[key] = 1`."""


def usage(function: CodeType) -> Usage:
    found = Usage()
    for code in nested(function):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # The steps of `a.b[c] = d` that load a, load b and store all start at one column.
        loaded: dict[Any, str] = {}
        for i, step in enumerate(steps):
            does, name, at = step.opname, step.argval, step.positions
            start = (at.lineno, at.col_offset) if at and at.col_offset is not None else i
            subject = loaded.get(start, "")
            if does in _VARIABLE_LOADS:
                found.variables.add(name)
                loaded[start] = name
            elif does in _ATTRIBUTE_LOADS:
                if name in _MUTATORS:
                    found.filled.add(subject)
                loaded[start] = f".{name}"
            elif does == "STORE_SUBSCR":
                found.filled.add(subject)
            elif does == "STORE_ATTR" and subject == f".{name}":
                found.rebound.add(subject)
            elif does == "STORE_GLOBAL" or (does == "STORE_DEREF" and name in function.co_freevars):
                found.rebound.add(name)
            elif does == "IMPORT_NAME":
                level, members = steps[i - 2].argval, steps[i - 1].argval or ()
                module = "." * level + name
                found.imports |= {module, *(f"{module}{'.' * bool(name)}{m}" for m in members)}
    return found
