"""A digest of the code and values that a class can reach, as they are in memory now."""

import copyreg
import hashlib
import sys
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property
from importlib import import_module
from importlib.util import resolve_name
from io import IOBase
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np
from pydantic import BaseModel

from lpplmon.core.identity.bytecode import meaning, nested, usage
from lpplmon.core.identity.filing import Filed
from lpplmon.core.identity.origins import is_library, library_name

_CONTAINERS = list, dict, set, deque, np.ndarray
_BOOKKEEPING = {"_abc_impl", "model_config", "__annotate_func__"}
_TRANSIENT = Iterator, IOBase, np.random.RandomState


class _Parts(list[Any]):
    """Stands in for a value that has these parts."""


class Reach:
    """Follows a user's code through its bases, globals, closures, defaults and imports.

    What that code itself changes, such as a counter or a cache, is state and is left out.
    """

    def __init__(self, own: Collection[str]) -> None:
        self._own = own
        self._names: set[str] = set()
        self._rebound: set[str] = set()
        self._filled: set[str] = set()
        self._seen: dict[int, tuple[Any, str]] = {}
        self.borrowed: list[Any] = []
        """The values read from outside a function, but for libraries' under their own names."""

    def digest(self, value: Any) -> str:
        # One function may read what a later one turns out to change, so walk until nothing is new.
        while True:
            known = len(self._names), len(self._rebound), len(self._filled)
            self._seen, self.borrowed = {}, []
            digest = self._describe(value)
            if known == (len(self._names), len(self._rebound), len(self._filled)):
                return digest

    def members(self, cls: type) -> dict[str, Any]:
        """What the body of a class defines, other than fields and state."""
        private = vars(cls).get("__private_attributes__", {})
        found = {name: one.default_factory or one.default for name, one in private.items()}
        for name, member in vars(cls).items():
            if isinstance(member, FunctionType):
                maker = member.__globals__.get("__name__", "")
                if maker.startswith("pydantic.") and not hasattr(member, "__wrapped__"):
                    continue
            elif name.startswith("__") and not isinstance(member, staticmethod | classmethod):
                continue
            if name not in _BOOKKEEPING:
                found[name] = member
        return self._constants(found, ".")

    def _constants(self, values: Mapping[str, Any], dot: str = "") -> dict[str, Any]:
        return {
            name: value
            for name, value in sorted(values.items())
            if dot + name not in self._rebound
            and not (dot + name in self._filled and isinstance(value, _CONTAINERS))
        }

    def _describe(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex, str):
            return repr(value)
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "cycle"  # the value is kept, so its id is not reused
            parts = [self._describe(part) for part in self._parts(value)]
            text = repr(sorted(parts) if isinstance(value, set | frozenset) else parts)
            self._seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Collection[Any]:
        if name := library_name(value, self._own):
            return [name]
        match value:
            case _Parts():
                return value
            case type():
                return [value.__name__, value.__bases__, self.members(value)]
            case FunctionType():
                return self._function(value)
            case CodeType():
                return meaning(value)
            case ModuleType() if is_library(value.__name__, self._own):
                path = value.__name__.split(".")  # the packages between these may be rearranged
                return [path[0], path[-1]]
            case ModuleType():
                used = {name: item for name, item in vars(value).items() if name in self._names}
                return [self._constants(self._constants(used), ".")]
            case property():
                return [value.fget, value.fset]
            case cached_property():
                return [value.func]
            case staticmethod() | classmethod():
                return [type(value), value.__func__]
            case Enum():
                return [type(value), value.name, value.value]
            case BaseModel():
                return [type(value), self._attributes(value, vars(value) | _filed_tables(value))]
            case np.ndarray() if type(value) is np.ndarray:
                items = value.tolist() if value.dtype.hasobject else value.tobytes()
                return [str(value.dtype), value.shape, items]
            case set() | frozenset():
                return value
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        if type(value) in (dict, MappingProxyType):
            return ["dict", *(part for pair in value.items() for part in pair)]
        return [type(value), *self._contents(value)]

    def _function(self, function: FunctionType) -> list[Any]:
        code, scope = function.__code__, function.__globals__
        outside = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # not yet assigned
                outside[name] = cell.cell_contents
        defaults = function.__defaults__, function.__kwdefaults__
        if is_library(scope.get("__name__", ""), self._own) and "__file__" in scope:
            return [code.co_qualname, defaults, outside]  # such as a decorator's wrapper

        used = usage(code)
        self._names.update(name for inner in nested(code) for name in inner.co_names)
        self._rebound |= used.rebound
        self._filled |= used.filled
        outside = {name: scope[name] for name in used.variables & scope.keys()} | outside
        outside = self._constants(outside | self._imports(used.imports, scope.get("__package__")))
        self.borrowed += [item for name, item in outside.items() if not self._is_plain(name, item)]
        return [code, defaults, outside, self._constants(vars(function), ".")]

    def _imports(self, names: Collection[str], package: str | None) -> dict[str, ModuleType]:
        """Imported now, so that the first call of the function does not change the digest."""
        modules = {}
        for name in sorted(names):
            with suppress(Exception):  # a name that is no module, or a fault for the call to report
                if not is_library(full := resolve_name(name, package), self._own):
                    modules[f"import {name}"] = sys.modules.get(full) or import_module(full)
        return modules

    def _is_plain(self, name: str, item: Any) -> bool:
        if isinstance(item, ModuleType):
            return is_library(item.__name__, self._own)
        return library_name(item, self._own) is not None and item.__name__ == name

    def _attributes(self, item: Any, values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in self._constants(values, ".").items()
            if not isinstance(getattr(type(item), name, None), cached_property)
        }

    def _contents(self, item: Any) -> list[Any]:
        """What a wrapper such as `numba.njit` wraps, or else what pickle would save."""
        if isinstance(item, _TRANSIENT):
            return []
        try:
            if callable(item) and hasattr(item, "__wrapped__"):
                is_users = library_name(type(item), self._own) is None
                return [item.__wrapped__, self._attributes(item, vars(item)) if is_users else None]
            reducer = copyreg.dispatch_table.get(type(item))
            saved = reducer(item) if reducer else item.__reduce_ex__(4)
            if isinstance(saved, str):
                return [saved]
            maker, arguments, state, items, pairs = (*saved, None, None, None)[:5]
            if isinstance(state, dict):
                state = self._attributes(item, state)
            return [maker, arguments, state, list(items or ()), list(pairs or ())]
        except Exception:  # a lock or a connection, say, whose refusal may be of any type
            return []


def _filed_tables(model: BaseModel) -> dict[str, _Parts]:
    """The model's `Filed` tables, each as a class of the filed name with the filed keys."""
    found = {}
    for key, field in type(model).model_fields.items():
        for filed in field.metadata:
            if isinstance(filed, Filed):
                table = getattr(model, key)
                kept = dict(sorted(filed.kept(table, vars(table)).items()))
                found[key] = _Parts([_Parts([f"{filed.name} "]), kept])
    return found
