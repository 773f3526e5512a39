"""Sends work to a Dask cluster. The only module that knows Dask, which is an optional extra."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from geo_radar._version import __version__
from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress

CONNECT_S = 10.0
WITHOUT_WORKERS_S = 60.0
_POLL_S = 0.25
_TASKS_AHEAD = 64


class Cluster:
    """A connection to a scheduler. If a worker dies, Dask runs its tasks again on the others."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def stream(self, work: Callable[[Any], Any], items: Sequence[Any], progress: Progress) -> Iterator[Any]:
        """Yield each item's outcome in order."""
        import cloudpickle

        # A task, not scattered data: each worker unpacks it once, and it outlives the worker that held it.
        shared = self._client.submit(partial(_unpack, cloudpickle.dumps(work), __version__), pure=False)
        pending: deque[Any] = deque()
        try:
            for index in range(len(items)):
                for item in items[index + len(pending) : index + _TASKS_AHEAD]:
                    pending.append(self._client.submit(partial(_apply, item), shared, pure=False))
                yield self._outcome(pending.popleft(), progress)
                progress.step((index + 1) / len(items))
        finally:
            if self._client.status == "running":
                self._client.cancel([*pending, shared])

    def _outcome(self, future: Any, progress: Progress) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        idle_s = 0.0
        while True:
            progress.check()
            try:
                return future.result(timeout=_POLL_S)
            except TimeoutError:
                idle_s = 0.0 if self._client.scheduler_info()["workers"] else idle_s + _POLL_S
            except InputError as error:
                raise InputError(f"On a worker of {self._address}: {error}") from None
            except ModuleNotFoundError as error:
                raise InputError(
                    f"A worker of {self._address} lacks {error.name}. Install geo_radar there."
                ) from None
            except (KilledWorker, FutureCancelledError) as error:
                raise InputError(
                    f"The cluster at {self._address} lost this work ({error}). Check that its scheduler is up and "
                    "that its workers have enough memory."
                ) from None
            if idle_s > WITHOUT_WORKERS_S:
                raise InputError(
                    f"The scheduler at {self._address} has no workers. Start some with 'dask worker'."
                )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "The option scheduler (--scheduler) needs Dask. Install 'dask[distributed]' beside geo_radar (in "
            "QGIS, run 'Set up engine' with Dask), or leave the option out to use threads."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks would bury our message
    try:
        client = Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', or leave "
            "the option scheduler out to use threads."
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        client.close()


def _unpack(packed: bytes, version: str) -> Callable[[Any], Any]:
    import cloudpickle

    if version != __version__:
        raise InputError(
            f"It has geo_radar {__version__}, and this run has {version}. Install the same everywhere."
        )
    work: Callable[[Any], Any] = cloudpickle.loads(packed)
    return work


def _apply(item: Any, work: Callable[[Any], Any]) -> Any:
    return work(item)
