"""Tells a user's code, whose edits count, from lpplmon's and libraries', which go by name."""

import sys
from collections.abc import Collection
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

_OURS = __name__.partition(".")[0]
_INSTALLED = {"site-packages", "dist-packages"}


def _package_of(item: Any) -> str | None:
    """The top-level package from which a class or function can be imported, if any."""
    try:
        found = reduce(getattr, item.__qualname__.split("."), sys.modules[item.__module__])
    except (AttributeError, KeyError):
        return None
    return item.__module__.partition(".")[0] if found is item else None


def is_ours(item: Any) -> bool:
    return _package_of(item) == _OURS


def is_library(module: str, own: Collection[str]) -> bool:
    """Whether a module is ours, Python's or an installed one outside the packages `own`."""
    package = module.partition(".")[0]
    if package == _OURS or package in sys.stdlib_module_names:
        return True
    if package in ("", "__main__", *own):
        return False
    if package in sys.modules:
        spec = getattr(sys.modules[package], "__spec__", None)
    else:
        spec = find_spec(package)
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    return any(_INSTALLED.intersection(Path(place).parts) for place in places)


def library_name(item: Any, own: Collection[str]) -> str | None:
    """The name of a library's class or function. Ours leave out the module, which may move."""
    if isinstance(item, np.ufunc):
        return None if item.__name__.endswith("(vectorized)") else item.__name__
    package = _package_of(item) if callable(item) else None
    if package == _OURS:
        return f"{item.__qualname__} {getattr(item, 'version', '')}"
    return (
        f"{item.__module__}:{item.__qualname__}" if package and is_library(package, own) else None
    )
