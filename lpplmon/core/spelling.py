"""Names a setting in a message as its reader would type it: as an argument, a flag or a key.

Python's spelling is the default. The command line and the monitor each switch to their own
while they run, so no finished message is ever rewritten.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from shlex import quote

Spelling = Callable[[str, object], str]

# Calls such as `fit` take none of these, so advice in Python must say which call does.
READING_OPTIONS = {
    *("name", "accept", "repair", "column", "symbol", "date_column", "symbol_column"),
    *("group_column", "date_order", "decimal", "encoding", "sheet", "intraday", "skip_nonpositive"),
}


def as_argument(name: str, value: object) -> str:
    if value is None:
        return name
    given = f"{name}={'...' if value is ... else _literal(value, repr)}"
    return f"open_source(..., {given})" if name in READING_OPTIONS else given


def as_flag(name: str, value: object) -> str:
    flag = f"--{name.replace('_', '-')}"
    return flag if value is None or value is ... or value is True else f"{flag} {quote(str(value))}"


def as_key(name: str, value: object) -> str:
    given = "" if value is None or value is ... else f" = {_literal(value, json.dumps)}"
    return f"the key `{name}{given}`"


def _literal(value: object, otherwise: Callable[[object], str]) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else otherwise(value)


_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_argument)


def setting(name: str, value: object = None) -> str:
    """The setting `name`, given `value`. Use `...` for a value that the reader must choose.

    `setting("strategy", "paper")` is `strategy="paper"` in Python, `--strategy paper` on the
    command line, and the key `strategy = "paper"` in a monitor.
    """
    return _SPELLING.get()(name, value)


def full_listing() -> str:
    """What gives every row of a result whose summary shows only some."""
    return "to_frame()" if _SPELLING.get() is as_argument else "--json"


@contextmanager
def spelled(spelling: Spelling) -> Iterator[None]:
    """Use this spelling in the messages that are made within the context, on this thread."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)
