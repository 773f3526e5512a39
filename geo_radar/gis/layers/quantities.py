"""Reads a column of numbers, in whatever unit and with whatever decimal mark it has."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from geo_radar.gis.layers.columns import Columns
from geo_radar.gis.layers.headers import read_header
from geo_radar.gis.layers.numbers import BOTH_WAYS, Unreadable, as_text
from geo_radar.gis.layers.table import NUMERIC_KINDS
from geo_radar.gis.layers.units import Unit, unit_named

_NOT_PLAIN = re.compile(r"[^0-9.\n-]")
_BOTH_WAYS = re.compile(rf"^{BOTH_WAYS}$", re.MULTILINE)


class Parsed(NamedTuple):
    """``units`` has, by row, those written beside the numbers; ``problems`` why a value is NaN though not blank."""

    numbers: np.ndarray
    units: dict[int, Unit]
    problems: dict[int, Unreadable]


def parse_column(
    values: np.ndarray,
    read: Callable[[Any], tuple[float, Unit | None]],
    has_decimal_points: Callable[[], bool],
) -> Parsed:
    """Read each value. A column of plain numbers, which most are, is converted at once."""
    if values.dtype.kind in NUMERIC_KINDS:
        return Parsed(values.astype(float), {}, {})
    cells = values.tolist()
    with suppress(TypeError, ValueError):
        text = "\n".join(cells)
        if not _NOT_PLAIN.search(text) and (not _BOTH_WAYS.search(text) or has_decimal_points()):
            return Parsed(np.array([cell or "nan" for cell in cells], float), {}, {})
    parsed, known = Parsed(np.full(len(cells), np.nan), {}, {}), dict[str, tuple[float, Unit | None]]()
    for row, cell in enumerate(cells):
        try:
            if isinstance(cell, str):
                parsed.numbers[row], unit = known.get(cell) or known.setdefault(cell, read(cell))
            else:
                parsed.numbers[row], unit = read(cell)
        except Unreadable as problem:
            parsed.problems[row] = problem
        else:
            if unit:
                parsed.units[row] = unit
    return parsed


def unit_column(columns: Columns, column: str, ours: Unit) -> str | None:
    """Return the column that gives each row's unit: "Height unit", or just "Unit" to the right of the column."""
    own = read_header(column)
    for name in columns.spare():
        header = read_header(name)
        if "unit" not in header.concepts:
            continue
        rest = [word for word in header.words if not word.concepts & {"unit", "filler", "number"}]
        shared = all(word in own.words or word.concepts & own.concepts for word in rest)
        distance = columns.names.index(name) - columns.names.index(column)
        units = [unit_named(as_text(value)) for value in columns.sample(name)]
        if not units or not all(unit and unit.dimension == ours.dimension for unit in units):
            continue
        of_heights = ours.symbol == "m" and all(unit and unit.size <= 1 for unit in units)
        if shared if rest else (distance == 1 or of_heights):
            return name
    return None
