"""Safeguarding zones: a screening by distance, elevation, line of sight and the tilts that a rotor enters."""

from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from geo_radar.errors import InputError, suggestion

NO_ZONE, NOT_ASSESSED = "none", "not assessed"
_STRICT = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class Zone(BaseModel):
    """Holds the turbines that meet all its conditions. ``within_km`` includes its edge.

    ``cone_deg`` is the elevation that a tip must reach, seen from the ground at the radar over a flat earth.
    """

    model_config = _STRICT
    name: str = Field(min_length=1)
    within_km: float | None = Field(None, gt=0, le=2000)
    cone_deg: float | None = Field(None, gt=-90, lt=90)
    in_sight: bool = False
    min_tilts: int = Field(0, ge=0)
    forbids_building: bool = False
    advice: str = ""

    @property
    def limit_m(self) -> float:
        return np.inf if self.within_km is None else self.within_km * 1000

    @property
    def needs_sight(self) -> bool:
        return self.in_sight or self.min_tilts > 0

    def swallows(self, later: "Zone") -> bool:
        weaker = self.needs_sight <= later.needs_sight and self.min_tilts <= later.min_tilts
        lower = self.cone_deg is None or (later.cone_deg is not None and self.cone_deg <= later.cone_deg)
        return weaker and lower and self.limit_m >= later.limit_m


class Rules(BaseModel):
    """Zones from the strictest to the mildest. A turbine is in the first that holds it."""

    model_config = _STRICT
    title: str = ""
    sources: list[str] = []
    caveats: list[str] = []
    zones: list[Zone] = Field(min_length=1, max_length=100)

    @model_validator(mode="after")
    def _every_zone_can_apply(self) -> Self:
        for rank, zone in enumerate(self.zones):
            if zone.name in (NO_ZONE, NOT_ASSESSED):
                raise ValueError(f"the zone name '{zone.name}' is reserved. Choose another")
            for earlier in self.zones[:rank]:
                if earlier.swallows(zone):
                    raise ValueError(
                        f"the zone '{zone.name}' can never apply, as '{earlier.name}' comes first and holds "
                        "all its turbines. List the strictest zone first"
                    )
        return self

    def screen(
        self,
        distance_m: np.ndarray,
        visible: np.ndarray,
        tilts: np.ndarray,
        rise_m: np.ndarray | float = np.nan,
    ) -> np.ndarray:
        """Return each turbine's zone. A zone that hangs on a NaN is not assessed.

        ``visible`` is 1, 0 or NaN. ``rise_m`` is the tip's height over the ground at the radar.
        """
        names = np.full(len(distance_m), NO_ZONE, object)
        elevation_deg = np.degrees(np.arctan2(rise_m, distance_m))
        for zone in reversed(self.zones):
            near = distance_m <= zone.limit_m
            if zone.cone_deg is not None:
                names[near & np.isnan(elevation_deg)] = NOT_ASSESSED
                near &= elevation_deg >= zone.cone_deg
            if zone.needs_sight:
                names[near & np.isnan(visible)] = NOT_ASSESSED
                near &= (visible == 1) & (tilts >= zone.min_tilts)
            names[near] = zone.name
        return names

    def forbids(self, names: np.ndarray) -> np.ndarray:
        """Mark the zones, as ``screen`` names them, in which nothing may be built."""
        return np.isin(names, [zone.name for zone in self.zones if zone.forbids_building])

    def rank(self, name: str) -> float:
        """0 for the strictest zone, 1 for not assessed and 2 for none, so that rule files compare."""
        names = [zone.name for zone in self.zones]
        return names.index(name) / len(names) if name in names else 1.0 + (name == NO_ZONE)


def parse_rules(content: dict[str, Any], source: str) -> Rules:
    try:
        return Rules.model_validate({"title": source} | content)
    except ValidationError as error:
        problems = "; ".join(map(_explain, error.errors()))
        raise InputError(f"The rule file {source} cannot be used: {problems}.") from None


def _explain(problem: Any) -> str:
    place = " ".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    place = place.replace("zones ", "zone ")
    if problem["type"] == "extra_forbidden":
        near_miss = suggestion(problem["loc"][-1], [*Zone.model_fields, *Rules.model_fields])
        return f"{place} is no key of a rule file.{near_miss or ' Remove it'}"
    if problem["type"] == "missing":
        return f"{place} is missing. Add it"
    cause = problem["msg"].removeprefix("Value error, ").replace("Input should", "should")
    return f"{place} {cause}".strip()
