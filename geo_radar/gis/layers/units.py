"""The units that fields have, and that users write in headers and values."""

from functools import cache
from typing import NamedTuple

from geo_radar.gis.layers.vocabulary import load, phrases, squeezed

_SIGNS = {"°": "deg", "º": "deg", "˚": "deg", "'": "ft", "′": "ft", "’": "ft"}
_OF_COORDINATES = {"x": "m", "y": "m", "lon": "deg", "lat": "deg"}


class Unit(NamedTuple):
    symbol: str
    dimension: str
    size: float


@cache
def units_by_spelling() -> dict[str, Unit]:
    return {
        squeezed(spelling): Unit(symbol, dimension, float(size))
        for dimension, units in load("units").items()
        for symbol, (size, spellings) in units.items()
        for spelling in (symbol, *phrases(spellings))
    }


def unit_named(text: str) -> Unit | None:
    """Return the unit that the whole text names, with or without brackets."""
    bare = text.strip(" ()[].")
    return None if "/" in bare else units_by_spelling().get(_SIGNS.get(bare) or squeezed(bare))


def unit_of(field: str) -> Unit | None:
    """Return a field's unit, which its name ends in."""
    stem, _, suffix = field.rpartition("_")
    if stem in _OF_COORDINATES or (not stem and field not in _OF_COORDINATES):
        return None
    unit = unit_named(suffix if stem else _OF_COORDINATES[field])
    return unit if unit and (not stem or unit.symbol.lower() == suffix) else None


def symbols(dimension: str) -> list[str]:
    return list(load("units")[dimension])
