"""The radars and farms of a study, numbered as the placement problem has them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.wind.walls import RadarWalls, WallModel
from geo_radar.study.farms import Farms
from geo_radar.study.radars import Radars
from geo_radar.study.turbine_farms import TurbineFarms
from geo_radar.tools.siting.offers import Offer

ROLES = ("radars", "farms")
_OUTLINE_MARGIN_M = 50.0


@dataclass(frozen=True)
class RadarSites(Radars):
    """The radars of several layers, one after the other. ``layer`` is the first."""

    parts: tuple[Radars, ...]
    reach_factor: float

    @classmethod
    def joined(cls, parts: Sequence[Radars], reach_factor: float) -> RadarSites:
        antennas = tuple(antenna for part in parts for antenna in part.antennas)
        ground_m, range_m = np.concatenate([(part.ground_m, part.range_m) for part in parts], axis=1)
        return cls(parts[0].layer, antennas, ground_m, range_m, tuple(parts), reach_factor)

    @cached_property
    def ids(self) -> list[str]:
        return [name for part in self.parts for name in part.ids]

    @cached_property
    def lonlat(self) -> np.ndarray:
        return np.concatenate([part.layer.lonlat for part in self.parts], axis=1)

    @cached_property
    def reach_m(self) -> np.ndarray:
        """Beyond this a radar sees nothing."""
        return self.range_m * self.reach_factor

    def setting(self, name: str) -> np.ndarray:
        return np.concatenate([part.layer.setting(name) for part in self.parts])

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        frames = [part.output(own) for part, own in zip(self.parts, _split(columns, self.parts), strict=True)]
        whole = _joined(frames)
        for name, degrees in zip(("lon", "lat"), self.lonlat, strict=True):
            if name in whole and whole[name].isna().any():  # else only the sites from a table would have them
                whole[name] = degrees
        return whole.iloc[rows].reset_index(drop=True)


@dataclass(frozen=True)
class FarmSites:
    """The farms of the layer ``farms``, and then those that existing turbines form. There may be none."""

    offered: Farms | None
    standing: TurbineFarms | None
    model: WallModel

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def first_standing(self) -> int:
        return len(self.offered or ())

    @cached_property
    def ids(self) -> list[str]:
        return [name for part in (self.offered, self.standing) if part for name in part.ids]

    @cached_property
    def lonlat(self) -> np.ndarray:
        parts: list[Any] = [self.offered.layer.lonlat if self.offered else np.empty((2, 0))]
        if self.standing:
            parts.append(shapely.get_coordinates(self._outlines.centroid.to_crs(WGS84)).T)
        return np.concatenate(parts, axis=1)

    @cached_property
    def ground_m(self) -> np.ndarray:
        parts = [self.offered.ground_m if self.offered else np.empty(0)]
        return np.concatenate([*parts, self._outlines["ground_m"] if self.standing else []])

    def walls(
        self, antenna: Antenna, range_m: float, earth: Earth, among: Sequence[int] | None = None
    ) -> RadarWalls:
        """Return the walls in a radar's range; of all farms, or ``among`` some."""
        farms, first = np.arange(len(self)) if among is None else np.asarray(among, int), self.first_standing
        walls = (
            self.offered.walls(antenna, range_m, earth, farms[farms < first].tolist()).walls
            if self.offered
            else ()
        )
        if self.standing:
            seen = self.standing.walls(antenna, range_m, earth, (farms[farms >= first] - first).tolist())
            walls += tuple(replace(wall, farm=wall.farm + first) for wall in seen.walls)
        return RadarWalls(walls, self.model, earth, antenna.altitude_m, float(range_m))

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        offered, standing = _split(columns, (self.offered or (), self.standing or ()))
        frames = [self.offered.output(offered)] if self.offered else []
        frames += [self._outlines.assign(**standing)] if self.standing else []
        return _joined(frames).iloc[rows].reset_index(drop=True)

    @cached_property
    def _outlines(self) -> GeoDataFrame:
        assert self.standing
        farms, turbines = self.standing, self.standing.turbines
        by_farm = pd.DataFrame({"ground_m": farms.ground_m, "tip_m": turbines.tip_m}).groupby(farms.farm_of)
        table = {
            "id": farms.ids,
            "ground_m": by_farm["ground_m"].mean().round(3),
            "farm_height_m": by_farm["tip_m"].max(),
            "turbines": by_farm.size(),
        }
        return outlines_round(turbines.layer, list(by_farm.indices.values()), table)


@dataclass(frozen=True)
class Sites:
    """Radars, then farms. Of each, those of the offered layer come first, and then those from a register."""

    radars: RadarSites
    farms: FarmSites
    offers: Mapping[str, Offer]  # by role, of the layers ``radars`` and ``farms`` that there are

    def __len__(self) -> int:
        return len(self.radars) + len(self.farms)

    @cached_property
    def ids(self) -> np.ndarray:
        return np.array([*self.radars.ids, *self.farms.ids], object)

    @property
    def lonlat(self) -> np.ndarray:
        return np.concatenate([self.radars.lonlat, self.farms.lonlat], axis=1)

    @property
    def existing(self) -> np.ndarray:
        return (
            sum(
                (self.spread(role, ~offer.existing) for role, offer in self.offers.items()),
                np.zeros(len(self)),
            )
            == 0
        )

    @property
    def has_registers(self) -> bool:
        return sum(len(offer.layer) for offer in self.offers.values()) < len(self)

    def span(self, role: str) -> slice:
        return slice(0, len(self.radars)) if role == "radars" else slice(len(self.radars), len(self))

    def spread(self, role: str, values: np.ndarray, others: Any = 0.0) -> np.ndarray:
        """Return values of one offer as values of all sites."""
        whole = np.full(len(self), others, object if isinstance(others, str) else float)
        whole[self.span(role)][: len(values)] = values
        return whole

    def chosen(self, role: str, plan: np.ndarray) -> list[str]:
        return list(self.ids[self.span(role)][plan[self.span(role)]])

    def output(self, role: str, columns: Mapping[str, np.ndarray], kept: np.ndarray) -> GeoDataFrame:
        """Return one role's features among ``kept``. It and the columns run over all sites."""
        stood: RadarSites | FarmSites = self.radars if role == "radars" else self.farms
        if not len(stood):
            return GeoDataFrame({"id": np.array([], object)}, geometry=[], crs=self.radars.layer.crs)
        if (offer := self.offers.get(role)) and any(offer.variant):
            columns = {
                **columns,
                "radar_type" if role == "radars" else "farm_size": self.spread(role, offer.variant, ""),
                "cost": self.spread(role, offer.cost(strict=False), np.nan),
            }
            if role == "farms":
                columns["capacity_mw"] = self.spread(role, offer.capacity_mw(strict=False), np.nan)
        span = self.span(role)
        return stood.output(
            {name: values[span] for name, values in columns.items()}, np.flatnonzero(kept[span])
        )


def outlines_round(
    turbines: Layer, rows_by_farm: Sequence[np.ndarray], table: Mapping[str, Any]
) -> GeoDataFrame:
    """Return a feature for each farm: the hull of its turbines."""
    crs = turbines.equal_area_crs()
    points = turbines.projected(crs)
    hulls = [
        shapely.multipoints(points[own]).convex_hull.buffer(_OUTLINE_MARGIN_M, 2) for own in rows_by_farm
    ]
    return GeoDataFrame(table, geometry=hulls, crs=crs)


def _split(columns: Mapping[str, Any] | None, parts: Sequence[Any]) -> list[dict[str, Any]]:
    ends = np.cumsum([len(part) for part in parts])
    return [
        {name: values[end - len(part) : end] for name, values in (columns or {}).items()}
        for part, end in zip(parts, ends, strict=True)
    ]


def _joined(frames: Sequence[GeoDataFrame]) -> GeoDataFrame:
    """A GeoPackage takes names that differ only in case for one, and each column holds one type."""
    if len(frames) == 1:
        return frames[0]
    spelled = {name.lower(): name for frame in reversed(frames) for name in frame}
    whole = pd.concat(
        [frame.to_crs(frames[0].crs).rename(columns=lambda name: spelled[name.lower()]) for frame in frames],
        ignore_index=True,
    )
    for name in whole.columns[whole.dtypes == "object"]:
        whole[name] = np.array([None if pd.isna(value) else str(value) for value in whole[name]], object)
    return whole
