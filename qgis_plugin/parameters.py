"""Turns a tool's declaration into Processing parameters and help.

No parameter has a default value and none is mandatory. QGIS cannot tell a default from a value that the
user chose, and only the latter may override a study file. The labels state the defaults instead.
"""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .bundle import Declared
from .values import as_text

CONFIG, OUT, LOAD = "CONFIG", "OUT", "LOAD_RESULT"
ANY_FILE = "All files (*)"  # the default, *.*, refuses a name without a dot
_LISTED = 3  # values of a default that a label has room for
_SYNTAX = {
    "list": "a,b,c",
    "rows": "a,b;c,d",
    "mapping": "name=value,…",
    "list_mapping": "name=a,b;…",
}


def picker_name(layer: Declared, field: Declared) -> str:
    return f"{layer['name']}_field_{field['name']}".upper()


def tiles_name(raster: Declared) -> str:
    return f"{raster['name']}_tiles".upper()


def definitions(tool: Declared) -> Iterator[Any]:
    study = QgsProcessingParameterFile(
        CONFIG, "Study file", optional=True, fileFilter=f"Study files (*.toml);;{ANY_FILE}"
    )
    yield finished(study, "A study.toml. It supplies whatever is not set here.")
    for declared in tool["parameters"]:
        yield finished(_definition(declared), _explanation(declared), advanced=declared["advanced"])
    for layer in tool["parameters"]:
        if layer["kind"] == "raster":  # the raster widget cannot pick a folder
            label, folder = f"{layer['label']}: folder of tiles", QgsProcessingParameterFile.Behavior.Folder
            tiles = QgsProcessingParameterFile(tiles_name(layer), label, folder, optional=True)
            yield finished(tiles, "Instead of a layer. The tiles are read as one raster.", advanced=True)
        for field in layer["fields"]:
            picker = QgsProcessingParameterField(
                picker_name(layer, field),
                f"{layer['label']}: field for {field['name']}",
                parentLayerParameterName=layer["name"].upper(),
                optional=True,
            )
            yield finished(picker, f"{field['help']} If not set, it is found by name.", advanced=True)
    yield QgsProcessingParameterBoolean(LOAD, "Add the result to the map", True, optional=True)
    yield QgsProcessingParameterFolderDestination(OUT, "Result folder")


def finished(definition: Any, explanation: str, *, advanced: bool = False) -> Any:
    definition.setHelp(explanation)
    if advanced:
        definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def _definition(declared: Declared) -> Any:
    name, label, kind = declared["name"].upper(), _label(declared), declared["kind"]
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
    if declared["required"]:
        return f"{label} (or in the study)"
    if default in (None, "", [], {}):
        return f"{label} (as {_SYNTAX[declared['kind']]})" if declared["kind"] in _SYNTAX else label
    if isinstance(default, bool):
        return f"{label} (default {'yes' if default else 'no'})"
    if isinstance(default, list) and len(default) > _LISTED:
        return f"{label} (default {as_text(default[:2])},…)"
    return f"{label} (default {f'{default:g}' if isinstance(default, float) else as_text(default)})"


def _explanation(declared: Declared) -> str:
    notes = [declared["help"]]
    if declared["kind"] in _SYNTAX:
        notes.append(f"Write it as {_SYNTAX[declared['kind']]}.")
    if isinstance(declared["default"], list) and len(declared["default"]) > _LISTED:
        notes.append(f"The default is {as_text(declared['default'])}.")
    if declared["kind"] == "raster":
        notes.append("Pick a folder under Advanced Parameters.")
    if declared["fields"]:
        notes.append(f"Fields: {', '.join(field['name'] for field in declared['fields'])}.")
    return " ".join(notes)


def help_text(tool: Declared) -> str:
    """Return the HTML beside the dialog. QGIS makes a paragraph of each line."""

    def entry(name: str, text: str) -> str:
        return f"<b>{escape(name, quote=False)}</b>: {escape(text, quote=False)}"

    def options(advanced: bool) -> list[str]:
        chosen = (declared for declared in tool["parameters"] if declared["advanced"] == advanced)
        return [entry(declared["label"], _explanation(declared)) for declared in chosen]

    paragraphs = [tool["summary"], *tool["description"].split("\n\n")]
    return "\n".join(
        [
            *(escape(" ".join(paragraph.split()), quote=False) for paragraph in paragraphs),
            "What you leave unset comes from the study file, if you give one, or else takes its default.",
            "<h3>Inputs</h3>",
            *options(advanced=False),
            "<h3>Outputs</h3>",
            *(entry(output["name"], output["help"]) for output in tool["outputs"]),
            "<h3>Advanced</h3>",
            *options(advanced=True),
        ]
    )
