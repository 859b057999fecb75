"""Flags that several commands share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lpplmon.cli.terminal import progress_bars
from lpplmon.core.cluster import connect_cluster
from lpplmon.core.errors import InputError
from lpplmon.core.workers import Workers, available_cores

if TYPE_CHECKING:
    from lpplmon.alarms.peaks import Scoring
    from lpplmon.store.fitstore import FitStore

DEFAULT_DB = "lpplmon.db"

Db = Annotated[
    str,
    typer.Option(
        envvar="LPPLMON_DB",
        metavar="PATH|URL",
        help="The store of results: a SQLite file or a PostgreSQL URL.",
    ),
]
StrategyName = Annotated[
    str,
    typer.Option(
        metavar="NAME|FILE",
        help="The rule that scores prices and raises alarms: adaptive (suits any asset), another "
        "shipped strategy such as default, paper or confidence, or a TOML file of your own.",
    ),
]
Seed = Annotated[int, typer.Option(help="The random seed. The same seed gives the same result.")]
Step = Annotated[
    int,
    typer.Option(
        metavar="ROWS", help="Compute a score every this many rows, from the first full window."
    ),
]
ReportDir = Annotated[
    Path | None,
    typer.Option("--report", metavar="DIR", help="Also write an HTML report to this folder."),
]


@dataclass(frozen=True)
class WorkerFlags:
    jobs: Annotated[
        int | None,
        typer.Option(
            help="The number of threads to compute on.",
            show_default="all cores",
            rich_help_panel="Speed",
        ),
    ] = None
    cluster: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Compute on the Dask cluster at this address, such as tcp://host:8786.",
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


def _scoring_option(help: str, metavar: str = "ROWS") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Scoring")


@dataclass(frozen=True)
class ScoringFlags:
    high_rows: Annotated[int, _scoring_option("A peak is the highest close of this many rows.")] = (
        250
    )
    fall: Annotated[
        float,
        _scoring_option("A peak counts if prices then fall by this share: 0.2 is 20%.", "SHARE"),
    ] = 0.2
    fall_rows: Annotated[
        int, _scoring_option("The fall must come within this many rows of the peak.")
    ] = 250
    warning_rows: Annotated[
        int,
        _scoring_option("An alarm warns of a peak if it is on within this many rows before it."),
    ] = 120
    baseline_rows: Annotated[
        int,
        _scoring_option("The baseline to beat is a plain rule on the return over this many rows."),
    ] = 250

    def scoring(self) -> "Scoring":
        from lpplmon.alarms.peaks import Scoring

        return Scoring(**asdict(self))


def existing_store(db: str) -> "FitStore":
    """The store for a command that only reads, and so should not create one."""
    from lpplmon.store.fitstore import FitStore

    store = FitStore(db)
    if not store.database.exists:
        raise InputError(f"there is no store at {db}; replay, scan or monitor makes one")
    return store
