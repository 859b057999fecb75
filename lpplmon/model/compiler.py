"""How kernels are compiled: once, to a disk cache where there is one, releasing the GIL."""

import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# These flags let LLVM vectorise sums. Full fastmath would also assume that NaN never occurs.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
}
_PART_OPTIONS: dict[str, Any] = _OPTIONS | {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    Keep it in one file with its parts: the cache notices changes to that file only.
    """
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    try:
        compiled._cache = _HealingCache(function)  # where `cache=True` would put numba's own
    except RuntimeError:  # no folder is writable, so each process compiles afresh
        _notice.when = "on every run until NUMBA_CACHE_DIR names a writable folder"
    return cast(Function, compiled)


def part(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate.

    Without reference counts, taking a row of an array is free.
    """
    return cast(Function, numba.njit(forceinline=True, **_PART_OPTIONS)(function))


def strict_part(function: Function) -> Function:
    """A part whose arithmetic is done as written, so it gives the same bits to every caller."""
    options: dict[str, Any] = _PART_OPTIONS | {"fastmath": False}
    return cast(Function, numba.njit(**options)(function))


class _HealingCache(FunctionCache):
    """Numba's disk cache, where a file that cannot be read or written only costs a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)


class _FirstCompileNotice(event.Listener):
    told, when = False, "the first time only"

    def on_start(self, started: event.Event) -> None:
        if not self.told and started.data["dispatcher"].py_func.__module__.startswith("lpplmon"):
            self.told = True
            log.info("Compiling for this processor; it takes a few seconds, %s.", self.when)

    def on_end(self, ended: event.Event) -> None:
        pass


_notice = _FirstCompileNotice()
event.register("numba:compile", _notice)
