"""``geo-radar columns``: which column a tool would read as which field, without running it."""

import json
import re
from pathlib import Path
from typing import Any

from geo_radar.cli.overview import OTHER_COMMANDS
from geo_radar.cli.parser import Parser, tool_parser
from geo_radar.errors import InputError
from geo_radar.gis.layers.preview import recognise_columns
from geo_radar.options.declare import Tool
from geo_radar.tools.arguments import merged_values
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.study_notices import remote_source

# Wider than the test for a study's notices: a preview can do without whatever might be on another computer.
_MAYBE_REMOTE = re.compile(r"://|^/vsi(?!zip|gzip|tar)|^[A-Za-z]{2,}:|^[/\\]{2}")


def show_columns(arguments: list[str]) -> None:
    if not arguments or arguments[0].startswith("-"):
        parser = Parser("columns", OTHER_COMMANDS["columns"])
        parser.usage = "%(prog)s TOOL [--config study.toml] [the tool's options] [--json PATH]"
        parser.read(arguments)
        parser.error("name a tool first")
    tool = get_tool(arguments[0])
    parser = tool_parser(tool)
    parser.add_argument("--json", metavar="PATH", help="Write the findings to this file, for a program.")
    values = parser.read(["--out=", *arguments[1:]])
    study, file = values.pop("config"), values.pop("json")
    del values["progress"], values["out"]
    layers = _recognised(tool, values, study)
    if file is None:
        print("\n\n".join(_table(name, layer) for name, layer in layers.items()) or "No layer is given.")
        return
    try:
        Path(file).write_text(json.dumps(layers), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


def _recognised(tool: Tool, given: dict[str, Any], study: str | None) -> dict[str, dict[str, Any]]:
    """Return by layer what ``recognise_columns`` finds, and ``notes``. The options need not be complete."""
    values, layers = merged_values(tool, given, study), {}
    for declared in tool.parameters:
        if declared.kind != "layer" or (source := values.get(declared.name)) is None:
            continue
        try:
            if given.get(declared.name) is None and (
                _MAYBE_REMOTE.search(str(source)) or remote_source(str(source))
            ):
                raise InputError(f"The study names {source}, which only a run opens.")
            found = recognise_columns(source, declared, values.get("field"), values.get("encoding"))
        except InputError as error:
            layers[declared.name] = {"columns": [], "fields": {}, "notes": [str(error)]}
            continue
        if not found["has_shapes"]:  # so that the user can name them
            for axis in ("lon", "lat", "x", "y"):
                found["fields"].setdefault(
                    axis, {"column": None, "unit": None, "units": [], "candidates": []}
                )
        layers[declared.name] = found | {"notes": _notes(declared.label, found)}
    return layers


def _notes(label: str, found: dict[str, Any]) -> list[str]:
    notes = [f"{label}: read as {found['register']}."] if found["register"] else []
    return notes + [
        f"{label}: '{entry['candidates'][0]}' is not read, but may hold the field {field}."
        for field, entry in found["fields"].items()
        if entry["candidates"] and not entry["column"]
    ]


def _table(name: str, layer: dict[str, Any]) -> str:
    read = {field: entry for field, entry in layer["fields"].items() if entry["column"]}
    lines = [
        f"{field:<24}{entry['column']}" + (f" ({entry['unit']})" if entry["unit"] else "")
        for field, entry in read.items()
    ]
    used = {entry["column"] for entry in read.values()}
    lists = {
        "Not found": [field for field in layer["fields"] if field not in read],
        "Other columns": [column for column in layer["columns"] if column not in used],
    }
    lines += [f"{title}: {', '.join(names)}" for title, names in lists.items() if names]
    return "\n  ".join([f"{name}:", *lines, *layer["notes"]])
