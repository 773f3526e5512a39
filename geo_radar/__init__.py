"""Terrain masks, radar coverage, wind-farm impact, optimal siting and survey routes.

Every tool of the command line is a function here, with hyphens as underscores and the same option
names. The public API is what this module exports; the subpackages are internal.
"""

from importlib import import_module
from typing import Any

from geo_radar._version import __version__ as __version__
from geo_radar.errors import Cancelled as Cancelled
from geo_radar.errors import GeoRadarError as GeoRadarError
from geo_radar.errors import GeoRadarWarning as GeoRadarWarning
from geo_radar.errors import InfeasibleError as InfeasibleError
from geo_radar.errors import InputError as InputError

# Loaded on first use, so that importing the package costs nothing.
_HOMES = {
    "Raster": "geo_radar.gis.results.raster",
    "Result": "geo_radar.gis.results.result",
    "Terrain": "geo_radar.gis.dem.terrain",
    "sample_data": "geo_radar.samples",
}


def _tool_functions() -> dict[str, str]:
    return {name.replace("-", "_"): name for name in import_module("geo_radar.tools.catalog").tool_names()}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    if name == "__all__":
        return __dir__()
    if name.startswith("_") or name not in _tool_functions():
        raise AttributeError(f"module 'geo_radar' has no attribute {name!r}")
    globals()[name] = import_module("geo_radar.api").tool_function(_tool_functions()[name])
    return globals()[name]


def __dir__() -> list[str]:
    errors = ["Cancelled", "GeoRadarError", "GeoRadarWarning", "InfeasibleError", "InputError"]
    return sorted([*errors, *_HOMES, *_tool_functions()])
