"""Finds the tools. ``FAMILY/declarations/NAME.py`` declares one as ``TOOL``, and ``FAMILY/NAME.py`` runs it.

The command line, the study reader, the Python functions, the QGIS dialogs and the reference all come from here.
"""

from __future__ import annotations

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from geo_radar import tools
from geo_radar.errors import InputError, suggestion

if TYPE_CHECKING:
    from geo_radar.options.declare import Tool

_SIBLINGS = (("place", "sweep", "place-simulated"), ("evaluate", "simulate"), ("path", "tour", "orienteer"))


def _declarations() -> dict[str, Path]:
    folders = [Path(folder) for folder in tools.__path__]
    paths = (path for folder in folders for path in folder.glob("*/declarations/[!_]*.py"))
    return dict(sorted((path.stem.replace("_", "-"), path) for path in paths))


def tool_names() -> list[str]:
    return list(_declarations())


def family_of(name: str) -> str:
    """Return the package of a tool's family."""
    paths = _declarations()
    if (path := paths.get(name.replace("_", "-"))) is None:
        raise InputError(f"There is no tool '{name}'.{suggestion(name, paths)} Tools: {', '.join(paths)}.")
    return f"{tools.__name__}.{path.parents[1].name}"


def group_of(name: str) -> str:
    """Return the title under which the toolbox and ``--help`` list a tool."""
    return str(import_module(family_of(name)).GROUP)


def siblings_of(name: str) -> list[str]:
    """Return the tools that answer much the same question, so that a user may expect their options to hold too."""
    return [other for names in _SIBLINGS if name in names for other in names if other != name]


def get_tool(name: str) -> Tool:
    tool: Tool = import_module(f"{family_of(name)}.declarations.{name.replace('-', '_')}").TOOL
    return tool


def all_tools() -> list[Tool]:
    return [get_tool(name) for name in tool_names()]


def summary_of(name: str) -> str:
    """Read a tool's one-line summary from its source, as importing every declaration would slow ``--help``."""
    for node in ast.walk(ast.parse(_declarations()[name].read_bytes())):
        if isinstance(node, ast.keyword) and node.arg == "summary" and isinstance(node.value, ast.Constant):
            return str(node.value.value)
    return get_tool(name).summary
