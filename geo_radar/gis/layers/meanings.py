"""What ``vocabulary/columns.toml`` says of each field."""

from dataclasses import dataclass, field
from functools import cache
from math import inf
from typing import Any

from geo_radar.gis.layers.headers import Concepts, Header
from geo_radar.gis.layers.units import Unit, unit_of
from geo_radar.gis.layers.vocabulary import load, phrases


@dataclass(frozen=True)
class FieldMeaning:
    """The file explains each entry. A field that it does not list has only its unit."""

    unit: Unit | None
    names: tuple[Concepts, ...]
    also: Concepts
    hints: tuple[Concepts, ...]
    related: tuple[Concepts, ...]
    never: Concepts
    unless: tuple[str, ...]
    within: tuple[float, float] = (-inf, inf)
    above: str = ""
    assumed: dict[str, str] = field(default_factory=dict)
    small: dict[str, Any] = field(default_factory=dict)

    def name_in(self, header: Header) -> Concepts | None:
        """Return the first of its names that a header has."""
        return next((name for name in self.names if header.means(name, self.also, self.unit)), None)

    def is_assumed(self, header: Header) -> bool:
        return self.name_in(header) in _patterns(self.assumed.get("names", ""))

    def is_related(self, header: Header) -> bool:
        return any(pattern <= header.concepts for pattern in self.related)

    def has_other_datum(self, header: Header) -> bool:
        return {"ground": "amsl", "sea level": "agl"}.get(self.above) in header.concepts


@cache
def meaning_of(name: str) -> FieldMeaning:
    entry = dict(load("columns")["fields"].get(name, {}))
    names, hints, related = (_patterns(entry.pop(key, "")) for key in ("names", "hints", "related"))
    also, never, unless = (phrases(entry.pop(key, "")) for key in ("also", "never", "unless"))
    return FieldMeaning(
        unit_of(name),
        names,
        frozenset(also),
        hints,
        related,
        frozenset(never),
        tuple(unless),
        **entry,
    )


def _patterns(entry: str) -> tuple[Concepts, ...]:
    return tuple(frozenset(phrase.split()) for phrase in phrases(entry))
