"""A layer's attributes: finds fields under the user's names, and reads their values with care."""

from __future__ import annotations

import copy
import math
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from geo_radar.errors import InputError, counted, listing, suggestion
from geo_radar.gis.layers.csv_and_excel import Warn, column_key
from geo_radar.gis.layers.numbers import Decimal, Unreadable, decimal_marks, is_blank, to_degrees, to_number
from geo_radar.gis.layers.record import Record
from geo_radar.gis.layers.status import EXISTING, GONE, meaning
from geo_radar.gis.layers.table import Table
from geo_radar.options.declare import LayerField, Parameter
from geo_radar.options.fields import POSITION_FIELDS

if TYPE_CHECKING:
    from geo_radar.options.groups import RunOptions

_SHAPEFILE_LETTERS = 10
_UNITS = {"m": "m", "km": "km", "deg": "°", "mw": "mw", "s": "s", "h": "h"}


def spellings(field: LayerField) -> list[str]:
    names = [field.name, *field.aliases]
    return list(dict.fromkeys([*names, *(name[:_SHAPEFILE_LETTERS].strip("_") for name in names)]))


def known_keys(declared: Parameter, options: RunOptions) -> set[str]:
    """Every column key that may mean something in this layer."""
    fields = (*declared.fields, *POSITION_FIELDS)
    return {key for field in fields for key in spellings(field)} | set(
        map(column_key, options.field.values())
    )


class Attributes:
    """The rows of an input layer. Errors name the file and the feature."""

    def __init__(self, table: Table, declared: Parameter, options: RunOptions, warn: Warn) -> None:
        source = getattr(options, declared.name)
        self.role = declared.name
        self.label = os.fspath(source) if isinstance(source, str | os.PathLike) else f"the {self.role} layer"
        self.rows = table
        self.warn = warn
        self._options = options
        self._fields = {field.name: field for field in (*POSITION_FIELDS, *declared.fields)}
        self._columns = {column_key(name): name for name in reversed(list(table.columns))}
        self.record = Record(source if isinstance(source, str) else None, len(table), list(table.columns))
        self._row_ids = [str(row + 1) for row in range(len(table))]
        self.ids = self._read_ids() if "id" in self._fields else self._row_ids
        if "status" in self._fields:
            self._leave_out_gone()

    def __len__(self) -> int:
        return len(self.rows)

    def only(self, rows: np.ndarray) -> Self:
        """Return the features at these indices, under the same ids."""
        part = copy.copy(self)
        part._keep(rows)
        return part

    def leave_out(self, marked: np.ndarray, reason: str) -> Self:
        """Return the features that are not marked, and list the others with the reason under "Inputs as read"."""
        self.record.leave_out((self.ids[row] for row in np.flatnonzero(marked)), reason)
        return self.only(np.flatnonzero(~marked))

    def existing(self, blank: np.ndarray | bool = False) -> np.ndarray:
        """Mark what exists or is consented. The rest is proposed, as what is gone was left out on reading.

        ``blank`` says whether features without a status exist.
        """
        texts = self.texts("status")
        exists = {text: meaning(text).status == EXISTING for text in set(texts) if text}
        return np.where([not text for text in texts], blank, [exists.get(text, False) for text in texts])

    def _keep(self, rows: np.ndarray) -> None:
        self.rows, self.ids = self.rows.take(rows), [self.ids[row] for row in rows]

    def _leave_out_gone(self) -> None:
        texts = np.array(self.texts("status"), object)
        said = {text: meaning(text) for text in dict.fromkeys(texts) if text}
        if unsure := [f"'{text}' as {its.status}" for text, its in said.items() if not its.sure]:
            self.warn(f"{self.label} has statuses that are unknown or unclear. It counts {listing(unsure)}.")
        if not (dead := [text for text, its in said.items() if its.status == GONE]):
            return
        gone = np.isin(texts, dead)
        if gone.all():
            raise InputError(f"Every row of {self.label} is gone, by its status: {listing(dead)}. Check it.")
        self.warn(
            f"{self.label} has {counted(int(gone.sum()), 'row')} left out as gone, by the status "
            f"{listing(dead)}: {self.named(gone)}."
        )
        for text in dead:
            self.record.leave_out((self.ids[row] for row in np.flatnonzero(texts == text)), f"status {text}")
        self.rows, self.ids = self.rows.take(np.flatnonzero(~gone)), np.array(self.ids)[~gone].tolist()

    def error(self, row: int, problem: str) -> InputError:
        """Return an error about one feature. ``problem`` gives the cause and the remedy."""
        line = "" if self.rows.lines is None else f" (line {self.rows.lines[row]})"
        ids = getattr(self, "ids", self._row_ids)
        return InputError(f"{self.label}, feature '{ids[row]}'{line}: {problem}")

    def column(self, field: str) -> str | None:
        """Return the user's name for a field, if the layer has it with any value. It need not be declared."""
        mapping = {key.lower(): name for key, name in self._options.field.items()}
        if name := mapping.get(f"{self.role}.{field}"):
            if column_key(name) not in self._columns:
                raise InputError(
                    f"{self.label} has no field '{name}', which --field names for {field}."
                    f"{suggestion(name, self._columns)} Its fields: {listing(self.rows.columns, 20)}."
                )
            return self._columns[column_key(name)]
        keys = [column_key(mapping[field])] if field in mapping else []
        keys += spellings(self._fields.get(field) or LayerField(field, ""))
        joined = {key.replace("_", ""): name for key, name in self._columns.items()}
        present = (self._columns.get(key) or joined.get(key.replace("_", "")) for key in keys)
        return next(
            (name for name in present if name and not all(map(is_blank, self.rows.columns[name]))), None
        )

    def require(self, *fields: str) -> None:
        for field in fields:
            if self.column(field) is None:
                raise InputError(
                    f"{self.label} has no values for the field '{field}'. Add it, or name its column with "
                    f"--field {field}=COLUMN. Its fields: {listing(self.rows.columns, 20)}."
                )

    def texts(self, field: str) -> list[str]:
        """Return a field as trimmed text, with "" for blanks."""
        column = self.column(field)
        if column is None:
            return [""] * len(self)
        self.record.read(field, column)
        return list(map(_text, self.rows.columns[column].tolist()))

    def choices(self, field: str, allowed: Sequence[str]) -> list[str]:
        """Return a field whose values come from a list, in any case. A blank is the first of them."""
        values = [text.lower() or allowed[0] for text in self.texts(field)]
        for row, value in enumerate(values):
            if value not in allowed:
                raise self.error(row, f"{field} is '{value}'. Use one of: {', '.join(allowed)}.")
        return values

    def numbers(self, field: str, *, strict: bool = True) -> np.ndarray:
        """Return a field as floats, with NaN for blanks; unless ``strict``, also for what is unreadable."""
        column = self.column(field)
        if column is None:
            return np.full(len(self), np.nan)
        values = self.rows.columns[column]
        self._warn_if_unit_cut_off(field, column)
        self.record.read(field, column, _UNITS.get(field.rpartition("_")[2]))
        if values.dtype.kind in "iuf":
            return values.astype(float)
        decimal, unit = self._decimal(values), _UNITS.get(field.rpartition("_")[2], "")
        return self._parse(column, lambda value: to_number(value, decimal, unit), strict)

    def degrees(self, field: str) -> np.ndarray:
        """Return the field ``lon`` or ``lat``."""
        self.record.read(field, str(self.column(field)), "°")
        hemispheres = "ew" if field == "lon" else "ns"
        return self._parse(str(self.column(field)), lambda value: to_degrees(value, hemispheres), True)

    def setting(self, name: str, *, warn_default: np.ndarray | bool = False) -> np.ndarray:
        """Return each feature's value of an option: its own field, within the option's bounds, else the option.

        For the features that ``warn_default`` marks, falling back on the option's default is a warning.
        """
        values = self.numbers(name)
        bounds = {key: getattr(rule, key) for rule in type(self._options).model_fields[name].metadata
                  for key in ("gt", "ge", "lt", "le") if hasattr(rule, key)}  # fmt: skip
        self.check_range(name, values, **bounds)
        blank, fallback = np.isnan(values), getattr(self._options, name)
        if fallback is not None and blank.any():
            self.record.defaulted(name, fallback)
        if fallback is not None and not self._options.given(name) and (assumed := blank & warn_default).any():
            self.warn(
                f"No {name} is given for {self.named(assumed)} in {self.label}, so {fallback:g} is assumed."
            )
        return np.where(blank, math.nan if fallback is None else fallback, values)

    def check_range(self, field: str, values: np.ndarray, **bounds: float) -> None:
        """Raise for the first value that is infinite, or outside ``gt``, ``ge``, ``lt`` or ``le``."""
        rules = {
            "gt": (np.less_equal, "above"),
            "ge": (np.less, "at least"),
            "lt": (np.greater_equal, "below"),
            "le": (np.greater, "at most"),
        }
        wrong = np.isinf(values)
        for key, bound in bounds.items():
            wrong |= rules[key][0](values, bound)
        if wrong.any():
            row = int(np.argmax(wrong))
            wanted = " and ".join(f"{rules[key][1]} {bound:g}" for key, bound in bounds.items()) or "finite"
            raise self.error(
                row, f"{field} is {values[row]:g}, but must be {wanted}. Check the value and its unit."
            )

    def named(self, marked: np.ndarray) -> str:
        """List the ids of the marked features, for a message."""
        return listing(self.ids[row] for row in np.flatnonzero(marked))

    def _warn_if_unit_cut_off(self, field: str, column: str) -> None:
        """In a shapefile, antenna_elev_ft and antenna_elev_m are both antenna_el."""
        declared, key = self._fields.get(field), column_key(column)
        mapped = key in map(column_key, self._options.field.values())
        if declared and not mapped and key not in (*spellings(LayerField(field, "")), *declared.aliases):
            cut = [
                alias
                for alias in declared.aliases
                if alias.startswith(key) and alias.rpartition("_")[2] in _UNITS
            ]
            if cut:
                self.warn(f"The field '{column}' of {self.label} is read as {cut[0]}. Check its unit.")

    def _parse(self, column: str, read: Callable[[Any], float], strict: bool) -> np.ndarray:
        numbers = np.full(len(self), np.nan)
        for row, value in enumerate(self.rows.columns[column].tolist()):
            try:
                numbers[row] = read(value)
            except Unreadable as reason:
                if strict:
                    raise self.error(row, f"{column} is '{value}', {reason}.") from None
        return numbers

    def _decimal(self, values: Iterable[Any]) -> Decimal | None:
        """Judge the decimal mark by the column, else by the whole table. With no sign of commas, it is a point."""
        if self._options.decimal:
            return self._options.decimal
        marks = decimal_marks(values) or self._table_marks
        if not marks and not any("," in value for value in values if isinstance(value, str)):
            return "point"
        return next(iter(marks)) if len(marks) == 1 else None

    @cached_property
    def _table_marks(self) -> set[Decimal]:
        columns = filter(None, (self.column(field.name) for field in self._fields.values() if field.numeric))
        return decimal_marks(value for column in columns for value in self.rows.columns[column])

    def _read_ids(self) -> list[str]:
        column, ids = self.column("id"), self.texts("id")
        if column is None:
            return self._row_ids
        twice = [name for name, count in Counter(ids).items() if count > 1 and name]
        if twice and (column_key(column) == "id" or column in self._options.field.values()):
            raise InputError(
                f"{self.label} has duplicate ids in its field '{column}': {listing(twice)}. Make them unique, "
                f"or name another field with --field {self.role}.id=COLUMN."
            )
        if not twice and all(ids):
            return ids
        self.warn(
            f"The field '{column}' of {self.label} is blank or repeated for some features. They are told apart "
            "by # and their row number."
        )
        repeated = set(twice)
        return [name if name and name not in repeated else f"{name}#{row}" for row, name in enumerate(ids, 1)]


def _text(value: Any) -> str:
    if not isinstance(value, str) and is_blank(value):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()
