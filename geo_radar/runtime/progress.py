"""Progress, warnings, what was read, and cancellation: the one channel between a computation and whoever waits."""

from __future__ import annotations

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from geo_radar.errors import Cancelled

ProgressCallback = Callable[[float, str], object]


class Stop(threading.Event):
    """Set to cancel a run. ``spare`` is true while the run has an answer that it would still write up."""

    spare = False


@dataclass
class _Shared:
    message: str = ""
    fraction: float = 0.0
    lock: threading.RLock = field(default_factory=threading.RLock)


@dataclass(frozen=True)
class Progress:
    """A share of a run's progress bar. ``Progress()`` reports to nobody. Safe to use from threads.

    Work with nothing to keep calls ``step``, which raises on a cancel. A search that has a best
    answer so far calls ``report`` and returns that answer once ``cancelled`` is true.
    """

    on_progress: ProgressCallback | None = None
    on_warning: Callable[[str], object] | None = None
    on_notice: Callable[[str], object] | None = None
    warnings: list[str] = field(default_factory=list)
    # By option, what describes an input as it was read. Called when the run ends, when all its fields are known.
    inputs: dict[str, Callable[[], Mapping[str, object]]] = field(default_factory=dict)
    stop: Stop = field(default_factory=Stop)
    _span: tuple[float, float] = (0.0, 1.0)
    _shared: _Shared = field(default_factory=_Shared)

    @property
    def cancelled(self) -> bool:
        self.stop.spare = True
        return self.stop.is_set()

    def report(self, fraction: float, message: str | None = None) -> None:
        """Say how far this share has come. A callback that returns False cancels the run."""
        shared = self._shared
        with shared.lock:
            shared.fraction = max(shared.fraction, self._overall(fraction))
            shared.message = message or shared.message
            if self.on_progress and self.on_progress(shared.fraction, shared.message) is False:
                self.stop.set()

    def check(self) -> None:
        self.stop.spare = False
        if self.stop.is_set():
            raise Cancelled

    def step(self, fraction: float, message: str | None = None) -> None:
        self.report(fraction, message)
        self.check()

    def part(self, start: float, end: float, message: str | None = None) -> Progress:
        """Return the stretch of this share from ``start`` to ``end``, as a bar of its own."""
        if message:
            self.report(start, message)
        return replace(self, _span=(self._overall(start), self._overall(end)))

    def quiet(self) -> Progress:
        """Return a share that warns and cancels, but does not move the bar."""
        return replace(self, _span=(0.0, 0.0))

    def uninterruptible(self) -> Progress:
        """Return this share deaf to an earlier cancel, to write up a best answer so far."""
        self.stop.spare = True
        return replace(self, stop=Stop())

    def tell(self, message: str) -> None:
        """Say what every console should show, though it is no warning about the result."""
        if self.on_notice:
            self.on_notice(message)
        self.report(0.0, message)

    def warn(self, message: str) -> None:
        with self._shared.lock:
            if message not in self.warnings:
                self.warnings.append(message)
                if self.on_warning:
                    self.on_warning(message)

    def _overall(self, fraction: float) -> float:
        start, end = self._span
        return start + (end - start) * min(max(fraction, 0.0), 1.0)
