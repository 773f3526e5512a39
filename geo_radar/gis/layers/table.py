"""Rows as they were read, in plain arrays: a DataFrame would guess at their types, and turn the id 007 into 7."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from pyproj import CRS

NUMERIC_KINDS = "biuf"


@dataclass(frozen=True)
class Table:
    """A column holds numbers with NaN for blanks, or objects with None. ``lines`` number a text file's rows."""

    length: int
    columns: Mapping[str, np.ndarray]
    shapes: np.ndarray | None = None
    crs: CRS | None = None
    lines: np.ndarray | None = None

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
    """A named index counts as a column. Of columns with one name, the first is kept."""
    indexed = frame.index.name and frame.index.name not in frame.columns
    frame = frame.reset_index(drop=not indexed)
    geometry = getattr(frame, "active_geometry_name", None)
    columns: dict[str, np.ndarray] = {}
    for name, values in frame.items():
        if name != geometry:
            columns.setdefault(str(name), _plain(values))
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
    return Table(len(shapes), columns, shapes, parts[0].crs)
