from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lpplmon.cli.flags import WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.terminal import tell
from lpplmon.core.errors import InputError, RunError
from lpplmon.monitor import DEFAULT_FILE

if TYPE_CHECKING:
    from lpplmon.monitor.monitor import Monitor, Update


def monitor(
    speed: WorkerFlags,
    output: OutputFlags,
    config: Annotated[Path, typer.Option(metavar="FILE", help="The monitor file.")] = DEFAULT_FILE,
    once: Annotated[bool, typer.Option("--once", help="Update once and exit, for cron.")] = False,
    test: Annotated[
        bool,
        typer.Option("--test", help="Send a test message to each recipient, and do nothing else."),
    ] = False,
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH|URL", help="Use this store instead of the one in the monitor file."
        ),
    ] = None,
) -> None:
    """Watch a list of assets, and send a message when an alarm changes or a bubble bursts.

    It runs until you stop it, and updates each asset after its market closes. The assets and the
    recipients are listed in a monitor file; `lpplmon init` writes one to start from.
    """
    from dataclasses import replace

    from lpplmon.core.workers import no_progress
    from lpplmon.monitor.daemon import Daemon
    from lpplmon.monitor.monitor import Monitor
    from lpplmon.store.fitstore import FitStore

    if not output.as_text and (test or not once):
        raise InputError("--json and --csv are only for --once")
    update = None
    with speed.start() as workers:
        workers = workers if once else replace(workers, progress=no_progress)
        with Monitor(config, None if db is None else FitStore(db), workers=workers) as watcher:
            if test:
                return _test_targets(watcher)
            if not once:
                return Daemon(watcher).run()
            with watcher.stopper.listening():
                update = watcher.update()
    if update is None:
        raise RunError("stopped before the update was complete; the next run carries on")
    return _show(update, watcher.config.strategy_note, output)


def _show(update: "Update", note: str, output: OutputFlags) -> None:
    from dataclasses import asdict

    from lpplmon.core.results import wrap
    from lpplmon.monitor.status import judge_assets

    assets = [asdict(asset) for asset in judge_assets(update.assets)]
    messages = [asdict(message) for message in update.messages]
    record = {"assets": assets, "messages": messages, "problems": update.problems}
    if assets or not output.as_text:
        text = f"{update.summary()}\n\n{wrap(note)}".rstrip()
        output.show(assets if output.as_csv else record, text)
    _raise_for(update.problems)


def _test_targets(watcher: "Monitor") -> None:
    errors = watcher.announce("test", "lpplmon: a test", "Messages from this monitor reach you.")
    if not errors:
        raise InputError(f"{watcher.config.path}: notify: there is no target to test")
    for label, error in errors.items():
        if error is None:
            print(f"Delivered to {label}.")
    _raise_for([f"{label}: {error}" for label, error in errors.items() if error])


def _raise_for(problems: list[str]) -> None:
    if len(problems) == 1:
        raise RunError(problems[0])
    for problem in problems:
        tell(f"Failed: {problem}")
    if problems:
        raise RunError(f"{len(problems)} failures, listed above")
