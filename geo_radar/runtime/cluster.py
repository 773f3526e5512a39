"""Sends work to a Dask cluster. The only module that knows Dask, which is an optional extra."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from geo_radar._version import __version__
from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress

CONNECT_S = 10.0
SILENCE_S = 30.0
WITHOUT_WORKERS_S = 60.0
_POLL_S = 0.25
_PARTING_S = 2.0
_TASKS_AHEAD = 64


class Cluster:
    """A connection to a scheduler. If a worker dies, Dask runs its tasks again on the others."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def stream(self, work: Callable[[Any], Any], items: Sequence[Any], progress: Progress) -> Iterator[Any]:
        """Yield each item's outcome in order."""
        import cloudpickle

        # A task, not scattered data: each worker unpacks it once, and it outlives the worker that held it.
        shared = self._submit(partial(_unpack, cloudpickle.dumps(work), __version__))
        pending: deque[Any] = deque()
        try:
            for index in range(len(items)):
                for item in items[index + len(pending) : index + _TASKS_AHEAD]:
                    pending.append(self._submit(partial(_apply, item), shared))
                yield self._outcome(pending.popleft(), progress)
                progress.step((index + 1) / len(items))
        finally:
            if self._client.status == "running":
                _part(partial(self._client.cancel, [*pending, shared]))

    def _submit(self, *task: Any) -> Any:
        try:
            return self._client.submit(*task, pure=False)
        except Exception:
            if self._client.status == "running":
                raise
            raise self._lost() from None

    def _has_workers(self, progress: Progress) -> bool:
        try:
            return bool(_within(SILENCE_S, self._client.nthreads, progress))
        except (OSError, RuntimeError, AttributeError):  # the last two, from a client that has given up
            raise self._lost() from None

    def _lost(self) -> InputError:
        return InputError(
            f"The Dask scheduler at {self._address} no longer answers. Check that it is up and can be reached, or "
            "leave the option scheduler out to use threads."
        )

    def _outcome(self, future: Any, progress: Progress) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        fetch, idle_s = _in_background(future.result), 0.0
        while True:
            progress.check()
            try:
                return fetch.result(timeout=_POLL_S)
            except TimeoutError:
                if fetch.done() and fetch.exception():
                    raise self._lost() from None
                idle_s = 0.0 if self._has_workers(progress) else idle_s + _POLL_S
            except (OSError, FutureCancelledError):
                raise self._lost() from None
            except InputError as error:
                raise InputError(f"On a worker of {self._address}: {error}") from None
            except ModuleNotFoundError as error:
                raise InputError(
                    f"A worker of {self._address} lacks {error.name}. Install geo_radar there."
                ) from None
            except KilledWorker as error:
                raise InputError(
                    f"The cluster at {self._address} lost this work ({error}). Check its workers' memory."
                ) from None
            if idle_s > WITHOUT_WORKERS_S:
                raise InputError(
                    f"The scheduler at {self._address} has no workers. Start some with 'dask worker'."
                )


@contextmanager
def connect(address: str, progress: Progress) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "The option scheduler (--scheduler) needs Dask. Install 'dask[distributed]' beside geo_radar (in "
            "QGIS, run 'Set up engine' with Dask), or leave the option out to use threads."
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its tracebacks would bury our message
    try:
        # Dask's own time-out does not cover a listener that accepts and then says nothing.
        start = partial(Client, address, timeout=CONNECT_S, set_as_default=False)
        client = _within(CONNECT_S + _PARTING_S, start, progress)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with 'dask scheduler', or leave "
            "the option scheduler out to use threads."
        ) from None
    try:
        yield Cluster(client, address)
    finally:
        _part(client.close)


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Not in a pool, whose threads would keep the process alive while a scheduler stays silent."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome


def _within(limit_s: float, call: Callable[[], Any], progress: Progress) -> Any:
    outcome, end_s = _in_background(call), time.monotonic() + limit_s
    while not wait([outcome], _POLL_S).done:
        progress.check()
        if time.monotonic() > end_s:
            raise TimeoutError(f"silent for {limit_s:g} s")
    return outcome.result()


def _part(call: Callable[[], Any]) -> None:
    """A courtesy to the scheduler, which may be gone."""
    with suppress(Exception):
        _within(_PARTING_S, call, Progress())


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
