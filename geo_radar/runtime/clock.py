"""When a search must stop."""

import time
from dataclasses import dataclass, field

from geo_radar.runtime.progress import Progress


@dataclass(frozen=True)
class Clock:
    limit_s: float
    progress: Progress = field(default_factory=Progress)
    start: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.start

    @property
    def left_s(self) -> float:
        return self.limit_s - self.elapsed_s

    @property
    def expired(self) -> bool:
        return self.progress.cancelled or self.left_s <= 0
