"""The entries of a component's key that stand for its class."""

from collections.abc import Iterator
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from pydantic import BaseModel

from lpplmon.core.identity.origins import is_ours, library_name
from lpplmon.core.identity.reach import Reach
from lpplmon.core.identity.source import source_digest


def identity(component: BaseModel) -> dict[str, Any]:
    """Our classes go by kind and version. A user's also has a digest of all that it runs."""
    cls: Any = type(component)
    if is_ours(cls):
        return {"type": vars(cls).get("kind", cls.__name__), "version": cls.version}
    lineage = [base for base in cls.__mro__ if hasattr(base, "version")]
    # A class made by calling `type` claims to be pydantic's.
    own = frozenset(base.__module__.partition(".")[0] for base in lineage) - {"pydantic"}
    hidden = dict(_beyond_json(component, own))
    reach = Reach(own)
    code = reach.digest([cls, SimpleNamespace(**hidden)])
    # A class's own version would hide a new version of the class of ours that it extends.
    masks_version = "version" in vars(cls) and any(base.version != 1 for base in lineage[1:])
    if (
        not (hidden or masks_version)
        and all(library_name(base, own) for base in cls.__bases__)
        and all(item is cls for item in reach.borrowed)
    ):
        code = _by_source(cls, own, code)
    return {
        "type": vars(cls).get("kind", f"{cls.__module__}:{cls.__qualname__}"),
        "version": cls.version,
        "_code" if "code" in cls.model_fields else "code": code[:16],
    }


@lru_cache(maxsize=256)
def _by_source(cls: type, own: frozenset[str], code: str) -> str:
    """Stores file a self-contained class under its text, which is the same on any Python.

    Cached, so that editing the file under a running program does not change its key.
    """
    reach = Reach(own)
    reach.digest(cls)
    return source_digest(cls, reach.members(cls)) or code


def _beyond_json(component: BaseModel, own: frozenset[str]) -> Iterator[tuple[str, Any]]:
    """The settings whose JSON may leave something out."""

    def has_code(value: Any) -> bool:
        if type(value) in (dict, list, tuple):
            return any(map(has_code, value.values() if isinstance(value, dict) else value))
        # A detector in a field declared as its base class is dumped without its own settings.
        return hasattr(type(value), "key") or library_name(type(value), own) is None

    for name, field in type(component).model_fields.items():
        value = getattr(component, name)
        if field.exclude or (value is not None and has_code(value)):
            yield name, value
