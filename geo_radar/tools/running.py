"""One run of one tool: what the command line and the Python API have in common."""

from __future__ import annotations

from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from geo_radar.options.declare import Tool
from geo_radar.options.groups import RunOptions
from geo_radar.runtime.cluster import connect
from geo_radar.runtime.job import Ask, Job
from geo_radar.runtime.kernel_cache import seal
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers, usable_cores
from geo_radar.tools.catalog import family_of

if TYPE_CHECKING:
    from geo_radar.gis.results.result import Result


def run_tool(
    tool: Tool,
    options: RunOptions,
    progress: Progress,
    *,
    scratch: Path | None = None,
    out: Path | None = None,
    ask: Ask | None = None,
) -> Result:
    """Run a tool, and complete its summary with what every summary holds."""
    progress.step(0.0, "Reading the inputs")
    with ExitStack() as stack:
        stack.callback(seal)
        # A cycle through the records would keep the DEM open, and on Windows locked.
        stack.callback(progress.inputs.clear)
        cluster = stack.enter_context(connect(options.scheduler, progress)) if options.scheduler else None
        job = Job(
            progress, Workers(options.workers or usable_cores(), cluster), options.compress, scratch, out, ask
        )
        result: Result = import_module(f"{family_of(tool.name)}.{tool.identifier}").run(options, job)
        inputs = {name: describe() for name, describe in progress.inputs.items()}
    return result.completed(tool, options, inputs, progress.warnings)
