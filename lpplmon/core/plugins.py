"""Builds the object that a settings table names: one of ours, or a user's `module:Class`."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import Any, TypeVar

from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest

Base = TypeVar("Base")


def build(table: Any, base: type[Base], built_in: Mapping[str, str]) -> Base:
    """Call the class named by the table's `type` with its other keys.

    `built_in` maps our short names to `module:Class`; its first is the default.
    """
    if isinstance(table, base):
        return table
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of settings or a {base.__name__}")
    settings = dict(table)
    name = str(settings.pop("type", next(iter(built_in))))
    module, colon, attribute = built_in.get(name, name).partition(":")
    if not colon:
        raise InputError(f"unknown type {name!r}; {suggest(name, built_in)} Or give module:Class.")
    try:
        found = getattr(import_module(module), attribute)
    except Exception as error:  # importing runs the user's code, which may raise anything
        raise InputError(f"cannot load {name}: {type(error).__name__}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{name} is not a {base.__name__}")
    try:
        return found(**settings)
    except TypeError as error:
        raise InputError(f"cannot create {name}: {error}") from None


@contextmanager
def modules_from(*folders: Path) -> Iterator[None]:
    """Let modules be imported from these folders too, after everything that is installed."""
    added = [str(folder.resolve()) for folder in folders]
    sys.path.extend(added)
    invalidate_caches()
    try:
        yield
    finally:
        for folder in added:
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
