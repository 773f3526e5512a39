"""Rows as they were read, in plain arrays: a DataFrame would guess at their types, and turn the id 007 into 7."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from pyproj import CRS

NUMERIC_KINDS = "biuf"


class LeftOut(NamedTuple):
    """A row of a file that is no feature. Unless ``expected``, the user is warned of it."""

    row: str
    reason: str
    expected: bool = False


@dataclass(frozen=True)
class Table:
    """A column holds numbers with NaN for blanks, or objects with None. ``lines`` number a text file's rows.

    ``units`` come from a row of them under the header, and ``titles`` are the text above it.
    """

    length: int
    columns: Mapping[str, np.ndarray]
    shapes: np.ndarray | None = None
    crs: CRS | None = None
    lines: np.ndarray | None = None
    left_out: tuple[LeftOut, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    titles: str = ""

    def __len__(self) -> int:
        return self.length

    @property
    def has_shapes(self) -> bool:
        return self.shapes is not None and any(shape is not None for shape in self.shapes)

    def take(self, rows: np.ndarray) -> Table:
        """Return the rows at these indices."""
        return replace(
            self,
            length=len(rows),
            columns={name: values[rows] for name, values in self.columns.items()},
            shapes=None if self.shapes is None else self.shapes[rows],
            lines=None if self.lines is None else self.lines[rows],
        )


def objects(values: Sequence[Any]) -> np.ndarray:
    """Return a column of these values as they are, even if they are lists."""
    return np.fromiter(values, object, len(values))


def from_frame(frame: pd.DataFrame) -> Table:
    """A named index counts as a column. Columns with one name are numbered."""
    indexed = frame.index.name and frame.index.name not in frame.columns
    frame = frame.reset_index(drop=not indexed)
    geometry = getattr(frame, "active_geometry_name", None)
    columns: dict[str, np.ndarray] = {}
    for name, values in frame.items():
        if name != geometry:
            columns[unused_name(str(name), columns)] = _plain(values)
    if geometry is None:
        return Table(len(frame), columns)
    return Table(len(frame), columns, frame.geometry.to_numpy(), frame.crs)


def _plain(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "f" and column.dtype.itemsize < 4:  # no file format has these
        return column.to_numpy(float)
    if column.dtype.kind in NUMERIC_KINDS:
        values = column.to_numpy()
        # Whole numbers beside a blank become floats, which would change the last digits of a long id.
        if values.dtype.kind == column.dtype.kind or (
            values.dtype.kind == "f" and not (abs(values) >= 2**53).any()
        ):
            return values
    return objects([None if blank else value for value, blank in zip(column, column.isna(), strict=True)])


def joined(parts: Sequence[Table]) -> Table:
    """Return the features of tables that share a CRS. A column that one lacks is blank there."""
    columns = {}
    for name in dict.fromkeys(name for part in parts for name in part.columns):
        present = [part.columns[name] for part in parts if name in part.columns]
        blank = np.nan if all(values.dtype.kind in NUMERIC_KINDS for values in present) else None
        columns[name] = np.concatenate([part.columns.get(name, np.full(len(part), blank)) for part in parts])
    shapes = np.concatenate(
        [np.full(len(part), None) if part.shapes is None else part.shapes for part in parts]
    )
    numbered = all(part.lines is not None for part in parts)
    return replace(
        parts[0],
        length=len(shapes),
        columns=columns,
        shapes=shapes,
        lines=np.concatenate([part.lines for part in parts]) if numbered else None,
        left_out=tuple(row for part in parts for row in part.left_out),
        units={name: unit for part in parts for name, unit in part.units.items()},
    )


def from_records(records: Sequence[Mapping[str, Any]]) -> Table:
    """A key that a record lacks is blank there."""
    names = dict.fromkeys(name for record in records for name in record)
    return Table(len(records), {name: objects([record.get(name) for record in records]) for name in names})


def unused_name(name: str, taken: Container[str]) -> str:
    """Return the name, or else the first of name_2, name_3 and so on that is not taken."""
    names = (name if number == 1 else f"{name}_{number}" for number in count(1))
    return next(free for free in names if free not in taken)
