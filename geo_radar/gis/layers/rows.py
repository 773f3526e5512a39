"""The rows of an input layer under their ids. Each is used, or listed with the reason why not."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Self

import numpy as np

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.layers.columns import MAPPED, OWN_NAME, REGISTER, Columns, Match
from geo_radar.gis.layers.formats.request import Warn
from geo_radar.gis.layers.numbers import as_text, as_texts
from geo_radar.gis.layers.record import Record
from geo_radar.gis.layers.table import LeftOut, Table

if TYPE_CHECKING:
    from geo_radar.options.groups import RunOptions

_FEW = 0.05  # a share of bad rows that does not point to a fault of the whole file


class Rows:
    """``drop`` and ``settle_ids`` are for reading. Afterwards, ``only`` and ``leave_out`` return new layers."""

    def __init__(self, table: Table, columns: Columns, options: RunOptions, warn: Warn) -> None:
        self.role = columns.fields.declared.name
        source = getattr(options, self.role)
        file = source if isinstance(source, str) else None
        self.label = file or f"the {self.role} layer"
        self.rows, self.columns, self.options, self.warn = table, columns, options, warn
        self.record = Record(file, len(table) + len(table.left_out), list(table.columns))
        self.record.register = columns.register.name or None
        self.doubted: set[str] = set()
        self._id = columns.match("id") if "id" in columns.fields.by_name else None
        self._numbers = np.arange(1, len(table) + 1)
        self.ids = self._own_ids()
        self._list(table.left_out)

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, row: int, problem: str) -> InputError:
        """Return an error about one feature. ``problem`` gives the cause and the remedy."""
        line = "" if self.rows.lines is None else f" (line {self.rows.lines[row]})"
        return InputError(f"{self.label}, feature '{self.ids[row]}'{line}: {problem}")

    def named(self, marked: np.ndarray) -> str:
        """List the ids of the marked features, for a message."""
        return listing(self.ids[row] for row in np.flatnonzero(marked))

    def tolerates(self, bad_rows: int) -> bool:
        """Whether so many bad values are a warning, not an error: in a register, or if they are few among many."""
        return bool(self.columns.register.name) or bad_rows <= _FEW * len(self)

    def only(self, rows: np.ndarray) -> Self:
        """Return the features at these indices, under the same ids."""
        part = copy.copy(self)
        part._keep(rows)
        return part

    def leave_out(self, marked: np.ndarray, reason: str) -> Self:
        """Return the features that are not marked, and list the others with the reason under "Inputs as read"."""
        self.record.leave_out((self.ids[row] for row in np.flatnonzero(marked)), reason)
        return self.only(np.flatnonzero(~marked))

    def drop(self, reasons: Mapping[int, str]) -> np.ndarray:
        """Leave rows out, with a warning. Each reason completes "left out for". Return the rows that remain."""
        if not reasons:
            return np.arange(len(self))
        if len(reasons) == len(self):
            raise InputError(
                f"No row of {self.label} is left, for {listing(dict.fromkeys(reasons.values()))}: "
                f"{listing(self.ids)}. Check the file."
            )
        self._list(LeftOut(self._place(row), reason) for row, reason in sorted(reasons.items()))
        kept = np.setdiff1d(np.arange(len(self)), list(reasons))
        self._numbers = self._numbers[kept]
        self._keep(kept)
        return kept

    def drop_other_kinds(self) -> None:
        """Leave out what a register lists besides our kind of site: solar farms, say."""
        for name, starts in self.columns.register.only.items():
            if self.role != "points" and (column := self.columns.named(name)):
                self.record.used_columns.add(column)
                kinds = enumerate(map(as_text, self.rows.columns[column]))
                wanted = tuple(starts)
                self.drop(
                    {
                        row: f"the {column} {kind}"
                        for row, kind in kinds
                        if kind and not kind.lower().startswith(wanted)
                    }
                )

    def settle_ids(self) -> None:
        """Name the rows that remain. An id that only a left-out row repeated is unique now."""
        if self._id is None:
            return
        column = self._id.column
        self.record.read("id", column)
        if self._all_named:
            return
        names, self.ids = self._texts_of(self._id), self._own_ids()
        twice = [name for name, count in Counter(names).items() if count > 1 and name]
        if twice and self._id.way in (MAPPED, OWN_NAME) and not self.tolerates(2 * len(twice)):
            raise InputError(
                f"{self.label} has duplicate ids in its field '{column}': {listing(twice)}. Make them unique, "
                f"or name another field with --field {self.role}.id=COLUMN."
            )
        if not self._all_named:
            self.warn(
                f"The field '{column}' of {self.label} is blank or repeated for some features. They are told apart "
                f"by # and their row number: {self.named(np.array(self.ids, object) != np.array(names, object))}."
            )

    def _own_ids(self) -> list[str]:
        names = [] if self._id is None else self._texts_of(self._id)
        self._all_named = len({*names, ""}) == len(self) + 1
        if self._id is None:
            return list(map(str, self._numbers.tolist()))
        if self._all_named:
            return names
        counts, numbered = Counter(names), zip(names, self._numbers.tolist(), strict=True)
        return [name if name and counts[name] == 1 else f"{name}#{number}" for name, number in numbered]

    def _texts_of(self, match: Match) -> list[str]:
        """Where a register's first column is blank, its next ones stand in."""
        texts = as_texts(self.rows.columns[match.column].tolist())
        for other in match.others if match.way == REGISTER else ():
            texts = [
                text or as_text(value) for text, value in zip(texts, self.rows.columns[other], strict=True)
            ]
        return texts

    def _place(self, row: int) -> str:
        """What finds a row in its file: its own id, or else its line."""
        name, number = self.ids[row], self._numbers[row]
        if self._id and not name.endswith(f"#{number}"):
            return name
        place = f"row {number}" if self.rows.lines is None else f"line {self.rows.lines[row]}"
        own = name.removesuffix(f"#{number}") if self._id else ""
        return f"{own} ({place})" if own else place

    def _list(self, rows: Iterable[LeftOut]) -> None:
        """Record left-out rows. Reasons that begin with the same two words share a warning."""
        groups: dict[tuple[str, ...], list[LeftOut]] = {}
        for row in rows:
            self.record.leave_out([row.row], row.reason)
            if not row.expected:
                groups.setdefault(tuple(row.reason.split()[:2]), []).append(row)
        for group in groups.values():
            self.warn(
                f"{self.label} has {counted(len(group), 'row')} left out for "
                f"{listing(dict.fromkeys(row.reason for row in group), 5)}: {listing(row.row for row in group)}."
            )

    def _keep(self, rows: np.ndarray) -> None:
        self.rows, self.ids = self.rows.take(rows), [self.ids[row] for row in rows]
