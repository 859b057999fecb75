"""Flags that several commands share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.terminal import progress_bars
from lpplmon.workers import Workers, available_cores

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

    @contextmanager
    def start(self) -> Iterator[Workers]:
        """Workers that show their progress. Print results after leaving this context."""
        with ExitStack() as stack:
            jobs = available_cores() if self.jobs is None else self.jobs
            yield Workers(jobs, None, stack.enter_context(progress_bars()))
