"""Flags that several commands share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lpplmon.cli.terminal import progress_bars
from lpplmon.cluster import connect_cluster
from lpplmon.errors import InputError
from lpplmon.workers import Workers, available_cores

if TYPE_CHECKING:
    from lpplmon.evaluation.peaks import Scoring
    from lpplmon.store.fitstore import FitStore

DEFAULT_DB = "lpplmon.db"

Db = Annotated[
    str,
    typer.Option(
        envvar="LPPLMON_DB", metavar="PATH|URL", help="The store: a SQLite file or PostgreSQL URL."
    ),
]
StrategyName = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="A shipped strategy, or a TOML file of your own.")
]
Seed = Annotated[int, typer.Option(help="Seed of everything random.")]
Step = Annotated[int, typer.Option(help="Rows between readings, from the first full window.")]
ReportDir = Annotated[
    Path | None, typer.Option("--report", metavar="DIR", help="Also write pages to this folder.")
]


@dataclass(frozen=True)
class WorkerFlags:
    jobs: Annotated[
        int | None,
        typer.Option(
            help="Threads to compute on.", show_default="all cores", rich_help_panel="Speed"
        ),
    ] = None
    cluster: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Compute on this Dask scheduler's workers.",
            rich_help_panel="Speed",
        ),
    ] = None

    @contextmanager
    def start(self) -> Iterator[Workers]:
        """Workers that show their progress. Print results after leaving this context."""
        with ExitStack() as stack:
            jobs = available_cores() if self.jobs is None else self.jobs
            client = stack.enter_context(connect_cluster(self.cluster)) if self.cluster else None
            yield Workers(jobs=jobs, client=client, progress=stack.enter_context(progress_bars()))


def _scoring_option(help: str) -> Any:
    return typer.Option(help=help, rich_help_panel="Scoring")


@dataclass(frozen=True)
class ScoringFlags:
    high_rows: Annotated[int, _scoring_option("A peak is the highest close of this many rows.")] = (
        250
    )
    fall: Annotated[float, _scoring_option("The share by which prices must fall from a peak.")] = (
        0.2
    )
    fall_rows: Annotated[int, _scoring_option("The rows within which they must fall.")] = 250
    warning_rows: Annotated[
        int, _scoring_option("The rows before a peak in which an alarm warns of it.")
    ] = 120
    baseline_rows: Annotated[
        int, _scoring_option("The length of the run-up baseline's return.")
    ] = 250

    def scoring(self) -> "Scoring":
        from lpplmon.evaluation.peaks import Scoring

        return Scoring(**asdict(self))


def existing_store(db: str) -> "FitStore":
    """The store for a command that only reads, and so should not create one."""
    from lpplmon.store.fitstore import FitStore

    store = FitStore(db)
    if not store.database.exists:
        raise InputError(f"there is no store at {db}; replay, scan or monitor makes one")
    return store
