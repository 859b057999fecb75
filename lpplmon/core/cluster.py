"""Running tasks on a Dask cluster, where workers come and go and lack the user's own modules."""

import pickle
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from lpplmon import __version__
from lpplmon.core.errors import InputError, RunError, import_extra

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 3
DESERTED_SECONDS = 60


class Connection:
    """A client that connects again when it is next used. Dask's own soon gives up for good."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _fit_client(address)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def client(self) -> "Client":
        if self._client.status != "running":
            self._client.close()
            self._client = _fit_client(self._address)
        return self._client


def connect_cluster(address: str) -> Connection:
    """Connect to the Dask scheduler at `address`, once it has workers that can do our work."""
    return Connection(address)


def count_threads(client: "Client") -> int:
    with _needing_scheduler(client):
        return sum(client.nthreads().values())


@contextmanager
def _needing_scheduler(client: "Client") -> Iterator[None]:
    """Without a scheduler, Dask raises errors of many kinds, and few of them say why."""
    try:
        yield
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError):
            raise
        raise RunError("the connection to the Dask scheduler is lost") from None


def _fit_client(address: str) -> "Client":
    distributed = import_extra("distributed", "cluster", "A Dask cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not an address like tcp://host:8786: {error}") from None
    except OSError:
        raise RunError(
            f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s"
        ) from None
    with _needing_scheduler(client):
        problem = _unfit(client)
    if problem:
        client.close()
        raise RunError(f"the Dask cluster at {address} {problem}")
    return client


def _unfit(client: "Client") -> str | None:
    from importlib.metadata import version

    try:
        client.wait_for_workers(1, timeout=CONNECT_SECONDS)
    except TimeoutError:
        return "has no workers"
    for worker, found in client.run(version, "lpplmon", on_error="return").items():
        if found != __version__ and not isinstance(found, OSError):  # which is a worker just lost
            return f"needs lpplmon {__version__} on every worker, and {worker} lacks it"
    return None


class RemoteTask:
    """One call on the cluster. Dask runs it again if its worker dies."""

    def __init__(self, client: "Client", work: Callable[[Any], Any], task: Any) -> None:
        self._client = client
        packed = _pack(work, task)
        with _needing_scheduler(client):
            self._future = client.submit(_call, packed, pure=False)

    def result(self) -> Any:
        from distributed import KilledWorker

        deserted = False
        while True:
            try:
                return self._future.result(timeout=DESERTED_SECONDS)
            except TimeoutError:  # without workers, Dask would wait for ever
                was_deserted, deserted = deserted, not count_threads(self._client)
                if deserted and was_deserted:
                    raise RunError("the Dask cluster has lost all its workers") from None
            except KilledWorker:
                raise RunError("several Dask workers died on one task; see their logs") from None
            except CancelledError:
                raise RunError("the Dask scheduler went away in mid-run") from None

    def cancel(self) -> None:
        self._future.release()


def _pack(*parts: Any) -> bytes:
    """Pickle, sending the code of users' detectors and alarms along with their settings."""
    import cloudpickle

    from lpplmon.core.settings import Component

    names = {cls.__module__ for cls in _subclasses(Component)} & sys.modules.keys()
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name.partition(".")[0] != "lpplmon"]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(parts)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _subclasses(base: type[object]) -> Iterator[type[object]]:
    for cls in base.__subclasses__():
        yield cls
        yield from _subclasses(cls)


def _call(packed: bytes) -> Any:
    work, task = pickle.loads(packed)
    return work(task)
