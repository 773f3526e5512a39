"""Merges a study file with the options given directly, and checks the outcome."""

import os
import re
import shlex
from collections.abc import Callable, Mapping
from datetime import date, time
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from geo_radar.errors import InputError, listing, suggestion
from geo_radar.options.declare import PATH_KINDS, Parameter, Tool
from geo_radar.options.fields import POSITION_FIELDS
from geo_radar.options.groups import RunOptions
from geo_radar.options.toml_file import toml_content, toml_text
from geo_radar.tools.catalog import all_tools, get_tool, siblings_of
from geo_radar.tools.study_notices import study_notices

STUDY_FORMAT_VERSION = 1
_NEXT_KEY = re.compile(r"[,;](?=[^,;=]+=)")
_GDAL_NAME = re.compile(r"/vsi\w+/|[A-Za-z0-9_]{2,}:")


class StudyCommand(str):
    """A command that a study file names. Its paths are relative to ``folder``."""

    folder: Path


def _unheard(notice: str) -> None:
    pass


def resolve_options(
    tool: Tool,
    given: Mapping[str, Any],
    study: str | Path | None = None,
    announce: Callable[[str], object] = _unheard,
) -> RunOptions:
    """Return the tool's checked options. ``given`` overrides the study; None means not given.

    ``announce`` is told whatever the study does that its user may not expect.
    """
    parameters = {parameter.name: parameter for parameter in tool.parameters}
    values = merged_values(tool, given, study, announce)
    try:
        options = cast(RunOptions, tool.options(**values))
    except ValidationError as error:
        problems = (_explain(problem, parameters) for problem in error.errors())
        raise InputError("\n".join(dict.fromkeys(problems))) from None
    _check_field_keys(tool, options.field)
    if study:
        in_force = {key: getattr(options, key) for key in values if given.get(key) is None}
        for notice in study_notices(Path(study), in_force, parameters):
            announce(notice)
    return options


def merged_values(
    tool: Tool,
    given: Mapping[str, Any],
    study: str | Path | None,
    announce: Callable[[str], object] = _unheard,
) -> dict[str, Any]:
    """Return the values that are set, in their declared shapes but unchecked."""
    parameters = {parameter.name: parameter for parameter in tool.parameters}
    for key in given:
        if key not in parameters:
            raise InputError(f"The tool '{tool.name}' has no option '{key}'.{suggestion(key, parameters)}")
    values = _read_study(Path(study), tool, announce) if study else {}
    for key, value in given.items():
        if value is not None:
            parsed = _parsed(parameters[key], value)
            # Naming one field must not drop the study's other field names.
            values[key] = values.get(key, {}) | parsed if key == "field" else parsed
    return values


def _check_field_keys(tool: Tool, mapping: Mapping[str, str]) -> None:
    def keys(tools: list[Tool]) -> set[str]:
        layers = [parameter for each in tools for parameter in each.parameters if parameter.kind == "layer"]
        fields = [(layer.name, field.name) for layer in layers for field in (*layer.fields, *POSITION_FIELDS)]
        return {key for layer, field in fields for key in (field, f"{layer}.{field}")}

    for key in mapping:
        spellings = {key.lower(), re.sub(r"_\d+$", "", key.lower())}  # prize_2 is a prize
        if not spellings & keys([tool]) and not spellings & keys(all_tools()):
            raise InputError(
                f"The option field (--field) maps '{key}', which no tool reads.{suggestion(key, keys([tool]))} "
                "Write it as OUR_NAME=YOUR_COLUMN."
            )


def _read_study(path: Path, tool: Tool, announce: Callable[[str], object]) -> dict[str, Any]:
    parameters = {parameter.name: parameter for parameter in tool.parameters}
    label = f"The study file {path}"
    try:
        study = toml_content(toml_text(path, label), label, STUDY_FORMAT_VERSION)
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}. Check the path.") from None
    if foreign := [key for key in study if key not in parameters]:
        known = {name: info for other in all_tools() for name, info in other.options.model_fields.items()}
        for key in foreign:
            if key not in known:
                remedy = suggestion(key, known) or " Remove it, or see 'geo-radar TOOL --help'."
                raise InputError(f"The study file {path} has the key '{key}', which no tool knows.{remedy}")
            if key in tool.refuses and study[key] != known[key].default:
                raise InputError(f"{label} sets {key}, which {tool.name} cannot honour: {tool.refuses[key]}.")
        for sibling in siblings_of(tool.name):
            read = get_tool(sibling).options.model_fields
            if dropped := [key for key in foreign if key in read and study[key] != read[key].default]:
                announce(
                    f"The study file {path.name} sets {listing(dropped, 30)}, which {sibling} reads and {tool.name} "
                    "does not. This answer takes no account of that."
                )
                foreign = [key for key in foreign if key not in dropped]
    values = {key: _parsed(parameters[key], value) for key, value in study.items() if key in parameters}
    for key, value in values.items():
        if parameters[key].shipped_name(value) and not (key == "dem" and (path.parent / value).exists()):
            continue
        if parameters[key].kind in PATH_KINDS and isinstance(value, str) and not _GDAL_NAME.match(value):
            values[key] = str(path.parent.absolute() / os.path.expanduser(value))  # noqa: PTH111 (Path raises for ~nobody)
        elif parameters[key].kind == "command":
            values[key] = StudyCommand(value)
            values[key].folder = path.parent.absolute()
    return values


def _parsed(parameter: Parameter, value: Any) -> Any:
    """Turn the command line's spelling of a value, or a near one, into the declared shape."""
    kind = parameter.kind
    if kind in PATH_KINDS:
        if isinstance(value, bool | int | float | list | dict | date | time) or (
            isinstance(value, str) and "\0" in value
        ):
            raise InputError(f"{_named(parameter)} must be one path, not {value!r}.")
        return os.fspath(value) if isinstance(value, os.PathLike) else value
    if kind == "command" and isinstance(value, list | tuple):
        return shlex.join(map(str, value))
    if kind == "crs" and hasattr(value, "to_wkt"):
        return value.to_wkt()
    if kind in ("number", "integer") and isinstance(value, bool):
        raise InputError(f"{_named(parameter)} must be a number, not {value}.")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str):
        value = _from_text(parameter, value)
    if parameter.name == "field" and isinstance(value, dict):  # TOML nests field.radars.id
        nested = {layer: own for layer, own in value.items() if isinstance(own, dict)}
        dotted = {f"{layer}.{name}": column for layer, own in nested.items() for name, column in own.items()}
        return {key: column for key, column in value.items() if key not in nested} | dotted
    if kind == "list" and isinstance(value, int | float):
        return [value]
    if (
        kind == "rows"
        and isinstance(value, list | tuple)
        and value
        and not isinstance(value[0], list | tuple)
    ):
        return [value]
    return value


def _from_text(parameter: Parameter, text: str) -> Any:
    def split(part: str, separator: str = ",") -> list[str]:
        return [item.strip() for item in part.split(separator) if item.strip()]

    match parameter.kind:
        case "choice":
            return text.strip().lower()
        case "list":
            return split(text)
        case "rows":
            return [split(row) for row in split(text, ";")]
        case "mapping" | "list_mapping":
            pairs = [item.partition("=") for item in _NEXT_KEY.split(text) if item.strip()]
            if not all(equals for _, equals, _ in pairs):
                raise InputError(f"{_named(parameter)} is '{text}'. Write it as name=value,name=value.")
            convert = split if parameter.kind == "list_mapping" else str.strip
            return {key.strip(): convert(value) for key, _, value in pairs}
    return text


def _named(parameter: Parameter) -> str:
    return f"The option {parameter.name} ({parameter.flag})"


def _explain(problem: Mapping[str, Any], parameters: Mapping[str, Parameter]) -> str:
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    if not problem["loc"]:
        return f"{cause}."
    parameter = parameters[problem["loc"][0]]
    if problem["type"] == "missing":
        return f"{_named(parameter)} is missing. Give it directly or in the study file. {parameter.help}"
    return f"{_named(parameter)} cannot be {problem['input']!r}: {cause}."
