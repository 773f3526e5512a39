"""Makes geometry of a table's columns."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import WGS84, horizontal, metres_per_unit, parse_crs, transform
from geo_radar.gis.layers.angles import split_pair
from geo_radar.gis.layers.attributes import Attributes
from geo_radar.gis.layers.columns import MAPPED, WORDS, Match
from geo_radar.gis.layers.degree_columns import parse_angles, read_degrees
from geo_radar.gis.layers.doubts import assumptions, suspects
from geo_radar.gis.layers.headers import read_header
from geo_radar.gis.layers.numbers import as_text, is_blank
from geo_radar.gis.layers.quantities import Parsed
from geo_radar.gis.layers.table import objects
from geo_radar.gis.layers.units import unit_of

_EPSG_IN_HEADER = re.compile(r"epsg\D{0,2}(\d{4,5})", re.IGNORECASE)


class Positions(NamedTuple):
    """``problems`` say, by row, why a position could not be read. ``crs`` is None if the table does not tell."""

    shapes: Any
    crs: CRS | None
    problems: dict[int, str]


def read_positions(table: Attributes) -> Positions:
    """Take the columns that are surest: longitude and latitude, x and y, WKT, or both angles in one."""
    has_crs = table.options.crs or table.columns.register.crs or table.column("epsg")
    ways = []
    for reader, fields in (
        (_angles, ("lon", "lat")),
        (_grid, ("x", "y")),
        (_wkt, ("wkt",)),
        (_pairs, ("coordinates",)),
    ):
        if all(matches := [table.columns.match(field) for field in fields]):
            found = [match.way for match in matches if match]
            lacks_crs = reader in (_grid, _wkt) and not has_crs
            ways.append(((MAPPED not in found, lacks_crs, WORDS in found), reader))
    if not ways:
        likely = [
            f"'{name}'" for field in ("lon", "lat", "x", "y") for name in suspects(table.columns, field)
        ]
        guess = f" They may be in {listing(dict.fromkeys(likely))}." if likely else ""
        if table.rows.shapes is not None and table.rows.crs is not None:
            raise table.error(
                0, "its geometry is missing or unreadable, as is every other. Check the coordinates."
            )
        raise InputError(
            f"{table.label} has no geometry and no coordinates. Give it the columns lon and lat (WGS 84), or x and "
            f"y with --crs, or name them with --field lon=COLUMN,lat=COLUMN.{guess} "
            f"Its fields: {listing(table.rows.columns, 20)}."
        )
    return min(ways, key=lambda way: way[0])[1](table)


def _use(table: Attributes, field: str, unit: str | None = None) -> Match:
    match = table.columns.match(field)
    assert match is not None
    table.record.read(field, match.column, match.unit.symbol if match.unit else unit)
    for doubt in assumptions(table.columns, field, match, table.label):
        table.warn(doubt)
    return match


def _points(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    shapes = shapely.points(
        np.nan_to_num(x, posinf=1e30, neginf=-1e30), np.nan_to_num(y, posinf=1e30, neginf=-1e30)
    )
    shapes[np.isnan(x) | np.isnan(y)] = None
    return shapes


def _angles(table: Attributes) -> Positions:
    lon, lon_problems = read_degrees(table, "lon", _use(table, "lon", "deg"))
    lat, lat_problems = read_degrees(table, "lat", _use(table, "lat", "deg"))
    crs = _crs_in_header(str(table.column("lon")))
    return Positions(
        _points(lon, lat), crs if crs and crs.is_geographic else WGS84, lat_problems | lon_problems
    )


def _pairs(table: Attributes) -> Positions:
    column = _use(table, "coordinates", "deg").column
    values, words = table.rows.columns[column], read_header(column).words
    axes = [axis for word in words for axis in ("lon", "lat") if axis in word.concepts]
    pairs = [split_pair(value) for value in values]
    if not axes and any(pair and not pair[2] for pair in pairs):
        table.warn(
            f"The column '{column}' of {table.label} is read as latitude and then longitude. Check the order."
        )
    lon_first = axes[:1] == ["lon"]
    ordered = [
        (pair[1::-1] if lon_first and not pair[2] else pair[:2]) if pair else (None, None) for pair in pairs
    ]
    lat, lon = (
        parse_angles(objects([pair[at] for pair in ordered]), axis, column)
        for at, axis in enumerate(("lat", "lon"))
    )
    problems = {
        row: f"{column} is '{value}', which is no position. Write it as 601936N 0245748E."
        for row, value in enumerate(values)
        if not pairs[row] and not is_blank(value)
    }
    problems |= table.explain(column, lat) | table.explain(column, lon)
    return Positions(_points(lon.numbers, lat.numbers), WGS84, problems)


def _wkt(table: Attributes) -> Positions:
    texts = table.texts("wkt")
    shapes = shapely.from_wkt(np.array(texts, object), on_invalid="ignore")
    problems = {
        row: f"{table.column('wkt')} is '{texts[row][:40]}', which is no WKT. Correct it."
        for row in np.flatnonzero(shapely.is_missing(shapes)).tolist()
        if not is_blank(texts[row])
    }
    return Positions(shapes, None, problems)


def _grid(table: Attributes) -> Positions:
    matches = _use(table, "x"), _use(table, "y")
    parsed = [table.parse(match.column, unit_of("x")) for match in matches]
    problems = table.explain(matches[1].column, parsed[1]) | table.explain(matches[0].column, parsed[0])
    codes = _epsg_codes(table)
    known = Counter(filter(None, codes))
    crs = (
        _crs_of_code(table, codes, known.most_common(1)[0][0])
        if known
        else _crs_of_grid(table, matches[0].column)
    )
    x, y = (_in_units_of(crs, own, match) for own, match in zip(parsed, matches, strict=True))
    for code in list(known) if len(known) > 1 else ():
        assert crs is not None
        rows = (np.array(codes) == code) & ((x != 0) | (y != 0)) & ~np.isnan(x + y)
        x[rows], y[rows] = transform(_crs_of_code(table, codes, code), crs, x[rows], y[rows])
    return Positions(_points(x, y), crs, problems)


def _in_units_of(crs: CRS | None, parsed: Parsed, match: Match) -> np.ndarray:
    """A stated unit is converted to the CRS's. Its "ft" may be the survey foot."""
    if crs is None or not crs.is_projected or not (match.unit or parsed.units):
        return parsed.numbers
    factors = np.full(len(parsed.numbers), match.unit.size / metres_per_unit(crs) if match.unit else 1.0)
    factors[list(parsed.units)] = [unit.size / metres_per_unit(crs) for unit in parsed.units.values()]
    return parsed.numbers * np.where(abs(factors - 1) < 1e-4, 1, factors)


def _epsg_codes(table: Attributes) -> list[str]:
    """Return each row's code, if a column gives them."""
    if not (column := table.column("epsg")):
        return []
    found = [
        re.fullmatch(r"(?:epsg\D{0,2})?(\d{4,6})", as_text(value).lower())
        for value in table.rows.columns[column]
    ]
    if any(found):
        table.record.read("epsg", column)
    return [code[1] if code else "" for code in found]


def _crs_of_code(table: Attributes, codes: list[str], code: str) -> CRS:
    try:
        return horizontal(parse_crs(f"EPSG:{code}", "crs"))
    except InputError:
        raise table.error(
            codes.index(code), f"{table.column('epsg')} is {code}, which is no known CRS."
        ) from None


def _crs_in_header(column: str) -> CRS | None:
    found = _EPSG_IN_HEADER.search(column)
    try:
        return parse_crs(f"EPSG:{found[1]}", "crs") if found else None
    except InputError:
        return None


def _crs_of_grid(table: Attributes, column: str) -> CRS | None:
    """The option wins over what a header or a register says, but not without a word."""
    register = table.columns.register
    own = _crs_in_header(column) or (CRS(register.crs) if register.crs else None)
    if table.options.crs is None:
        return own
    given = parse_crs(table.options.crs, "crs")
    if own and not given.equals(own, ignore_axis_order=True):
        table.warn(
            f"{table.label} is read in {given.name}, as --crs says, though its columns point to {own.name}."
        )
    return given
