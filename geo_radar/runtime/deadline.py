"""When a search must hand in what it has."""

import math
import time
from dataclasses import dataclass, field, replace

from geo_radar.runtime.progress import Progress


@dataclass(frozen=True)
class Deadline:
    """``Deadline()`` never passes. One made without a ``progress`` can be sent to another machine."""

    at_s: float = math.inf
    progress: Progress | None = field(default=None, compare=False)

    @staticmethod
    def after(seconds: float, progress: Progress | None = None) -> "Deadline":
        return Deadline(time.time() + seconds, progress)

    @property
    def left_s(self) -> float:
        return self.at_s - time.time()

    @property
    def passed(self) -> bool:
        return self.left_s <= 0 or bool(self.progress and self.progress.cancelled)

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after this part of the time that is left."""
        return replace(self, at_s=time.time() + fraction * self.left_s)

    def report(self, fraction: float) -> None:
        if self.progress:
            self.progress.report(fraction)
