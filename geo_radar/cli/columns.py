"""``geo-radar columns``: which column a tool would read as which field, without running it."""

import json
import re
from pathlib import Path
from typing import Any

from geo_radar.cli.overview import OTHER_COMMANDS
from geo_radar.cli.parser import Parser, tool_parser
from geo_radar.errors import InputError
from geo_radar.gis.layers.layer import read_table
from geo_radar.options.declare import Parameter, Tool
from geo_radar.options.fields import POSITION_FIELDS
from geo_radar.runtime.progress import Progress
from geo_radar.tools.arguments import merged_values
from geo_radar.tools.catalog import get_tool

_REMOTE = re.compile(r"://|^/vsi(?!zip|gzip|tar)|^[A-Za-z]{2,}:|^[/\\]{2}")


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
    layers = recognised_columns(tool, values, study)
    if file is None:
        print("\n\n".join(_table(name, layer) for name, layer in layers.items()) or "No layer is given.")
        return
    try:
        Path(file).write_text(json.dumps(layers), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another place.") from None


def recognised_columns(tool: Tool, given: dict[str, Any], study: str | None) -> dict[str, dict[str, Any]]:
    """Return by layer its ``columns``, the ``column`` and ``unit`` of each of its ``fields``, and ``notes``."""
    values = merged_values(tool, given, study)
    unset = {parameter.name: None for parameter in tool.parameters if parameter.required}
    options: Any = tool.options.model_construct(set(values), **(unset | values))  # it need not be complete
    layers = {}
    for declared in tool.parameters:
        if declared.kind == "layer" and (source := values.get(declared.name)) is not None:
            found: dict[str, Any] = {"columns": [], "fields": {}, "notes": []}
            if given.get(declared.name) is None and _REMOTE.search(str(source)):
                found["notes"].append(f"The study names {source}, which only a run opens.")
            else:
                _recognise(options, declared, found)
            layers[declared.name] = found
    return layers


def _recognise(options: Any, declared: Parameter, found: dict[str, Any]) -> None:
    try:
        table = read_table(options, declared.name, Progress(warnings=found["notes"]))
        found["columns"] = list(table.rows.columns)
        for field in (*declared.fields, *(() if table.rows.has_shapes else POSITION_FIELDS)):
            found["fields"][field.name] = {"column": table.column(field.name), "unit": None}
    except InputError as error:
        found["notes"].append(str(error))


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
