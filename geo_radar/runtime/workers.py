"""Runs independent pieces of work side by side."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import TypeVar

from geo_radar.runtime.cluster import Cluster
from geo_radar.runtime.progress import Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
POLL_S = 0.2


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """Threads, and perhaps a cluster. Outcomes come in the order of the items, however many there are."""

    count: int = 1
    cluster: Cluster | None = None

    def stream(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], progress: Progress
    ) -> Iterator[Outcome]:
        """Yield each item's outcome, holding only a few at a time. Raises on a cancel."""
        progress.check()
        if self.count == 1 or len(items) <= 1:
            for done, item in enumerate(items, 1):
                yield work(item)
                progress.step(done / len(items))
            return
        pool = ThreadPoolExecutor(self.count)
        ahead = self.count + 2
        pending: deque[Future[Outcome]] = deque(pool.submit(work, item) for item in items[:ahead])
        try:
            for index in range(len(items)):
                while not wait([pending[0]], POLL_S).done:
                    progress.check()
                if index + ahead < len(items):
                    pending.append(pool.submit(work, items[index + ahead]))
                yield pending.popleft().result()
                progress.step((index + 1) / len(items))
        finally:
            pool.shutdown(cancel_futures=True)

    def map(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], progress: Progress
    ) -> list[Outcome]:
        return list(self.stream(work, items, progress))

    def distribute(
        self, work: Callable[[Item], Outcome], items: Sequence[Item], progress: Progress
    ) -> Iterator[Outcome]:
        """Like ``stream``, for work that is worth sending to another machine.

        ``work`` is a module-level function, or a ``functools.partial`` of one, that shares no state
        with the caller: it takes arrays, plain dataclasses and a ``Terrain``, and no ``Progress``.
        """
        return (self.cluster or self).stream(work, items, progress)
