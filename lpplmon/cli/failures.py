"""What a command over many assets does about those that failed."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from lpplmon.cli.terminal import tell
from lpplmon.core.errors import InputError, RunError

if TYPE_CHECKING:
    from lpplmon.scheduler.results import Failure


def raise_failures(failures: Sequence["Failure"], succeeded: int) -> None:
    """Name each failure. The run is bad input only if every asset was."""
    if not failures:
        return
    if len(failures) == 1 and not succeeded:
        raise failures[0].error
    for failure in failures:
        tell(f"Failed: {failure}")
    bad_input = not succeeded and all(isinstance(f.error, InputError) for f in failures)
    message = f"{len(failures)} of {len(failures) + succeeded} assets failed"
    raise (InputError if bad_input else RunError)(message)
