"""The errors that users are meant to see. Anything else is a fault in lpplmon."""

import os
import subprocess
import sys
from functools import cache
from importlib import import_module, invalidate_caches
from importlib.util import find_spec
from types import ModuleType

from lpplmon.core.spelling import setting


class LpplmonError(Exception):
    """Base of every error that lpplmon raises on purpose."""


class InputError(LpplmonError, ValueError):
    """Prices, a setting or a store that cannot be used. The command line exits 2."""


class RunError(LpplmonError):
    """The work failed on sound input, as when a service is down. The command line exits 1."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it. Under scripts/run, install it."""
    if (installer := os.environ.get("LPPLMON_INSTALLER")) and not find_spec(module):
        _install(installer, extra)
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the "{extra}" extra: pip install "lpplmon[{extra}]"'
        ) from error


@cache  # one try, however many assets need it
def _install(installer: str, extra: str) -> None:
    subprocess.run([sys.executable, installer, extra], stdin=subprocess.DEVNULL)
    invalidate_caches()


def require_at_least(minimum: int, **settings: int) -> None:
    """Refuse, by name, the first setting below `minimum`."""
    for name, value in settings.items():
        if value < minimum:
            raise InputError(f"{setting(name)} must be at least {minimum}, not {value}")


def require_count(name: str, value: int, least: int, most: int) -> None:
    require_at_least(least, **{name: value})
    if value > most:
        raise InputError(f"{setting(name)} must be at most {most:,}, not {value:,}")
