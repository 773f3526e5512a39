"""Turns a tool's declaration into Processing parameters.

No parameter has a default value and none is mandatory. QGIS cannot tell a default from a value that the
user chose, and only the latter may override a study file. The labels state the defaults instead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .alternatives import EXTENT, POINT, PRESET, TILES, picker_name, ways
from .bundle import Declared
from .values import as_text
from .wording import CONFIG_LABEL, OUT_LABEL, Wording

CONFIG, OUT, LOAD = "CONFIG", "OUT", "LOAD_RESULT"
MAPPING = "field"  # the option that names the user's columns
MOST_SHOWN = 10  # parameters outside Advanced Parameters, with the result folder
ANY_FILE = "All files (*)"  # the default, *.*, refuses a name without a dot
_LISTED = 3  # values of a default that a label has room for
_SYNTAX = {
    "list": "a,b,c",
    "rows": "a,b;c,d",
    "mapping": "name=value,…",
    "list_mapping": "name=a,b;…",
}


class MappingParameter(QgsProcessingParameterString):
    """Text, which has a widget of the plugin's on the desktop. Before 3.40, QGIS picks widgets by type alone."""

    widget_type: str | None = None

    def type(self) -> str:
        return self.widget_type or self.typeName()


def definitions(tool: Declared) -> Iterator[Any]:
    """Yield the basic options, then under Advanced Parameters the study, the columns and the rest."""
    reword = Wording(tool, in_dialog=True)
    options = sorted(tool["parameters"], key=lambda one: one["advanced"] and (1 + (one["name"] != MAPPING)))
    basic = [declared for declared in options if not declared["advanced"]]
    spare = MOST_SHOWN - len(basic) - 1
    for declared in options:
        if declared["name"] == MAPPING:
            files = f"Study files (*.toml);;{ANY_FILE}"
            study = QgsProcessingParameterFile(CONFIG, CONFIG_LABEL, optional=True, fileFilter=files)
            yield finished(study, "A study.toml. It supplies whatever is not set here.", advanced=True)
        yield finished(_definition(declared), explanation(declared, reword), advanced=declared["advanced"])
        for way, name in list(ways(declared).items())[1:]:
            # A dialog folds these into the option's row. A model or batch shows as many as there is room for.
            is_shown = not declared["advanced"] and way != TILES and spare > 0
            spare -= is_shown
            yield finished(*_alternative(declared, way, name), advanced=not is_shown)
        for field in declared["fields"]:
            label = f"{declared['label']}: field for {field['name']}"
            picker = QgsProcessingParameterField(
                picker_name(declared, field), label, None, declared["name"].upper(), optional=True
            )
            picker.setFlags(picker.flags() | QgsProcessingParameterDefinition.Flag.FlagHidden)
            yield picker
    load = QgsProcessingParameterBoolean(LOAD, "Add the result to the map", True, optional=True)
    yield finished(load, "Turn it off for the inner steps of a model.", advanced=True)
    yield QgsProcessingParameterFolderDestination(OUT, OUT_LABEL)


def _alternative(declared: Declared, way: str, name: str) -> tuple[Any, str]:
    label = declared["label"]
    if way == POINT:
        point = QgsProcessingParameterPoint(name, f"{label}: a point", optional=True)
        return point, "One point, picked on the map or written as x,y [EPSG:4326]."
    if way == EXTENT:
        extent = QgsProcessingParameterExtent(name, f"{label}: an extent", optional=True)
        return extent, "A rectangle, drawn on the map or written as west,east,south,north [EPSG:4326]."
    if way == PRESET:
        names = declared["shipped"]
        preset = QgsProcessingParameterEnum(
            name, f"{label}: by name", names, optional=True, usesStaticStrings=True
        )
        return preset, declared["help"]
    folder = QgsProcessingParameterFile.Behavior.Folder  # the raster widget cannot pick a folder
    tiles = QgsProcessingParameterFile(name, f"{label}: folder of tiles", folder, optional=True)
    return tiles, "Instead of a layer. The tiles are read as one raster."


def finished(definition: Any, explanation: str, *, advanced: bool = False) -> Any:
    definition.setHelp(explanation)
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def _definition(declared: Declared) -> Any:
    name, label, kind = declared["name"].upper(), _label(declared), declared["kind"]
    if declared["name"] == MAPPING:
        return MappingParameter(name, label, optional=True)
    if kind == "raster":
        return QgsProcessingParameterRasterLayer(name, label, optional=True)
    if kind == "layer":
        return QgsProcessingParameterFeatureSource(name, label, _source_types(declared), optional=True)
    if kind in ("file", "folder"):
        behaviors = QgsProcessingParameterFile.Behavior
        behavior = behaviors.File if kind == "file" else behaviors.Folder
        return QgsProcessingParameterFile(name, label, behavior, optional=True, fileFilter=ANY_FILE)
    if kind == "crs":
        return QgsProcessingParameterCrs(name, label, optional=True)
    if kind in ("choice", "flag"):  # a check box has no state for "not set"
        choices = declared["choices"] or ["no", "yes"]
        return QgsProcessingParameterEnum(name, label, choices, optional=True, usesStaticStrings=True)
    if kind in ("integer", "number"):
        return _number(name, label, declared)
    return QgsProcessingParameterString(name, label, optional=True)


def _number(name: str, label: str, declared: Declared) -> Any:
    types = QgsProcessingParameterNumber.Type
    whole = declared["kind"] == "integer"
    number = QgsProcessingParameterNumber(
        name, label, types.Integer if whole else types.Double, optional=True
    )
    # The spin box shows "Not set" one step below the minimum, so it needs one, and holds 32 bits.
    number.setMinimum(-1e9 if declared["minimum"] is None else declared["minimum"])
    if declared["maximum"] is not None:
        number.setMaximum(min(declared["maximum"], 2**31 - 1) if whole else declared["maximum"])
    if isinstance(declared["default"], float) and 0 < abs(declared["default"]) < 1e-3:
        number.setMetadata({"widget_wrapper": {"decimals": 12}})
    return number


def _source_types(declared: Declared) -> list[Any]:
    types = QgsProcessing.SourceType
    if {"point", "table"} & set(declared["geometry"]):  # points may come as a table of coordinates
        return [types.TypeVector]
    shapes = {"line": types.TypeVectorLine, "polygon": types.TypeVectorPolygon}
    return [shapes[geometry] for geometry in declared["geometry"]]


def _label(declared: Declared) -> str:
    """Keep it short: one long label pushes every row's buttons out of the dialog's view."""
    label = f"{declared['label']}, {declared['unit']}" if declared["unit"] else declared["label"]
    default = declared["default"]
    if default in (None, "", [], {}):
        return f"{label} (as {_SYNTAX[declared['kind']]})" if declared["kind"] in _SYNTAX else label
    if isinstance(default, bool):
        return f"{label} (default {'yes' if default else 'no'})"
    if isinstance(default, list) and len(default) > _LISTED:
        return f"{label} (default {as_text(default[:2])},…)"
    return f"{label} (default {f'{default:g}' if isinstance(default, float) else as_text(default)})"


def explanation(declared: Declared, reword: Callable[[str], str]) -> str:
    notes = [
        declared["help"] if declared["fields"] else reword(declared["help"])
    ]  # a layer's names are fields
    if declared["kind"] in _SYNTAX:
        notes.append(f"Write it as {_SYNTAX[declared['kind']]}.")
    if isinstance(declared["default"], list) and len(declared["default"]) > _LISTED:
        notes.append(f"The default is {as_text(declared['default'])}.")
    if declared["fields"]:
        notes.append(f"Fields: {', '.join(field['name'] for field in declared['fields'])}.")
    return " ".join(notes)
