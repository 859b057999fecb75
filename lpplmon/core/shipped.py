"""Finds the `strategies` and `storage` folders: inside a wheel's package, or beside it."""

from pathlib import Path
from typing import Literal


def shipped_folder(name: Literal["strategies", "storage"]) -> Path:
    package = Path(__file__).resolve().parent.parent
    return package / name if (package / name).is_dir() else package.parent / name
