"""Carries the user's own columns into a result."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from geo_radar.gis.layers.numbers import Unreadable, as_text, is_blank, to_quantity
from geo_radar.gis.layers.table import NUMERIC_KINDS, objects, unused_name

RENAMED = re.compile(r"_input(_\d+)?$")
_RESERVED = ("fid", "geom", "geometry", "wkt")


def with_own_columns(
    ours: Mapping[str, Any], own: Mapping[str, np.ndarray], of_geometry: Collection[str]
) -> dict[str, Any]:
    """Return our columns and then the user's. One whose name is taken becomes NAME_input, unless ours says the same."""
    fields = dict(ours)
    by_name = {name.lower(): values for name, values in ours.items()}
    taken = {*by_name, *_RESERVED}
    reserved = {name.lower() for name in own}
    for name, values in own.items():
        key = name.lower()
        if key in taken:
            if name in of_geometry or _says_no_more(values, by_name.get(key)):
                continue
            name += unused_name(f"{key}_input", taken | reserved).removeprefix(key)
        taken.add(name.lower())
        fields[name] = values if values.dtype.kind in NUMERIC_KINDS else _as_texts(values)
    return fields


def renamed_columns(names: Collection[str]) -> list[str]:
    """Return the columns of a result that gave way to one of ours."""
    taken = {*map(str.lower, names), *_RESERVED}
    return [name for name in names if RENAMED.search(name) and RENAMED.sub("", name).lower() in taken]


def _as_texts(values: np.ndarray) -> np.ndarray:
    return objects([None if value is None else str(value) for value in values])


def _says_no_more(own: np.ndarray, ours: Any) -> bool:
    return all(
        map(_is_blank_or_same, own.tolist(), np.broadcast_to(np.asarray(ours, object), own.shape).tolist())
    )


def _is_blank_or_same(own: Any, ours: Any) -> bool:
    if isinstance(ours, str) or ours is None:
        return ours == own or as_text(own).lower() == as_text(ours).lower() or is_blank(own)
    with suppress(TypeError, ValueError, OverflowError):  # the usual case, and far quicker
        if float(own) == ours:
            return True
    try:
        return (
            is_blank(own) or abs(to_quantity(own, "point")[0] - to_quantity(ours)[0]) < 1e-3
        )  # ours are rounded
    except Unreadable:
        return False
