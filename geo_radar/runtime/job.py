"""What a tool gets beside its options."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers

# Shows a question (plain data, see docs/architecture.md) and returns the user's answer.
Ask = Callable[[dict[str, Any]], str]


@dataclass(frozen=True)
class Job:
    progress: Progress
    workers: Workers
    compress: str = "deflate"
    scratch: Path | None = None  # where rasters wait to be written; None is the system's place
    out: Path | None = None  # the folder that the result is bound for, if it is known
    ask: Ask | None = None
