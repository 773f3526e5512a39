"""Makes a Python function of each declared tool."""

from __future__ import annotations

import inspect
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geo_radar.errors import GeoRadarWarning
from geo_radar.options.declare import Tool
from geo_radar.runtime.job import Ask
from geo_radar.runtime.progress import Progress, ProgressCallback
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.running import run_tool

if TYPE_CHECKING:
    from geo_radar.gis.results.result import Result

_CALL_ARGUMENTS = {
    "config": "A study file. Arguments override it.",
    "progress": "Called with the fraction done and a message. Return False to cancel.",
    "ask": "Called with each question that the tool has for you. Returns your answer.",
}


def tool_function(name: str) -> Callable[..., Result]:
    tool = get_tool(name)

    def function(
        *,
        config: str | Path | None = None,
        progress: ProgressCallback | None = None,
        ask: Ask | None = None,
        **given: Any,
    ) -> Result:
        notices: list[str] = []
        options = resolve_options(tool, given, config, notices.append)
        for message in notices:  # before the run, so that a filter that makes errors of them stops it
            warnings.warn(message, GeoRadarWarning, stacklevel=2)
        result = run_tool(tool, options, Progress(progress, warnings=list(notices)), ask=ask)
        for message in result.summary["warnings"][len(notices) :]:
            warnings.warn(message, GeoRadarWarning, stacklevel=2)
        return result

    defaults = {parameter.name: parameter.default for parameter in tool.parameters}
    defaults |= dict.fromkeys(_call_arguments(tool))
    keyword = inspect.Parameter.KEYWORD_ONLY
    signature = inspect.Signature(
        [inspect.Parameter(key, keyword, default=value) for key, value in defaults.items()],
        return_annotation="Result",
    )
    function.__dict__["__signature__"] = signature
    function.__name__ = function.__qualname__ = tool.identifier
    function.__module__ = "geo_radar"
    function.__doc__ = _docstring(tool)
    return function


def _call_arguments(tool: Tool) -> dict[str, str]:
    return {key: text for key, text in _CALL_ARGUMENTS.items() if key != "ask" or tool.asks}


def _docstring(tool: Tool) -> str:
    described = {parameter.name: parameter.explanation for parameter in tool.parameters}
    arguments = "\n".join(
        f"{key}\n{textwrap.indent(textwrap.fill(text, 84), '    ')}"
        for key, text in (described | _call_arguments(tool)).items()
    )
    outputs = "\n".join(f"    {output.name}: {output.help}" for output in tool.outputs)
    return (
        f"{tool.summary}\n\n{tool.description}\n\nParameters\n----------\n{arguments}\n\n"
        f"Returns\n-------\nResult\n{outputs}\n\nExamples\n--------\n{tool.example}\n"
    )
