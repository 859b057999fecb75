"""How kernels are compiled: once, to a disk cache where there is one, releasing the GIL."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# These flags let LLVM vectorise sums. Full fastmath would also assume that NaN never occurs.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls.

    Keep it in one file with its parts: the cache notices changes to that file only.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable, so each process compiles afresh
        _notice.when = "on every run until NUMBA_CACHE_DIR names a writable folder"
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def part(function: Function) -> Function:
    """Compile a function that only kernels call. It may not allocate.

    Without reference counts, taking a row of an array is free.
    """
    bare: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, **(_OPTIONS | bare))(function))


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
