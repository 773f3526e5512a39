"""Reads a longitude or a latitude that may be spread over columns: degrees, minutes, seconds and hemisphere."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from geo_radar.gis.layers.angles import side_named, to_degrees
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.columns import Match
from geo_radar.gis.layers.headers import read_header
from geo_radar.gis.layers.numbers import as_text
from geo_radar.gis.layers.quantities import Parsed, parse_column
from geo_radar.gis.layers.table import objects

_HEMISPHERES = {"lon": "ew", "lat": "ns"}
_NEGATIVE_CONCEPT = {"lon": "west", "lat": "south"}
_PARTS = (("min", "minute", 1 / 60), ("sec", "second", 1 / 3600))
_UNNAMED = re.compile(r"(column|Unnamed:) \d+")


def parse_angles(values: np.ndarray, axis: str, header: str) -> Parsed:
    letter_o = _letter_o(values, header)
    return parse_column(
        values, lambda value: (to_degrees(value, _HEMISPHERES[axis], letter_o), None), lambda: True
    )


def read_degrees(table: Attributes, axis: str, match: Match) -> tuple[np.ndarray, dict[int, str]]:
    """Return the field ``lon`` or ``lat``, and by row what is wrong with it."""
    parsed = parse_angles(table.rows.columns[match.column], axis, match.column)
    degrees, problems = (
        parsed.numbers * (match.unit.size if match.unit else 1),
        table.explain(match.column, parsed),
    )
    size, negative, whole = abs(degrees), np.signbit(degrees), degrees == np.round(degrees)
    used = [match.column]
    for column, share in _sixtieths(table, axis, match.column, whole, known=~np.isnan(degrees)):
        part = _parse_sixtieths(table.rows.columns[column], axis, match.column)
        problems |= {row: why for row, why in table.explain(column, part).items() if whole[row]}
        for row in np.flatnonzero(whole & (abs(part.numbers) > 60)).tolist():
            problems[row] = f"{column} is {part.numbers[row]:g}, which is more than 60. Correct it."
        numbers = np.where(whole, np.nan_to_num(part.numbers), 0)
        size += abs(numbers) * share
        negative |= np.signbit(numbers)
        used.append(column)
    if side := table.column(f"{axis}_side") or _letters_beside(table, axis, used):
        table.record.read(f"{axis}_side", side)
        letters = table.rows.columns[side]
        letter_o = _letter_o(letters, match.column)
        negative |= np.array(
            [side_named(as_text(letter), letter_o) == _HEMISPHERES[axis][1] for letter in letters]
        )
    elif any(_NEGATIVE_CONCEPT[axis] in word.concepts for word in read_header(match.column).words[1:][-1:]):
        negative |= not negative.any()  # "Longitude (°W)"
    size[list(problems)] = np.nan
    return np.where(negative, -size, size), problems


def _letter_o(values: np.ndarray, header: str) -> str:
    """Ost or Ouest? The other letter in the column tells, else the language of its header."""
    letters = set("EW") & set("".join(value for value in values[:1000] if isinstance(value, str)).upper())
    return "e" if letters == {"W"} or (not letters and "o_is_east" in read_header(header).concepts) else "w"


def _parse_sixtieths(values: np.ndarray, axis: str, header: str) -> Parsed:
    """Each may have its sign for minutes or seconds, and the hemisphere."""
    return parse_angles(objects([re.sub("['′’\"″”]", "", as_text(value)) for value in values]), axis, header)


def _sixtieths(
    table: Attributes, axis: str, degrees: str, whole: np.ndarray, known: np.ndarray
) -> Iterator[tuple[str, float]]:
    """Yield the columns of minutes and seconds with their worth: named for the axis, or just after its degrees."""
    columns = table.columns
    if not whole.any() or columns.named(f"{axis}_max"):  # beside that, lat_min is a minimum
        return
    other_axis = "lat" if axis == "lon" else "lon"
    after = _after(table, degrees) if whole[known].all() else []
    for (suffix, concept, share), beside in zip(_PARTS, [*after, None, None], strict=False):
        column = table.column(f"{axis}_{suffix}")
        if not column and beside and _holds_sixtieths(table, axis, beside):
            concepts = read_header(beside).concepts
            if _UNNAMED.fullmatch(beside) or (concept in concepts and other_axis not in concepts):
                column = beside
            elif read_header(beside).is_foreign and _after(table, str(table.column(other_axis))):
                _warn_of_part(table, beside, f"{axis}_{suffix}", f"the {concept}s of '{degrees}'")
        for spare in columns.spare() if not column and whole[known].all() else ():
            if axis in read_header(spare).concepts and _holds_sixtieths(table, axis, spare):
                _warn_of_part(table, spare, f"{axis}_{suffix}", f"the {concept}s of '{degrees}'")
        if not column:
            return
        table.record.read(f"{axis}_{suffix}", column)
        yield column, share


def _after(table: Attributes, column: str) -> list[str]:
    """Return the unused columns that follow one."""
    names = table.columns.names
    return list(takewhile(set(table.columns.spare()).__contains__, names[names.index(column) + 1 :]))


def _warn_of_part(table: Attributes, column: str, field: str, meaning: str) -> None:
    table.warn(
        f"The column '{column}' of {table.label} is not used, but may hold {meaning}. If so, write "
        f'--field "{field}={column}".'
    )


def _holds_sixtieths(table: Attributes, axis: str, column: str) -> bool:
    numbers = _parse_sixtieths(objects(table.columns.sample(column)), axis, column).numbers
    return len(numbers) > 0 and bool((abs(numbers) <= 60).all())


def _letters_beside(table: Attributes, axis: str, used: list[str]) -> str | None:
    """Return a column of hemispheres next to the angle's, unless its name says that it is something else."""
    columns = table.columns
    places = [columns.names.index(column) for column in used]
    for at in (max(places) + 1, min(places) - 1):
        if 0 <= at < len(columns.names) and (name := columns.names[at]) in columns.spare():
            header = read_header(name)
            if (
                _UNNAMED.fullmatch(name)
                or len(name) <= 4
                or ("side" in header.concepts and not header.is_foreign)
            ):
                sides = {side_named(as_text(value)) for value in columns.sample(name)}
                if sides and sides <= set(_HEMISPHERES[axis]):
                    return name
    return None
