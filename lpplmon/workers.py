"""Workers: runs tasks in order on this thread, on a pool of threads or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from lpplmon.errors import InputError, RunError, import_extra, require_at_least

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 3

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

Progress = Callable[[str, int, int], None]
"""Told what is being done, how many units are finished and how many are known of."""


def no_progress(label: str, done: int, total: int) -> None:
    """The Progress that shows nothing."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def connect_cluster(address: str) -> "Client":
    """A client of the Dask scheduler at `address`, once it has a worker."""
    distributed = import_extra("distributed", "cluster", "A Dask cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not an address like tcp://host:8786: {error}") from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s"
        ) from None
    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        client.close()
        raise RunError(f"the Dask cluster at {address} has no workers") from None
    return client


@dataclass(frozen=True)
class Workers:
    """Where the computing happens. The choice never changes a result."""

    jobs: int = 1
    client: "Client | None" = None
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        require_at_least(1, jobs=self.jobs)

    @property
    def width(self) -> int:
        """How many tasks run at once."""
        return max(1, sum(self.client.nthreads().values())) if self.client else self.jobs

    def map(self, work: Callable[[Task], Outcome], tasks: Iterable[Task]) -> Iterator[Outcome]:
        """Outcomes in the order of their tasks. For a cluster, `work` and tasks must pickle."""
        if self.client is None and self.jobs == 1:
            yield from map(work, tasks)
            return
        executor: Executor = (
            self.client.get_executor(pure=False) if self.client else ThreadPoolExecutor(self.jobs)
        )
        # Few tasks are in flight, so memory does not grow with the job.
        limit = 2 * self.width
        running: deque[Future[Outcome]] = deque()
        try:
            for task in tasks:
                running.append(executor.submit(work, task))
                if len(running) > limit:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()
            executor.shutdown(wait=self.client is None)


SERIAL = Workers()
