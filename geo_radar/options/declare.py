"""The vocabulary in which tools are declared."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import cleandoc
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

PATH_KINDS = ("raster", "layer", "file", "folder")
Geometry = Literal["point", "line", "polygon", "table"]


@dataclass(frozen=True)
class LayerField:
    """An attribute that a tool reads. Aliases match in any case, and cut to a shapefile's ten letters."""

    name: str
    help: str
    aliases: tuple[str, ...] = ()
    numeric: bool = True


@dataclass(frozen=True)
class Parameter:
    """One option, as the front ends see it.

    ``kind`` is one of ``PATH_KINDS``, or ``command``, ``crs``, ``choice``, ``flag``, ``integer``, ``number``,
    ``text``, ``list`` (a,b), ``rows`` (a,b;c,d), ``mapping`` (a=1,b=2) or ``list_mapping`` (a=1,2;b=3,4).
    """

    label: str
    help: str
    name: str = ""
    kind: str = ""
    unit: str = ""
    default: Any = None
    required: bool = False
    advanced: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    shipped: tuple[str, ...] = ()  # names of the package's own files, which a file option takes too
    geometry: tuple[Geometry, ...] = ()
    fields: tuple[LayerField, ...] = ()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    def shipped_name(self, value: object) -> str | None:
        """Return the shipped file that a value names, in any letter case."""
        name = str(value).strip().lower().replace("_", "-")
        return name if name in self.shipped else None

    @property
    def explanation(self) -> str:
        """The help, with the choices and the default."""
        notes = [self.help]
        if self.choices:
            notes.append(f"One of: {', '.join(self.choices)}.")
        if self.required:
            notes.append("Required.")
        elif self.default not in (None, [], {}) and self.default is not False:
            values = self.default if isinstance(self.default, list) else [self.default]
            shown = ",".join(f"{value:g}" if isinstance(value, float) else str(value) for value in values)
            notes.append(f"Default: {f'{shown} {self.unit}'.strip()}.")
        return " ".join(notes)


def option(
    default: Any,
    label: str,
    help: str,
    *,
    unit: str = "",
    kind: str = "",
    shipped: tuple[str, ...] = (),
    **bounds: Any,
) -> Any:
    """Declare an option. A default of ``...`` makes it required. Bounds are gt, ge, lt and le."""
    declared = Parameter(
        label,
        help,
        kind=kind,
        unit=unit,
        shipped=shipped,
        minimum=bounds.get("ge", bounds.get("gt")),
        maximum=bounds.get("le", bounds.get("lt")),
    )
    return Field(default, json_schema_extra={"parameter": declared}, **bounds)  # type: ignore[dict-item]


def layer(
    default: Any,
    label: str,
    help: str,
    geometry: tuple[Geometry, ...],
    fields: tuple[LayerField, ...] = (),
) -> Any:
    """Declare a vector input, typed ``Any``: a path, or in Python a (Geo)DataFrame."""
    declared = Parameter(label, help, kind="layer", geometry=geometry, fields=fields)
    return Field(default, json_schema_extra={"parameter": declared})  # type: ignore[dict-item]


class Options(BaseModel):
    """Base of every group of options."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @classmethod
    def parameter(cls, name: str) -> Parameter:
        return _parameter(name, cls.model_fields[name])

    def given(self, name: str) -> bool:
        """Whether the user set this option, rather than leaving it to its default."""
        return name in self.model_fields_set

    def resolved(self) -> dict[str, Any]:
        """Return every option's value, as JSON can hold it."""
        return {name: _plain(value) for name, value in self}


@dataclass(frozen=True)
class Output:
    """A layer of ``result.gpkg``, or a raster or other file under its file name.

    A file that every run writes is marked ``always``, so that a clash in the output folder is found at once.
    """

    name: str
    kind: Literal["layer", "raster", "file"]
    help: str
    always: bool = False


@dataclass(frozen=True)
class Figure:
    """A key of ``summary.json`` that QGIS offers as an output, for the next step of a model."""

    name: str
    kind: Literal["number", "text"]
    help: str


@dataclass(frozen=True)
class Tool:
    """A tool. ``example`` is a doctest, which the test suite runs; ``asks`` if it may put questions.

    ``basic`` names the few options that a dialog opens with, in the order in which a person thinks of them.
    ``question`` is what a user asks that the tool answers. It heads the dialog's help, which links to
    ``docs/PAGE.md``; the family's page, unless ``page`` names another.
    ``refuses`` holds the study keys that constrain a sibling tool's answer, each with why this one cannot obey it.
    """

    name: str
    title: str
    summary: str
    description: str
    options: type[Options]  # a RunOptions
    basic: tuple[str, ...]
    outputs: tuple[Output, ...]
    example: str
    asks: bool = False
    figures: tuple[Figure, ...] = ()
    question: str = ""
    page: str = ""
    refuses: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        for text in ("description", "example"):
            object.__setattr__(self, text, cleandoc(getattr(self, text)))

    @property
    def identifier(self) -> str:
        return self.name.replace("-", "_")

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The basic options, then the other inputs, the tool's own options and those of its groups."""
        order = [name for base in self.options.__mro__ for name in getattr(base, "__annotations__", {})]
        others = (
            self.options.parameter(name) for name in self.options.model_fields if name not in self.basic
        )
        advanced = sorted(others, key=lambda p: (p.kind not in ("raster", "layer"), order.index(p.name)))
        return [*map(self.options.parameter, self.basic), *(replace(p, advanced=True) for p in advanced)]


def _parameter(name: str, info: FieldInfo) -> Parameter:
    extra: Any = info.json_schema_extra
    declared: Parameter = extra["parameter"]
    annotation = info.annotation
    if get_origin(annotation) in (Union, UnionType):
        annotation = next(member for member in get_args(annotation) if member is not NoneType)
    return replace(
        declared,
        name=name,
        kind=declared.kind or _kind(annotation),
        required=info.is_required(),
        default=None if info.is_required() else info.default,
        choices=get_args(annotation) if get_origin(annotation) is Literal else (),
    )


def _kind(annotation: Any) -> str:
    origin = get_origin(annotation)
    if origin is Literal:
        return "choice"
    if origin is None:
        return {bool: "flag", int: "integer", float: "number", str: "text"}[annotation]
    nested = get_origin(get_args(annotation)[-1]) is list
    if origin is list:
        return "rows" if nested else "list"
    return "list_mapping" if nested else "mapping"


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, bool | int | float | str | list | dict):
        return value
    return f"<{type(value).__name__}>"
