"""Workers: runs tasks in order on this thread, on a pool of threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from lpplmon.core.cluster import Connection, RemoteTask, count_threads
from lpplmon.core.errors import require_at_least

if TYPE_CHECKING:
    from distributed import Client

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many units are finished and how many are known of."""


def no_progress(label: str, done: int, total: int) -> None:
    """The Progress that shows nothing."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Where the computing happens. The choice never changes a result."""

    jobs: int = 1
    """The number of threads to compute on."""
    client: "Client | Connection | None" = None
    """A Dask client, to compute on its cluster instead."""
    progress: Progress = no_progress
    """A function that is told the name of the work, the units done and the units in all."""

    def __post_init__(self) -> None:
        require_at_least(1, jobs=self.jobs)

    @property
    def width(self) -> int:
        """How many tasks run at once."""
        return max(1, count_threads(_live(self.client))) if self.client else self.jobs

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Do the tasks, and give their outcomes in the same order.

        Args:
            work: The function to call on each task. For a cluster, it must be picklable.
            tasks: Its arguments, which for a cluster must be picklable too.
        """
        if self.client:
            yield from _in_order(partial(RemoteTask, _live(self.client), work), tasks, self.width)
        elif self.jobs == 1:
            yield from map(work, tasks)
        else:
            with ThreadPoolExecutor(self.jobs) as pool:
                # A thread does not inherit the context, which says how messages name settings.
                yield from _in_order(
                    lambda task: pool.submit(copy_context().run, work, task), tasks, self.jobs
                )


def _live(client: "Client | Connection") -> "Client":
    return client.client() if isinstance(client, Connection) else client


def _in_order(
    submit: Callable[[Task], Future[Outcome] | RemoteTask], tasks: Iterable[Task], width: int
) -> Iterator[Outcome]:
    """Few tasks are in flight, so memory does not grow with the job."""
    running: deque[Future[Outcome] | RemoteTask] = deque()
    try:
        for task in tasks:
            running.append(submit(task))
            if len(running) > 2 * width:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        for future in running:
            future.cancel()


SERIAL: Workers = Workers()
