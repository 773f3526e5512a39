"""Other ways to give an option: a point or an extent on the map, a name from a list, or a folder of tiles.

Each is a parameter of one of QGIS's own types, so that models, batches and qgis_process can use it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from qgis.core import QgsProcessingException

from .bundle import Declared
from .values import given

OWN, POINT, EXTENT, PRESET, TILES = "", "point", "extent", "preset", "tiles"
_POSITIONS = ("start", "end")  # a waypoint's id, or lon,lat


@dataclass(frozen=True)
class Setting:
    """What the user gave for an option: in which way, in which parameter, and the value."""

    way: str
    parameter: str
    value: Any


def ways(declared: Declared) -> dict[str, str]:
    """Return the parameter for each way to give the option, beginning with its own."""
    name, kind, geometry = declared["name"], declared["kind"], set(declared["geometry"])
    offered = {
        OWN: True,
        POINT: (geometry == {"point"} and name != "waypoints") or (kind == "text" and name in _POSITIONS),
        EXTENT: geometry == {"polygon"},
        PRESET: bool(declared["shipped"]),
        TILES: kind == "raster" and not takes_names_only(declared),
    }
    return {way: f"{name}_{way}".strip("_").upper() for way, applies in offered.items() if applies}


def takes_names_only(declared: Declared) -> bool:
    """A raster whose default is a name says what to download."""
    return declared["kind"] == "raster" and declared["default"] in declared["shipped"]


def setting(declared: Declared, parameters: dict[str, Any], context: Any) -> Setting | None:
    every = (Setting(way, name, given(parameters.get(name), context)) for way, name in ways(declared).items())
    found = [one for one in every if one.value is not None]
    if len(found) > 1:
        raise QgsProcessingException(f"Give {found[0].parameter} or {found[1].parameter}, not both.")
    return found[0] if found else None


def picker_name(layer: Declared, field: Declared) -> str:
    """Name the hidden parameter that holds one field's column, as models and scripts of 0.1 use it."""
    return f"{layer['name']}_field_{field['name']}".upper()
