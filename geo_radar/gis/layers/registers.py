"""Public registers, as ``vocabulary/registers.toml`` describes them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from geo_radar.gis.layers.vocabulary import load, squeezed


@dataclass(frozen=True)
class Register:
    name: str
    known_by: list[list[str]]
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    crs: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    only: dict[str, list[str]] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)
    marks: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, str] = field(default_factory=dict)
    layout: dict[str, Any] | None = None

    def columns_of(self, name: str) -> list[str]:
        """Return a field's columns, each perhaps with ":unit"."""
        own = self.columns.get(name, [])
        return [own] if isinstance(own, str) else own


NO_REGISTER = Register("", [])


@cache
def registers() -> list[Register]:
    return [Register(**entry) for entry in load("registers")["register"]]


def register_of(columns: Iterable[str]) -> Register:
    present = set(map(squeezed, columns))
    fitting = (
        one for one in registers() for names in one.known_by if present.issuperset(map(squeezed, names))
    )
    return next(fitting, NO_REGISTER)
