"""Tells a dialog which columns of a file are recognised, before any tool runs."""

from collections.abc import Mapping
from typing import Any

from geo_radar.gis.layers.columns import Columns, Fields
from geo_radar.gis.layers.doubts import suspects
from geo_radar.gis.layers.meanings import meaning_of
from geo_radar.gis.layers.opening import open_table
from geo_radar.gis.layers.table import Table, objects
from geo_radar.gis.layers.units import symbols
from geo_radar.options.declare import Parameter
from geo_radar.options.fields import POSITION_FIELDS


def recognise_columns(
    source: Any, declared: Parameter, field: Mapping[str, str] | None = None, encoding: str | None = None
) -> dict[str, Any]:
    """Return ``columns``, ``register``, ``has_shapes`` and ``fields``. Missing coordinates or fields are no error.

    ``source`` is what the layer option takes, or a mapping of column names to their first few values. Each field
    that is found has its ``column`` and ``unit``; one that is not, the ``candidates`` that look like it. ``units``
    are those that the option ``field`` takes for it.
    """
    fields = Fields(declared, field or {})
    if isinstance(source, Mapping):
        table = Table(0, {name: objects(list(values)) for name, values in source.items()})
    else:
        table = open_table(source, fields, encoding, lambda _: None)
    columns, found = Columns(table.columns, fields, table.units), dict[str, dict[str, Any]]()
    for one in (*(() if table.has_shapes else POSITION_FIELDS), *declared.fields):
        match, ours = columns.match(one.name), meaning_of(one.name).unit
        if match or one in declared.fields:
            unit = (match.unit or ours) if match else None
            found[one.name] = {
                "column": match.column if match else None,
                "unit": unit.symbol if unit else None,
                "units": symbols(ours.dimension) if ours else [],
                "candidates": list(match.others) if match else suspects(columns, one.name),
            }
    return {
        "columns": columns.names,
        "register": columns.register.name or None,
        "fields": found,
        "has_shapes": table.has_shapes,
    }
