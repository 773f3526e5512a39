"""The turbines of each farm: the user's, or else the rectangle of Hagnäs (2025), section 5.1.1."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, counted, listing
from geo_radar.gis.crs import destination
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.study.farms import Farms
from geo_radar.study.turbines import Turbines
from geo_radar.tools.siting.sites import FarmSites, outlines_round

MAX_TURBINES = 2_500_000
ROTOR_SHARE = 0.6  # of the tip height, where the rotor is not known: 180 m of the thesis's 300 m


@dataclass(frozen=True)
class Layouts:
    """By turbine. ``farm`` is an index. ``ground_m`` is NaN where the DEM has none."""

    farm: np.ndarray
    lon: np.ndarray
    lat: np.ndarray
    ground_m: np.ndarray
    tip_m: np.ndarray
    rotor_m: np.ndarray
    assumed: np.ndarray


@dataclass(frozen=True)
class Rectangle:
    """What is assumed of a farm without turbines."""

    turbines: int
    spacing_m: float


def farms_of(turbines: Turbines) -> GeoDataFrame:
    """Return an outline for each farm that the turbines name."""
    layer, rows = turbines.layer, turbines.farm_rows
    existing = layer.existing()
    table = {
        "id": list(rows),
        "farm_height_m": [np.fmax.reduce(turbines.tip_m[own]) for own in rows.values()],
        "status": ["existing" if existing[own].all() else "candidate" for own in rows.values()],
    }
    return outlines_round(layer, list(rows.values()), table)


def lay_out(farms: FarmSites, turbines: Turbines | None, rectangle: Rectangle, terrain: Terrain) -> Layouts:
    parts: list[tuple[np.ndarray, ...]] = [(np.empty(0, int), *np.empty((4, 0)))]
    bare = np.empty(0, int)
    if offered := farms.offered:
        parts += [] if turbines is None else [_given(turbines, offered)]
        bare = np.setdiff1d(np.arange(len(offered)), parts[-1][0])
        if (count := len(bare) * rectangle.turbines) > MAX_TURBINES:
            raise InputError(
                f"{offered.layer.label} makes {count:,} turbines; the limit is {MAX_TURBINES:,}. Clip it to the study."
            )
        parts.append(_rectangles(offered, bare, rectangle.turbines, rectangle.spacing_m))
    if standing := farms.standing:
        own = standing.turbines
        columns = (standing.farm_of + farms.first_standing, *own.lonlat, own.tip_m, own.rotor_m)
        parts.append(tuple(values[np.isfinite(own.tip_m + standing.ground_m)] for values in columns))
    farm, lon, lat, tip_m, rotor_m = map(np.concatenate, zip(*parts, strict=True))
    rotor_m = np.where(np.isnan(rotor_m), ROTOR_SHARE * tip_m, rotor_m)
    return Layouts(farm, lon, lat, terrain.ground_m(lon, lat), tip_m, rotor_m, np.isin(farm, bare))


def _rectangles(farms: Farms, bare: np.ndarray, count: int, spacing_m: float) -> tuple[np.ndarray, ...]:
    row, column = np.divmod(np.arange(count), math.ceil(count / max(round(math.sqrt(count / 2)), 1)))
    east_m, north_m = ((place - place.max() / 2) * spacing_m for place in (column, row))
    lon, lat = (values[bare, None] for values in farms.layer.lonlat)
    lon, lat = destination(lon, lat, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m))
    farm = np.repeat(bare, count)
    return farm, lon.ravel(), lat.ravel(), farms.height_m[farm], np.full(len(farm), np.nan)


def _given(turbines: Turbines, farms: Farms) -> tuple[np.ndarray, ...]:
    layer, farm = turbines.layer, _owners(turbines, farms)
    if (foreign := farm < 0).any():
        names = dict.fromkeys(name for name, out in zip(turbines.farm, foreign, strict=True) if out)
        layer.warn(
            f"{layer.label} has {counted(int(foreign.sum()), 'turbine')} of farms that {farms.layer.label} does not "
            f"have, which are left out: {listing(names)}. A turbine's farm must be a farm's id."
        )
    for row in np.flatnonzero(unknown := np.isnan(turbines.tip_m) & ~foreign)[:1]:
        raise layer.error(
            row,
            f"it has no usable height (turbines without one: {layer.named(unknown)}). Fill in tip_m, or set a "
            "default with --tip-m.",
        )
    return tuple(values[~foreign] for values in (farm, *turbines.lonlat, turbines.tip_m, turbines.rotor_m))


def _owners(turbines: Turbines, farms: Farms) -> np.ndarray:
    """Return the farm that each turbine names, or else stands in; -1 if the farms have no such one."""
    number = {name.lower(): at for at, name in enumerate(farms.ids)} | {
        name: at for at, name in enumerate(farms.ids)
    }
    farm = np.array([number.get(name, number.get(name.lower(), -1)) for name in turbines.farm])
    unnamed = np.flatnonzero((farm < 0) & (np.array(turbines.layer.texts("farm")) == ""))
    inside, holder = shapely.STRtree(farms.layer.shapes).query(
        turbines.layer.projected(farms.layer.crs)[unnamed], "intersects"
    )
    farm[unnamed[inside]] = holder
    if len(unnamed) and not len(inside):
        raise turbines.layer.error(
            unnamed[0],
            f"it names no farm, and stands in no polygon of {farms.layer.label}. Put the farm's id in the field "
            "farm, or name that column with --field farm=COLUMN.",
        )
    return farm
