"""How kernels are compiled: on first use, to a disk cache where there is one, releasing the GIL.

Keep a kernel in one file with its parts: the cache does not notice a change to a part elsewhere.
"""

import gc
import hashlib
import logging
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime.nrt import rtsys
from numba.core.serialize import dumps

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Full fastmath would also assume that NaN never occurs.
_IN_ORDER = {"contract", "arcp"}
_ANY_ORDER = _IN_ORDER | {"reassoc", "nsz"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_PART_OPTIONS: dict[str, Any] = dict(
    _OPTIONS, _nrt=False, no_cpython_wrapper=True, forceinline=True
)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Its sums may be reordered, so that they vectorise."""
    return _cached(function, fastmath=_ANY_ORDER)


def lane_kernel(function: Function) -> Function:
    """A kernel that does its own vectorising, sums in the order written and makes no arrays."""
    return _cached(function, fastmath=_IN_ORDER, _nrt=False)


def part(function: Function) -> Function:
    """Compile a function that only kernels call. It sums in the order written and makes no arrays.

    Without reference counts, taking a row of an array is free.
    """
    compile_part = numba.njit(pipeline_class=_PartCompiler, fastmath=_IN_ORDER, **_PART_OPTIONS)
    return cast(Function, compile_part(function))


def _cached(function: Function, **options: Any) -> Function:
    compile_kernel = numba.njit(pipeline_class=_KernelCompiler, nogil=True, **_OPTIONS, **options)
    compiled: Any = compile_kernel(function)
    try:
        compiled._cache = _HealingCache(function)  # where `cache=True` would put numba's own
    except RuntimeError:  # no folder is writable, so each process compiles afresh
        _KernelCompiler.when = "on every run until NUMBA_CACHE_DIR names a writable folder"
    return cast(Function, compiled)


class _KernelCompiler(Compiler):
    told, when = False, "the first time only"

    def compile_extra(self, func: Any) -> Any:
        if not _KernelCompiler.told:
            _KernelCompiler.told = True
            log.info("Compiling for this processor; it takes a few seconds, %s.", self.when)
        collecting = gc.isenabled()
        gc.disable()  # the collector would take a tenth of the time, and free little
        try:
            return super().compile_extra(func)
        finally:
            if collecting:
                gc.enable()


class _PartCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _PartLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """A part is optimised once inside its kernel, and not again at each level of nesting."""


class _Checksummed(CompileResultCacheImpl):
    """Numba would run damaged machine code, as long as the file around it could be read."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        code = dumps(super().reduce(cres))
        return code, hashlib.sha256(code).digest()

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        code, digest = payload
        if hashlib.sha256(code).digest() != digest:
            return None
        return super().rebuild(target_context, pickle.loads(code))


class _HealingCache(FunctionCache):
    """Numba's disk cache, where a file that cannot be read or written only costs a compilation."""

    _impl_class = _Checksummed

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports all that compiling needs, SciPy included. Running
        # compiled code needs only the memory allocator.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), _shared_code()


@cache
def _shared_code() -> bytes:
    """A digest of the files that shape every kernel, which numba does not watch."""
    files = Path(__file__), Path(__file__).with_name("lanes.py")
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).digest()
