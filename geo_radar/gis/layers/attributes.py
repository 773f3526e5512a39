"""A layer's fields, found under the user's names and read in their units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.layers.columns import MAPPED, WORDS, Match
from geo_radar.gis.layers.doubts import assumptions, other_candidates, passed_over, remedy, suspects
from geo_radar.gis.layers.headers import read_header
from geo_radar.gis.layers.meanings import meaning_of
from geo_radar.gis.layers.numbers import Ambiguous, Decimal, as_text, decimal_marks, is_blank, to_quantity
from geo_radar.gis.layers.quantities import Parsed, parse_column, unit_column
from geo_radar.gis.layers.rows import Rows
from geo_radar.gis.layers.status import EXISTING, GONE, PROPOSED, Meaning, is_status, meaning
from geo_radar.gis.layers.units import Unit, unit_named
from geo_radar.gis.layers.vocabulary import words

_USUAL_UNITS = ("m", "deg", "dB", "K")  # which a column that states none is taken to have, without a word
_RULES = {
    "gt": (np.less_equal, "above"),
    "ge": (np.less, "at least"),
    "lt": (np.greater_equal, "below"),
    "le": (np.greater, "at most"),
}


class Attributes(Rows):
    """The rows of an input layer with their fields. Errors name the file and the feature."""

    def column(self, field: str) -> str | None:
        """Return the user's name for a field, if the layer has it with any value. It need not be declared."""
        match = self.columns.match(field)
        return match.column if match else None

    def require(self, *fields: str) -> None:
        for field in fields:
            if self.column(field) is None:
                likely = suspects(self.columns, field)
                guess = f" It may be '{likely[0]}'." if likely else ""
                raise InputError(
                    f"{self.label} has no values for the field '{field}'. Add it, or name its column with "
                    f"--field {field}=COLUMN.{guess} Its fields: {listing(self.rows.columns, 20)}."
                )

    def texts(self, field: str) -> list[str]:
        """Return a field as trimmed text, with "" for blanks."""
        match = self._use(field)
        if match is None:
            return [""] * len(self)
        self.record.read(field, match.column)
        return self._texts_of(match)

    def choices(self, field: str, allowed: Sequence[str]) -> list[str]:
        """Return a field whose values come from a list, in any case. A blank is the first of them."""
        values = [text.lower() or allowed[0] for text in self.texts(field)]
        for row, value in enumerate(values):
            if value not in allowed:
                raise self.error(row, f"{field} is '{value}'. Use one of: {', '.join(allowed)}.")
        return values

    def existing(self, blank: np.ndarray | bool = False) -> np.ndarray:
        """Mark what exists or is consented. The rest is proposed, as what is gone was left out on reading.

        ``blank`` says whether features without a status exist.
        """
        texts, meanings = self._statuses()
        if blank is False and not all(texts):
            self.record.defaulted("status", PROPOSED)
        exists = [bool(text) and meanings[text].status == EXISTING for text in texts]
        return np.where([not text for text in texts], blank, np.array(exists, bool))

    def numbers(self, field: str, *, strict: bool = True) -> np.ndarray:
        """Return a field as floats in its own unit, with NaN for blanks; unless ``strict``, also for nonsense."""
        match = self._use(field)
        if match is None:
            return np.full(len(self), np.nan)
        parsed = self.parse(match.column, meaning_of(field).unit)
        problems = self.explain(match.column, parsed)
        if strict and problems:
            if not self.tolerates(len(problems)):
                raise self.error(*next(iter(problems.items())))
            self._warn_of_blanked(field, np.isin(np.arange(len(self)), list(parsed.problems)), "no number")
        self._warn_of_gaps(field, match, np.isnan(parsed.numbers))
        return self._converted(field, match, parsed)

    def setting(self, name: str, *, warn_default: np.ndarray | bool = False) -> np.ndarray:
        """Return each feature's value of an option: its own field, within the option's bounds, else the option.

        For the features that ``warn_default`` marks, falling back on the option's default is a warning.
        """
        values = self.numbers(name)
        rules = type(self.options).model_fields[name].metadata
        bounds = {key: getattr(rule, key) for rule in rules for key in _RULES if hasattr(rule, key)}
        wrong, wanted = _out_of_range(values, bounds)
        if wrong.any() and self.tolerates(int(wrong.sum())):
            self._warn_of_blanked(name, wrong, f"not {wanted}")
            values[wrong] = np.nan
        self.check_range(name, values, **bounds)
        blank, fallback = np.isnan(values), getattr(self.options, name)
        if fallback is not None and blank.any():
            self.record.defaulted(name, fallback)
            if not self.options.given(name) and (assumed := blank & warn_default).any():
                self.warn(
                    f"No {name} is given for {self.named(assumed)} in {self.label}, so {fallback:g} is assumed."
                    f"{other_candidates(self.columns, name)}"
                )
        return np.where(blank, math.nan if fallback is None else fallback, values)

    def check_range(self, field: str, values: np.ndarray, **bounds: float) -> None:
        """Raise for the first value that is infinite, or outside ``gt``, ``ge``, ``lt`` or ``le``."""
        wrong, wanted = _out_of_range(values, bounds)
        if wrong.any():
            row = int(np.argmax(wrong))
            source = "" if self.column(field) in (None, field) else f" in the column '{self.column(field)}'"
            raise self.error(
                row,
                f"{field} is {values[row]:g}, but must be {wanted}. Check the value{source} and its unit.",
            )

    def parse(self, column: str, ours: Unit | None) -> Parsed:
        """Return a column's numbers as they are written."""
        values = self.rows.columns[column]
        decimal = cache(lambda: self._decimal(values))
        return parse_column(
            values, lambda value: to_quantity(value, decimal(), ours), lambda: decimal() == "point"
        )

    def explain(self, column: str, parsed: Parsed) -> dict[int, str]:
        """Return, by row, why a value is no number. Raise for one that can be read in two ways."""
        values, problems = self.rows.columns[column], {}
        for row, why in parsed.problems.items():
            problems[row] = f"{column} is '{values[row]}', {why}."
            if isinstance(why, Ambiguous):
                raise self.error(row, problems[row])
        return problems

    def leave_out_gone(self) -> None:
        """Leave out what is refused, withdrawn or closed, and name the statuses that are unknown."""
        texts, meanings = self._statuses()
        if unsure := [f"'{text}' as {its.status}" for text, its in meanings.items() if not its.sure]:
            self.warn(f"{self.label} has statuses that are unknown or unclear. It counts {listing(unsure)}.")
        dead = {text for text, its in meanings.items() if its.status == GONE}
        self.drop(
            {row: f"the status {text}" for row, text in enumerate(texts) if text in dead} if dead else {}
        )
        match = self.columns.match("status")
        for other in match.others if match and match.way != MAPPED else ():
            values = list(map(as_text, self.rows.columns[other]))
            dead = {text for text in set(values) if is_status(text) and meaning(text).status == GONE}
            if dead:
                rows = self.named(np.isin(values, list(dead)))
                self.warn(
                    f"The status of {self.label} is read from '{self.column('status')}', but by '{other}' these are "
                    f"gone: {rows}. For that, {remedy(self.columns, 'status', other)}."
                )

    def _statuses(self) -> tuple[list[str], dict[str, Meaning]]:
        """Return each feature's status as it is written, and what each means."""
        texts, register = self.texts("status"), self.columns.register
        for name, status in register.marks.items():
            if column := self.columns.named(name):
                marked = zip(texts, self.rows.columns[column], strict=True)
                texts = [text or ("" if is_blank(mark) else status) for text, mark in marked]
        blanks = {text for text in set(texts) if is_blank(text)} - {""}
        texts = ["" if text in blanks else text for text in texts] if blanks else texts
        return texts, {
            text: meaning(register.statuses.get(text, text)) for text in dict.fromkeys(texts) if text
        }

    def _use(self, field: str) -> Match | None:
        """Return a field's column, and say what is doubtful about it or about having none."""
        match = self.columns.match(field)
        if field not in self.doubted:
            self.doubted.add(field)
            doubts = (
                assumptions(self.columns, field, match, self.label)
                if match
                else passed_over(self.columns, field, self.label)
            )
            for doubt in doubts:
                self.warn(doubt)
        return match

    def _converted(self, field: str, match: Match, parsed: Parsed) -> np.ndarray:
        numbers, ours = parsed.numbers, meaning_of(field).unit
        if ours is None:
            self.record.read(field, match.column)
            return numbers
        units = dict(parsed.units)
        if not match.unit and (column := unit_column(self.columns, match.column, ours)):
            self.record.used_columns.add(column)
            stated = (unit_named(as_text(value)) for value in self.rows.columns[column])
            units = {
                row: unit for row, unit in enumerate(stated) if unit and unit.dimension == ours.dimension
            } | units
        bare = ~np.isnan(numbers)
        bare[list(units)] = False
        if not match.unit and (small := meaning_of(field).small) and (unit := unit_named(small["unit"])):
            units |= dict.fromkeys(np.flatnonzero(bare & (numbers < small["below"])).tolist(), unit)
            bare[list(units)] = False
        elif not match.unit and bare.any():
            self._warn_of_bare_numbers(field, match, ours, set(units.values()))
        sizes = np.full(len(numbers), (match.unit or ours).size)
        sizes[list(units)] = [unit.size for unit in units.values()]
        used = {*units.values(), *([match.unit or ours] if bare.any() or not units else [])}
        self.record.read(field, match.column, ", ".join(sorted(unit.symbol for unit in used)))
        with np.errstate(over="ignore"):
            return numbers * (sizes / ours.size)

    def _warn_of_bare_numbers(self, field: str, match: Match, ours: Unit, stated: set[Unit]) -> None:
        in_titles = {unit_named(word) for word in words(self.rows.titles) if len(word) > 1}
        if others := sorted(unit.symbol for unit in stated - {ours}):
            cause = f"has values in {listing(others)}, and others without a unit"
        elif ours.symbol == "m" and unit_named("ft") in in_titles:
            cause = "states no unit, though the title speaks of feet"
        elif match.way == WORDS and ours.symbol not in _USUAL_UNITS:
            cause = "states no unit"
        else:
            return
        self.warn(
            f"The column '{match.column}' of {self.label} {cause}. Bare numbers are read as {ours.symbol}. For another "
            f'unit, write --field "{self.role}.{field}={match.column}:UNIT".'
        )

    def _warn_of_blanked(self, field: str, marked: np.ndarray, fault: str) -> None:
        self.warn(
            f"{self.label} has {counted(int(marked.sum()), 'row')} whose '{self.column(field)}' is {fault}, and "
            f"counts as blank: {self.named(marked)}."
        )

    def _warn_of_gaps(self, field: str, match: Match, blank: np.ndarray) -> None:
        """Tables that were pasted together may spell a column in two ways."""
        for other in match.others if blank.any() else ():
            hidden = blank & np.array([not is_blank(value) for value in self.rows.columns[other]], bool)
            if hidden.any() and not read_header(other).measures_other_than(meaning_of(field).unit):
                self.warn(
                    f"{field} is read from '{match.column}' of {self.label}, which is blank where '{other}' has a "
                    f"value: {self.named(hidden)}. Put the values in one column."
                )

    def _decimal(self, values: np.ndarray) -> Decimal | None:
        """Judge the decimal mark by the column, else by the whole table. With no sign of commas, it is a point."""
        if decimal := self.options.decimal:
            return decimal
        marks = decimal_marks(values) or self._table_marks
        if len(marks) == 1:
            return next(iter(marks))
        has_commas = marks or any("," in value for value in values if isinstance(value, str))
        return self.columns.register.decimal if has_commas else "point"

    @cached_property
    def _table_marks(self) -> set[Decimal]:
        fields = self.columns.fields.by_name.values()
        columns = filter(None, (self.column(field.name) for field in fields if field.numeric))
        return decimal_marks(value for column in columns for value in self.rows.columns[column])


def _out_of_range(values: np.ndarray, bounds: dict[str, float]) -> tuple[np.ndarray, str]:
    """Mark the values that break the bounds, and say what they should be."""
    wrong = np.isinf(values)
    for key, bound in bounds.items():
        wrong |= _RULES[key][0](values, bound)
    return wrong, " and ".join(f"{_RULES[key][1]} {bound:g}" for key, bound in bounds.items()) or "finite"
