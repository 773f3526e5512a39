"""Turns the values of an algorithm's parameters into the engine's arguments."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Union

from qgis.core import QgsProcessingException

from . import places
from .alternatives import EXTENT, POINT, PRESET, Setting, picker_name, setting
from .bundle import ALTITUDES, REFERENCE, Declared
from .inputs import Handover, Inputs
from .parameters import CONFIG
from .values import argument, crs_text, given, plain_value

_WITH_REFERENCE = re.compile(r"(?P<metres>.*?)\s*(?:m\s+)?(?P<reference>agl|msl)\s*", re.IGNORECASE)


Value = Union[str, bool, Handover]


def arguments(
    algorithm: Any, parameters: dict[str, Any], context: Any, inputs: Inputs
) -> Callable[[Path], list[str]]:
    """Read the values that the user set. Return what gives an argument for each, with a folder for copies."""
    options: dict[str, Value] = {}
    picked = []
    if (study := given(parameters.get(CONFIG), context)) is not None:
        options["config"] = str(study)
    for declared in algorithm.tool["parameters"]:
        if chosen := setting(declared, parameters, context):
            options[declared["name"]] = _spelled(algorithm, declared, chosen, context, inputs)
        for field in declared["fields"]:
            if (column := given(parameters.get(picker_name(declared, field)), context)) is not None:
                picked.append(f"--field={declared['name']}.{field['name']}={column}")
    _split_off_reference(options)

    def written(scratch: Path) -> list[str]:
        values = {name: value(scratch) if callable(value) else value for name, value in options.items()}
        return [argument(name, value) for name, value in {**inputs.implied, **values}.items()] + picked

    return written


def _spelled(algorithm: Any, declared: Declared, chosen: Setting, context: Any, inputs: Inputs) -> Value:
    name, kind, value = declared["name"].upper(), declared["kind"], chosen.value
    if chosen.way == PRESET:
        preset = str(plain_value({**declared, "kind": "choice", "choices": declared["shipped"]}, value))
        if not _is_shipped(declared, preset):
            names = ", ".join(declared["shipped"])
            raise QgsProcessingException(f"{chosen.parameter} cannot be '{value}'. Give one of: {names}.")
        return preset
    if chosen.way in (POINT, EXTENT):
        definition = algorithm.parameterDefinition(chosen.parameter)
        if kind != "layer":
            return places.lon_lat(definition, value, context)
        read = places.point if chosen.way == POINT else places.extent
        return inputs.drawn(name, read(definition, value, context))
    if _is_shipped(declared, value):
        return str(value)
    if kind == "layer":
        return inputs.vector(name, value)
    if kind == "raster":
        return inputs.raster(name, value)
    if kind == "crs":
        crs = algorithm.parameterAsCrs({name: value}, name, context)
        if not crs.isValid() and not isinstance(value, (str, int)):
            raise QgsProcessingException(f"“{declared['label']}” is not a valid CRS.")
        return crs_text(crs) if crs.isValid() else str(value)
    return plain_value(declared, value)


def _is_shipped(declared: Declared, value: Any) -> bool:
    return isinstance(value, str) and value in declared["shipped"]


def _split_off_reference(options: dict[str, Value]) -> None:
    """Altitudes may carry their reference, as "100,300 agl"."""
    for name in ALTITUDES:
        if written := _WITH_REFERENCE.fullmatch(str(options.get(name, ""))):
            options[name], reference = written["metres"], written["reference"].lower()
            if options.setdefault(REFERENCE, reference) != reference:
                raise QgsProcessingException(
                    f"The altitudes are written as {reference}, and their reference is set to "
                    f"{options[REFERENCE]}. Change one of the two."
                )
