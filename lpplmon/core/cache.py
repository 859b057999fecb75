"""A disk cache for seeded simulations. Losing it costs time and never changes a result."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

import numpy as np
from platformdirs import user_cache_path

from lpplmon import __version__
from lpplmon.core.arrays import Floats


def cache_folder() -> Path:
    return Path(os.environ.get("LPPLMON_CACHE") or user_cache_path("lpplmon"))


def cached_array(key: str, compute: Callable[[], Floats]) -> Floats:
    """`compute()`, remembered under `key`, which must spell out all that the result depends on."""
    path = cache_folder() / f"{hashlib.sha256(f'{__version__} {key}'.encode()).hexdigest()}.npy"
    with suppress(OSError, ValueError, EOFError):  # absent or damaged
        return np.load(path, allow_pickle=False)
    values = compute()
    with suppress(OSError):  # read-only or full
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"{uuid4().hex}.npy")
        np.save(draft, values)
        draft.replace(path)
    return values
