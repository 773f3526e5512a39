"""Opens what a layer option holds, recognises its columns, and checks those that the user names."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any, TypeVar

from geo_radar.errors import InputError, listing, suggestion
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.columns import Columns, Fields
from geo_radar.gis.layers.formats.request import MAX_FEATURES, Warn
from geo_radar.gis.layers.formats.source import open_source
from geo_radar.gis.layers.headers import column_key
from geo_radar.gis.layers.table import Table, from_frame
from geo_radar.runtime.progress import Progress

if TYPE_CHECKING:
    from geo_radar.options.groups import RunOptions

Opened = TypeVar("Opened", bound=Attributes)


def open_layer(kind: type[Opened], options: RunOptions, name: str, progress: Progress) -> Opened:
    """Return the rows of the option ``name``, but for those that are gone or of another kind."""
    table, columns = _open(options, name, progress.warn)
    source = getattr(options, name)
    label = f"The {name} layer {source if isinstance(source, str) else ''}".strip()
    if not len(table):
        raise InputError(
            f"{label} is empty. Give a layer with at least one feature, and check any filter or selection."
        )
    if len(table) > MAX_FEATURES:
        raise InputError(
            f"{label} has {len(table):,} features; the limit is {MAX_FEATURES:,}. Clip it to the study."
        )
    _check_field_option(options, columns, label, progress.warn)
    layer = kind(table, columns, options, progress.warn)
    progress.inputs[name] = layer.record.describe
    layer.drop_other_kinds()
    if "status" in columns.fields.by_name:
        layer.leave_out_gone()
    return layer


def open_table(source: Any, fields: Fields, encoding: str | None, warn: Warn) -> Table:
    if isinstance(source, str):
        return open_source(source, fields, encoding, warn)
    from pandas import DataFrame

    if not isinstance(source, DataFrame):
        raise InputError(
            f"The option {fields.declared.name} is a {type(source).__name__}. Give a path or a GeoDataFrame."
        )
    return from_frame(source)


def _open(options: RunOptions, name: str, warn: Warn) -> tuple[Table, Columns]:
    fields = Fields(options.parameter(name), options.field)
    table = open_table(getattr(options, name), fields, options.encoding, warn)
    return table, Columns(table.columns, fields, table.units)


def _check_field_option(options: RunOptions, columns: Columns, label: str, warn: Warn) -> None:
    """A mistyped column in ``--field`` would otherwise leave a default in force unnoticed."""
    declared = columns.fields.declared
    own = {field.name for field in declared.fields}
    for key in options.field:
        role, _, field = key.lower().rpartition(".")
        text, scoped = columns.fields.mapped(field)
        if not text or role not in ("", declared.name) or not (scoped or field in own):
            continue
        if columns.split_unit(text, field)[0]:
            continue
        problem = f"{label} has no field '{text}', which --field names for {field}."
        others = [] if scoped else _other_layers(options, declared.name, field)
        if not others:
            guess = suggestion(text, map(column_key, columns.names))
            raise InputError(f"{problem}{guess} Its fields: {listing(columns.names, 20)}.")
        if not any(_has_column(options, other, field, text) for other in others):
            warn(f"{problem} Nor has any other layer.{suggestion(text, columns.names)}")


def _other_layers(options: RunOptions, name: str, field: str) -> list[str]:
    given = (other for other, value in options if value is not None and other != name)
    return [other for other in given if any(one.name == field for one in options.parameter(other).fields)]


def _has_column(options: RunOptions, name: str, field: str, text: str) -> bool:
    with suppress(InputError):  # that layer's own reading will say what is wrong with it
        return _open(options, name, lambda _: None)[1].split_unit(text, field)[0] is not None
    return False
