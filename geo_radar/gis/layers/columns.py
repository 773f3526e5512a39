"""Finds which column holds each field, and in which unit. It needs only the names and a few rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

from geo_radar.errors import InputError, listing
from geo_radar.gis.layers.angles import side_named, split_pair, to_degrees
from geo_radar.gis.layers.headers import LONGEST_HEADER, read_header
from geo_radar.gis.layers.meanings import meaning_of
from geo_radar.gis.layers.numbers import Unreadable, as_text, is_blank, to_quantity
from geo_radar.gis.layers.registers import Register, register_of, registers
from geo_radar.gis.layers.status import is_status
from geo_radar.gis.layers.units import Unit, symbols, unit_named
from geo_radar.gis.layers.vocabulary import squeezed
from geo_radar.options.declare import LayerField, Parameter
from geo_radar.options.fields import POSITION_FIELDS, every_radar_field

MAPPED, OWN_NAME, REGISTER, ALIAS, WORDS = range(5)  # how a column was found, the surest way first
_SHAPEFILE_LETTERS = 10
_SAMPLE = 200


@dataclass(frozen=True)
class Match:
    """``unit`` is None unless it is stated. ``others`` are more columns that were found for the field."""

    column: str
    unit: Unit | None
    way: int
    others: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fields:
    """The fields of one layer, and the entries of the option ``field`` that may be meant for it."""

    declared: Parameter
    mapping: Mapping[str, str]

    @cached_property
    def by_name(self) -> dict[str, LayerField]:
        """A radar's columns mean the same in every tool, so those that only others read are known too."""
        own = {field.name: field for field in (*POSITION_FIELDS, *self.declared.fields)}
        return own | {
            field.name: field for field in every_radar_field() if "mast_m" in own and field.name not in own
        }

    def mapped(self, name: str) -> tuple[str | None, bool]:
        """Return what the user wrote for a field, and whether for this layer alone."""
        entries = {key.lower(): text for key, text in self.mapping.items()}
        scoped = entries.get(f"{self.declared.name}.{name}")
        return scoped or entries.get(name), bool(scoped)

    def sureness(self, cell: str, *, by_words: bool = True) -> int:
        """How surely a cell is a header: 3 if the user names it, 2 if it is a known name, 1 by its words, or 0."""
        if not cell or len(cell) > LONGEST_HEADER:
            return 0
        if (sureness := self._names.get(squeezed(cell), 0)) or not by_words:
            return sureness
        header = read_header(cell)
        return int(
            any(meaning_of(name).name_in(header) for name in self.by_name if not name.endswith("_side"))
        )

    @cached_property
    def _names(self) -> dict[str, int]:
        names = [name for field in self.by_name.values() for name in spellings(field)]
        listed = [text for one in registers() for name in self.by_name for text in one.columns_of(name)]
        weights = ((names, 2), (listed, 2), (self.mapping.values(), 3))
        found = {
            squeezed(form): weight
            for texts, weight in weights
            for text in texts
            for form in (text, _unitless(text))
        }
        return found | {"": 0}


class Columns:
    """The columns of a table, recognised. ``units`` are those of a row of units under the header."""

    def __init__(
        self, values: Mapping[str, Any], fields: Fields, units: Mapping[str, str] | None = None
    ) -> None:
        self.fields, self.names = fields, list(values)
        self.register: Register = register_of(values)
        self._values, self._by_key = values, {squeezed(name): name for name in reversed(self.names)}
        listed = (
            text.rpartition(":") for name in self.register.columns for text in self.register.columns_of(name)
        )
        self._units = {self.named(column): unit for column, _, unit in listed if column} | dict(units or {})
        self._samples: dict[str, list[Any]] = {}
        self._matches = {name: self._by_name(field) for name, field in fields.by_name.items()}
        # Any name may be an id, and a bare "Height" is the last guess for a tip, so these choose last.
        for name in sorted(self._matches, key=lambda name: (name == "id", name == "tip_m")):
            self._matches[name] = self._with_words(fields.by_name[name], self._matches[name])

    def match(self, name: str) -> Match | None:
        """Return the column of a field, which need not be declared."""
        if name not in self._matches:
            self._matches[name] = self._by_name(LayerField(name, ""))
        return self._matches[name]

    def named(self, name: str) -> str | None:
        """Return the column of this name, in any case and punctuation."""
        return name if name in self._values else self._by_key.get(squeezed(name) or name)

    def spare(self) -> list[str]:
        """Return the columns that no field takes."""
        taken = {match.column for match in self._matches.values() if match}
        return [name for name in self.names if name not in taken]

    def sample(self, column: str) -> list[Any]:
        """Return a column's first values that are not blank."""
        if column not in self._samples:
            filled = (value for value in self._values[column] if not is_blank(value))
            self._samples[column] = list(islice(filled, _SAMPLE))
        return self._samples[column]

    def unit(self, column: str, ours: Unit | None) -> Unit | None:
        """Return the unit that a column states, if it is of the dimension of ``ours``."""
        stated = unit_named(self._units.get(column, ""))
        return (
            stated
            if stated and ours and stated.dimension == ours.dimension
            else read_header(column).unit(ours)
        )

    def fits(self, column: str, name: str) -> bool:
        """Whether most of a column's values could be the field's."""
        values = self.sample(column)
        if name == "status":  # "State" may be Colorado
            return bool(values) and ("status" in read_header(column).concepts or any(map(is_status, values)))
        if name == "id":
            ids = set(map(as_text, self._values[column]))
            return len(ids) == len(self._values[column]) and "" not in ids
        return 2 * sum(self._could_be(value, column, name) for value in values) >= max(len(values), 1)

    def split_unit(self, text: str, name: str) -> tuple[str | None, Unit | None]:
        """Return the column that COLUMN or COLUMN:UNIT names, and that unit."""
        head, _, tail = text.rpartition(":")
        column, ours = self.named(head) if head else None, meaning_of(name).unit
        if column is None or text in self._values or (not unit_named(tail) and self.named(text)):
            return self.named(text), None
        if not (unit := unit_named(tail)) or not ours or unit.dimension != ours.dimension:
            remedy = (
                f"Use one of: {listing(symbols(ours.dimension), 20)}." if ours else "That field has none."
            )
            raise InputError(f"The option field (--field) gives {name} the unit '{tail}'. {remedy}")
        return column, unit

    def _by_name(self, field: LayerField) -> Match | None:
        ours, (text, scoped) = meaning_of(field.name).unit, self.fields.mapped(field.name)
        ways = [(MAPPED, [text] if text else []), (OWN_NAME, [field.name])]
        ways += [(REGISTER, self.register.columns_of(field.name)), (ALIAS, spellings(field))]
        for way, texts in ways:
            found = (
                self.split_unit(each, field.name) if way in (MAPPED, REGISTER) else (self.named(each), None)
                for each in texts
            )
            usable = [
                (column, unit)
                for column, unit in found
                if column and (self.sample(column) or (scoped and way == MAPPED))
            ]
            if usable:
                column, unit = usable[0]
                others = tuple(other for other, _ in usable[1:] if other != column)
                return Match(column, unit or self.unit(column, ours), way, others)
        return None

    def _with_words(self, field: LayerField, match: Match | None) -> Match | None:
        if match and (match.way == MAPPED or field.name == "id"):
            return match
        found = [column for column in self._by_words(field) if self.fits(column, field.name)]
        if match:
            return replace(match, others=tuple(dict.fromkeys((*match.others, *found))))
        ours = meaning_of(field.name).unit
        return Match(found[0], self.unit(found[0], ours), WORDS, tuple(found[1:])) if found else None

    def _by_words(self, field: LayerField) -> Iterator[str]:
        """Yield the spare columns that have the field's name with another unit, or words that mean it."""
        meaning, ranked = meaning_of(field.name), []
        ours = meaning.unit
        for column in self.spare():
            header, unit = read_header(column), self.unit(column, ours)
            if name := meaning.name_in(header):
                rank = meaning.names.index(name)
            elif ours and (unit or not meaning.names) and header.stem(ours) in stems(field):
                rank = -1
            else:
                continue
            if not header.measures_other_than(ours):
                ranked.append((rank, unit != ours, column))
        return (column for *_, column in sorted(ranked, key=lambda entry: entry[:2]))

    def _could_be(self, value: Any, column: str, name: str) -> bool:
        meaning = meaning_of(name)
        if name == "coordinates":
            return split_pair(value) is not None
        if name.endswith("_side"):
            return side_named(str(value)) is not None
        if name in self.fields.by_name and not self.fields.by_name[name].numeric:
            return True
        try:
            if name in ("lon", "lat"):
                return abs(to_degrees(value, "ew" if name == "lon" else "ns")) <= 360
            number, unit = to_quantity(value, "point", meaning.unit)
        except Unreadable:
            return False
        if meaning.unit and (unit := unit or self.unit(column, meaning.unit)):
            number *= unit.size / meaning.unit.size
        return meaning.within[0] <= number <= meaning.within[1]


def spellings(field: LayerField) -> list[str]:
    names = [field.name, *field.aliases]
    return list(dict.fromkeys([*names, *(name[:_SHAPEFILE_LETTERS].strip("_") for name in names)]))


def stems(field: LayerField) -> set[str]:
    """Return the field's name and aliases without their unit, squeezed."""
    ours = meaning_of(field.name).unit
    return {read_header(name).stem(ours) for name in (field.name, *field.aliases)} - {""}


def _unitless(text: str) -> str:
    head, _, tail = text.rpartition(":")
    return head if head and unit_named(tail) else text
