"""A disk cache for results that can be computed again. Losing it only ever costs time.

An entry is one file: a checksum of its key and contents, then the contents. It is written under
another name and moved into place, so processes can share the folder without a lock.
"""

import hashlib
import io
import json
import os
import platform
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from uuid import uuid4

import numpy as np
from platformdirs import user_cache_path

Array = TypeVar("Array", bound=np.ndarray)

MAX_BYTES = 256 << 20
"""The entries that were used longest ago are deleted to stay under this."""

_PACKAGE = Path(__file__).parents[1]
_SMALLEST_FILE = 4096  # on disk, whatever it holds
_CHECKSUM_BYTES = 32
_OURS = re.compile(r"[0-9a-f]{64}\.(entry|draft)")  # the user may keep other files in the folder
_room: Counter[Path] = Counter()
"""The bytes that this process may write to a folder before it measures the folder again."""


def cache_folder() -> Path:
    return Path(os.environ.get("LPPLMON_CACHE") or user_cache_path("lpplmon"))


def digest(*arrays: np.ndarray) -> str:
    """Stands for these arrays in a key."""
    return " ".join(hashlib.sha256(array.tobytes()).hexdigest() for array in arrays)


def cached_array(key: str, compute: Callable[[], Array]) -> Array:
    """`compute()`, remembered under `key`, which must spell out all that the result depends on."""
    if (found := recall(key)) is not None:
        return np.load(io.BytesIO(found), allow_pickle=False)
    values, buffer = compute(), io.BytesIO()
    np.save(buffer, values, allow_pickle=False)
    remember(key, buffer.getvalue())
    return values


def cached_json(key: str, compute: Callable[[], Any]) -> Any:
    """The same for plain values. They come back in JSON's types, whether recalled or not."""
    if (found := recall(key)) is None:
        remember(key, found := json.dumps(compute()).encode())
    return json.loads(found)


def recall(key: str) -> bytes | None:
    """What was remembered under `key`, or None if that is absent or damaged."""
    path = _path(key)
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    checksum, contents = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    if checksum != _checksum(path, contents):
        return None
    with suppress(OSError):
        os.utime(path)  # marks it as lately used
    return contents


def remember(key: str, contents: bytes) -> None:
    """Keep `contents` under `key`, unless the folder is full or read-only."""
    path, size = _path(key), max(_CHECKSUM_BYTES + len(contents), _SMALLEST_FILE)
    if size > MAX_BYTES // 4:
        return
    draft = path.with_name(f"{uuid4().hex * 2}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if _room[path.parent] < size:
            _room[path.parent] = max(MAX_BYTES // 16, size)
            _shrink(path.parent, MAX_BYTES - _room[path.parent])
        _room[path.parent] -= size
        draft.write_bytes(_checksum(path, contents) + contents)
        draft.replace(path)
    except OSError:
        with suppress(OSError):
            draft.unlink()


def _path(key: str) -> Path:
    # Another numpy may draw other random numbers, and another processor may round otherwise.
    whole = f"{_code_digest()} {np.__version__} {platform.machine()} {key}"
    name = hashlib.sha256(whole.encode(errors="backslashreplace")).hexdigest()
    return cache_folder() / f"{name}.entry"


@cache
def _code_digest() -> str:
    """Stands for lpplmon's source, which a checkout can change without changing its version."""
    running = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        with suppress(OSError):  # an editor's lock file is a link to nothing
            running.update(path.read_bytes())
    return running.hexdigest()


def _checksum(path: Path, contents: bytes) -> bytes:
    running = hashlib.sha256(path.name.encode())
    running.update(contents)
    return running.digest()


def _shrink(folder: Path, limit: int) -> None:
    """Keep the most lately used entries that fit in `limit` bytes."""
    entries, total = [], 0
    for path in folder.iterdir():
        with suppress(OSError):  # another process may have deleted it
            if _OURS.fullmatch(path.name):
                status = path.stat()
                entries.append((status.st_mtime_ns, max(status.st_size, _SMALLEST_FILE), path))
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > limit:
            path.unlink(missing_ok=True)
