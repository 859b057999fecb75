"""The errors that users are meant to see. Anything else is a fault in lpplmon."""

from importlib import import_module
from types import ModuleType

from lpplmon.core.spelling import setting


class LpplmonError(Exception):
    """Base of every error that lpplmon raises on purpose."""


class InputError(LpplmonError, ValueError):
    """Prices, a setting or a store that cannot be used. The command line exits 2."""


class RunError(LpplmonError):
    """The input was sound, but the work failed: a service, a disk. The command line exits 1."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs the "{extra}" extra: pip install "lpplmon[{extra}]"'
        ) from error


def require_at_least(minimum: int, **settings: int) -> None:
    """Refuse, by name, the first setting below `minimum`."""
    for name, value in settings.items():
        if value < minimum:
            raise InputError(f"{setting(name)} must be at least {minimum}, not {value}")
