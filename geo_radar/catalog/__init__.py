"""Each tool's parameters and outputs, declared once.

The command line, the study reader, the Python functions, the QGIS dialogs and the reference all come
from here. A module without a leading underscore declares the tool of its name, as ``TOOL``.
"""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

from geo_radar.errors import InputError, suggestion

if TYPE_CHECKING:
    from geo_radar.options.declare import Tool


def tool_names() -> list[str]:
    modules = sorted(module.name for module in iter_modules(__path__))
    return [name.replace("_", "-") for name in modules if not name.startswith("_")]


def get_tool(name: str) -> Tool:
    names = tool_names()
    if name.replace("_", "-") not in names:
        raise InputError(f"There is no tool '{name}'.{suggestion(name, names)} Tools: {', '.join(names)}.")
    tool: Tool = import_module(f"{__name__}.{name.replace('-', '_')}").TOOL
    return tool


def all_tools() -> list[Tool]:
    return [get_tool(name) for name in tool_names()]
