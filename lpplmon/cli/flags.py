"""Flags that several commands share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lpplmon.cli.groups import panel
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
        metavar="ROWS", help="Compute a score every this many rows: 5 is weekly, in daily prices."
    ),
]
ReportDir = Annotated[
    Path | None,
    typer.Option("--report", metavar="DIR", help="Also write an HTML report to this folder."),
]


def _if_typed(ctx: typer.Context, param: typer.CallbackParam, value: float) -> float | None:
    """A default length follows the calendar on slow bars, and one that was typed does not."""
    source = ctx.get_parameter_source(param.name or "")
    return None if source and source.name == "DEFAULT" else value


_speed, _scoring = panel("Speed"), panel("Scoring", callback=_if_typed)


@dataclass(frozen=True)
class WorkerFlags:
    jobs: Annotated[int | None, _speed("The number of threads; by default, one a core.")] = None
    cluster: Annotated[
        str | None, _speed("Compute on this Dask cluster, such as tcp://host:8786.", "ADDRESS")
    ] = None

    @contextmanager
    def start(self) -> Iterator[Workers]:
        """Workers that show their progress. Print results after leaving this context."""
        with ExitStack() as stack:
            jobs = available_cores() if self.jobs is None else self.jobs
            client = stack.enter_context(connect_cluster(self.cluster)) if self.cluster else None
            yield Workers(jobs=jobs, client=client, progress=stack.enter_context(progress_bars()))


@dataclass(frozen=True)
class ScoringFlags:
    high_rows: Annotated[int, _scoring("A peak is the top close of this many rows.", "ROWS")] = 250
    fall: Annotated[
        float, _scoring("A peak counts if prices then fall by this share: 0.2 is 20%.", "SHARE")
    ] = 0.2
    fall_rows: Annotated[int, _scoring("The fall must come within this many rows.", "ROWS")] = 250
    warning_rows: Annotated[
        int, _scoring("An alarm warns of a peak if on within this many rows before it.", "ROWS")
    ] = 120
    baseline_rows: Annotated[
        int, _scoring("The baseline is a plain rule on the return over this many rows.", "ROWS")
    ] = 250

    def scoring(self) -> "Scoring":
        from lpplmon.alarms.peaks import Scoring

        return Scoring(**{name: value for name, value in asdict(self).items() if value is not None})


def existing_store(db: str) -> "FitStore":
    """The store for a command that only reads, and so should not create one."""
    from lpplmon.store.fitstore import FitStore

    store = FitStore(db)
    if not store.database.exists:
        raise InputError(f"there is no store at {db}; `replay`, `scan` or `monitor` makes one")
    return store
