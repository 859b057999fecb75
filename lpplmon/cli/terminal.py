"""Messages and progress bars on stderr, and text that any terminal or file can take."""

import io
import logging
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from lpplmon.core.workers import no_progress

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Spell out control characters, so that a name in a file cannot drive the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def accept_any_text() -> None:
    """Write UTF-8 to files and pipes, and escape what a terminal's own encoding lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            if (stream.encoding, stream.errors) != (encoding, "backslashreplace"):
                stream.reconfigure(encoding=encoding, errors="backslashreplace")


def tell(message: str) -> None:
    with suppress(OSError):  # a log on a full disk must not stop a monitor
        print(printable(message), file=sys.stderr)


class StderrHandler(logging.Handler):
    """Shows the library's notes and warnings."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = f"{record.levelname.title()}: " if record.levelno >= logging.WARNING else ""
        tell(prefix + record.getMessage())


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A Progress that draws one bar for each label, when stderr is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    tasks: dict[str, TaskID] = {}
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bars:

        def show(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = bars.add_task(printable(label))
            bars.update(tasks[label], completed=done, total=total)

        yield show
