"""Farms made of single turbines, and the walls that each radar sees them as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import counted
from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.turbine_farms import SeenTurbines, walls_of
from geo_radar.models.wind.walls import RadarWalls, WallModel
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import site_ground_m
from geo_radar.study.turbines import UNNAMED_FARM, Turbines

_FARM_GAP_M = 3000.0  # unnamed turbines that are nearer to each other are one farm


@dataclass(frozen=True)
class TurbineFarms:
    """Like ``Farms``, with ``ids`` and ``existing`` by farm. ``farm_of`` and ``ground_m`` are by turbine.

    The built and the proposed turbines of one name are two farms, and the first is "NAME (existing)".
    """

    turbines: Turbines
    surface: Surface
    ground_m: np.ndarray
    farm_of: np.ndarray
    names: list[str]
    existing: np.ndarray
    model: WallModel

    def __len__(self) -> int:
        return len(self.names)

    @property
    def ids(self) -> list[str]:
        return farm_ids(self.names, self.existing)

    def walls(
        self, antenna: Antenna, range_m: float, earth: Earth, among: Sequence[int] | None = None
    ) -> RadarWalls:
        """Return the walls of the turbines in range that a radar sees, or may see behind missing terrain.

        A farm has no wall if all its turbines are hidden, and several if it stands round the radar.
        """
        turbines = self.turbines
        sized = np.isfinite(self.ground_m + turbines.tip_m)
        rows = np.flatnonzero(sized if among is None else sized & np.isin(self.farm_of, among))
        lon, lat = turbines.lonlat
        lines = sightlines(self.surface, antenna, lon[rows], lat[rows], self.ground_m[rows], range_m)
        rows = rows[lines.index]
        figures = np.array(
            [
                lines.bearing_deg,
                lines.distance_m,
                lines.ground_m,
                turbines.tip_m[rows],
                turbines.rotor_m[rows],
            ]
        )
        seen = ~(turbines.tip_m[rows] < lines.floor_m - lines.ground_m)
        farm_of = self.farm_of[rows]
        walls = tuple(
            wall
            for farm in np.unique(farm_of[seen]).tolist()
            for wall in walls_of(farm, SeenTurbines(*figures[:, seen & (farm_of == farm)]))
        )
        return RadarWalls(walls, self.model, earth, antenna.altitude_m, float(range_m))

    def walls_by_radar(self, radars: Radars, earth: Earth) -> dict[int, RadarWalls]:
        return {
            radar: self.walls(antenna, radars.range_m[radar], earth)
            for radar, antenna in enumerate(radars.antennas)
        }

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        """Return the turbines, each with the farm that it was put in."""
        farm = np.array(self.names, object)[self.farm_of]
        return self.turbines.output({"farm": farm, **(columns or {})}, rows)


def form_farms(
    turbines: Turbines,
    surface: Surface,
    model: WallModel,
    *,
    outlines: Layer | None = None,
    all_existing: bool = False,
) -> TurbineFarms:
    """Stand turbines on the terrain, and group them into farms in the order in which these first appear.

    A turbine without a farm takes the id of the polygon of ``outlines`` that it stands in, and without a
    status, that farm's. The rest form a farm with their neighbours.
    """
    layer = turbines.layer
    ground_m = turbine_ground_m(surface.terrain, layer)
    farm = _farm_names(turbines, outlines)
    standing = [] if outlines is None else np.array(outlines.ids, object)[outlines.existing()]
    existing = layer.existing(blank=np.isin(farm, standing)) | all_existing
    numbers: dict[tuple[str, bool], int] = {}
    farm_of = [numbers.setdefault(key, len(numbers)) for key in zip(farm, existing.tolist(), strict=True)]
    names, built = [name for name, _ in numbers], np.array([built for _, built in numbers], bool)
    return TurbineFarms(turbines, surface, ground_m, np.array(farm_of, int), names, built, model)


def farm_ids(names: Sequence[str], existing: Sequence[bool] | np.ndarray) -> list[str]:
    """Tell the built part of a farm from its proposed extension."""
    proposed = {name for name, built in zip(names, existing, strict=True) if not built}
    return [
        f"{name} (existing)" if built and name in proposed else name
        for name, built in zip(names, existing, strict=True)
    ]


def turbine_ground_m(terrain: Terrain, layer: Layer) -> np.ndarray:
    """Return the ground, NaN where it is unknown. A misplaced layer or swapped coordinates are an error."""
    on_dem = terrain.grid.holds(*layer.lonlat)
    if (swapped := seems_swapped(terrain, layer)).any():
        site_ground_m(terrain, layer.only(np.flatnonzero(swapped)))
    if not on_dem.any():
        return site_ground_m(terrain, layer)
    if not on_dem.all():
        layer.warn(
            f"{layer.label} has {counted(int((~on_dem).sum()), 'feature')} outside the DEM"
            f"{'' if terrain.missing == 'unknown' else ', on assumed ground'}: {layer.named(~on_dem)}. "
            "Check the coordinates, or give a larger DEM."
        )
    return terrain.ground_m(*layer.lonlat)


def seems_swapped(terrain: Terrain, layer: Layer) -> np.ndarray:
    """Mark the features that are off the DEM, and would be on it with x and y exchanged."""
    x, y = shapely.get_coordinates(shapely.centroid(layer.shapes)).T
    return ~terrain.grid.holds(*layer.lonlat) & terrain.grid.holds(*transform(layer.crs, WGS84, y, x))


def _farm_names(turbines: Turbines, outlines: Layer | None) -> np.ndarray:
    layer, farm = turbines.layer, np.array(turbines.farm, object)
    if outlines is not None:
        inside, polygon = shapely.STRtree(outlines.projected(layer.crs)).query(layer.shapes, "within")
        unnamed = farm[inside] == UNNAMED_FARM
        farm[inside[unnamed]] = np.array(outlines.ids, object)[polygon[unnamed]]
    if (unnamed := farm == UNNAMED_FARM).any():
        cluster = _clusters(layer.only(np.flatnonzero(unnamed)))
        farm[unnamed] = [f"{UNNAMED_FARM} {number + 1}" for number in cluster]
    return farm


def _clusters(layer: Layer) -> np.ndarray:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    xy = np.column_stack(transform(WGS84, layer.equal_area_crs(), *layer.lonlat))
    near = KDTree(xy).query_pairs(_FARM_GAP_M, output_type="ndarray")
    return np.asarray(connected_components(coo_array((np.ones(len(near)), near.T), (len(xy), len(xy))))[1])
