"""The `lpplmon` program: its commands, and what becomes of errors."""

import atexit
import gc
import logging
import os
import sys
from copy import copy
from importlib import import_module
from typing import Annotated

import typer

from lpplmon import __version__
from lpplmon.cli.groups import with_flag_groups
from lpplmon.cli.help import Command, Program
from lpplmon.cli.terminal import StderrHandler, accept_any_text, tell
from lpplmon.core.errors import InputError, LpplmonError

COMMANDS = {
    "Look at prices": ("check", "prices", "fit", "scan", "explain", "explosive", "bayes"),
    "Measure a strategy": ("replay", "calibrate", "compare", "backtest", "reproduce"),
    "Monitor": ("init", "monitor", "status"),
    "Use the store": ("history", "report", "prune", "backup"),
}

app = typer.Typer(
    cls=Program,
    help="Find financial bubbles in daily prices, and know how far to trust each alarm.\n\n"
    "To start, try `lpplmon check sample:wti --as-of 2008-07`. Lengths of time are counted in "
    "rows of prices; in daily prices, a row is a trading day.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, secrets among them
    rich_markup_mode="markdown",
)
for _panel, _names in COMMANDS.items():
    for _name in _names:
        _command = getattr(import_module(f"lpplmon.cli.commands.{_name}"), _name)
        app.command(cls=Command, rich_help_panel=_panel)(with_flag_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lpplmon {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _program_for(arguments: list[str] | None) -> typer.Typer:
    """The program with only the command that is named, since typer builds all that it has."""
    first, program = (sys.argv[1:] if arguments is None else arguments)[:1], copy(app)
    named = [c for c in app.registered_commands if c.callback and [c.callback.__name__] == first]
    program.registered_commands = named or app.registered_commands
    return program


def main(arguments: list[str] | None = None) -> None:
    """Run one command, and exit 0 on success, 2 for bad input or 1 for a failed run."""
    if arguments is None:  # the process is ours
        # Imports make many objects and no garbage. Searching them is a fifth of a short command.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    accept_any_text()
    log, handler = logging.getLogger("lpplmon"), StderrHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        _program_for(arguments)(arguments, prog_name="lpplmon")
    except LpplmonError as error:
        tell(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        log.removeHandler(handler)
