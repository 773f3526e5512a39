"""Each radar's walls, and the regions that farms degrade."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84, bearing_and_distance, destination
from geo_radar.gis.grid import Grid
from geo_radar.gis.polygons import outline
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.horizon import Sweep, sweep
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.turbine_farms import SPREAD_DEG, SeenTurbines, adverse_region, walls_of
from geo_radar.models.wind.walls import RadarWalls, WallModel
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.study.farms import on_the_map
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.projects import Projects

_BEARINGS, _RINGS = 1440, 250  # of the polar cells in which a radar's coverage is outlined
_REGION_COLUMNS = ["radar", "farm", "effect", "distance_km", "area_km2"]
_WALL_COLUMNS = [
    "radar",
    "farm",
    "distance_km",
    "bearing_deg",
    "wall_width_km",
    "wall_base_m",
    "wall_height_m",
]


def possibly_seen(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of real turbines that are visible, or behind missing terrain and so may be."""
    sized = pairs["tip_m"].notna() & pairs["ground_m"].notna()
    return pairs[(pairs["kind"] != "farm") & sized & (pairs["visible"] != 0)]


def all_walls(
    projects: Projects, pairs: pd.DataFrame, surface: Surface, model: WallModel
) -> dict[int, RadarWalls]:
    """Return every radar's walls. A wall's ``farm`` indexes the projects' groups."""
    radars = projects.sites.radars
    if projects.farms is not None:
        walls = projects.farms.walls_by_radar(radars, surface.earth)
    else:
        walls = {
            radar: RadarWalls((), model, surface.earth, antenna.altitude_m, float(radars.range_m[radar]))
            for radar, antenna in enumerate(radars.antennas)
        }
    columns = ["bearing_deg", "distance_m", "ground_m", "tip_m", "rotor_m"]
    for (radar, group), rows in possibly_seen(pairs).groupby(["radar_row", "group"]):
        added = walls_of(int(group), SeenTurbines(*rows[columns].to_numpy(float).T))
        walls[radar] = replace(walls[radar], walls=(*walls[radar].walls, *added))
    return walls


def wall_features(radars: Radars, names: list[str], walls: Mapping[int, RadarWalls]) -> GeoDataFrame:
    """Return the walls' footprints."""
    rows, shapes = [], []
    for radar, seen in walls.items():
        antenna = radars.antennas[radar]
        for wall in seen.walls:
            sizes = (
                wall.distance_m / 1000,
                wall.bearing_deg,
                wall.width_m / 1000,
                wall.base_m,
                wall.height_m,
            )
            rows.append((radars.ids[radar], names[wall.farm], *(round(size, 3) for size in sizes)))
            fan_deg = wall.bearing_deg + np.linspace(-1, 1, 5) * wall.half_angle_deg
            shapes.append(
                shapely.linestrings(*destination(antenna.lon, antenna.lat, fan_deg, wall.crossing_m(fan_deg)))
            )
    return _features(rows, _WALL_COLUMNS, 2, shapes)


def turbine_regions(
    surface: Surface,
    projects: Projects,
    pairs: pd.DataFrame,
    top: tuple[float, bool],
    job: Job,
    progress: Progress,
) -> GeoDataFrame:
    """Return Hagnäs's adverse region for each radar and each farm of which it may see a turbine.

    ``top`` is the highest altitude of interest, and whether it is above ground. It bounds the coverage.
    """
    radars, layouts = projects.sites.radars, dict(iter(projects.targets.groupby("group")[["lon", "lat"]]))
    seen = possibly_seen(pairs).groupby("radar_row")["group"].unique()
    tasks = [
        (radars.antennas[radar], float(radars.range_m[radar]), [layouts[group] for group in groups])
        for radar, groups in seen.items()
    ]
    found = list(job.workers.distribute(partial(_regions, surface, top), tasks, progress))
    rows, shapes = [], []
    for (radar, groups), regions in zip(seen.items(), found, strict=True):
        for group, (shape, *figures) in zip(groups, regions, strict=True):
            if not shape.is_empty:
                rows.append((radars.ids[radar], projects.groups["farm"][group], "combined", *figures))
                shapes.append(shape)
    return _features(rows, _REGION_COLUMNS, 3, shapes)


def _regions(
    surface: Surface, top: tuple[float, bool], task: tuple[Antenna, float, list[pd.DataFrame]]
) -> list[tuple[shapely.Geometry, float, float]]:
    antenna, range_m, layouts = task
    farms = [bearing_and_distance(antenna.lon, antenna.lat, each["lon"], each["lat"]) for each in layouts]
    coverage = _coverage(surface, antenna, range_m, top, np.concatenate([bearings for bearings, _ in farms]))
    regions = []
    for bearing_deg, distance_m in farms:
        shape = adverse_region(coverage, bearing_deg, distance_m)
        regions.append(
            (on_the_map(antenna, shape), round(distance_m.min() / 1000, 3), round(shape.area / 1e6, 3))
        )
    return regions


def _coverage(
    surface: Surface, antenna: Antenna, range_m: float, top: tuple[float, bool], towards_deg: np.ndarray
) -> shapely.Geometry:
    """Where the floor is not known to be above the top, round some bearings. x is degrees and y kilometres."""
    step_deg, step_m = 360 / _BEARINGS, range_m / _RINGS
    spread = round(SPREAD_DEG / step_deg) + 1
    columns = np.unique(
        (np.unique(towards_deg // step_deg)[:, None] + np.arange(-spread, spread + 1)) % _BEARINGS
    )
    bearing_deg, distance_m = np.meshgrid((columns + 0.5) * step_deg, (np.arange(_RINGS) + 0.5) * step_m)
    ground_m = surface.terrain.ground_m(*destination(antenna.lon, antenna.lat, bearing_deg, distance_m))
    (horizon,) = sweep(surface, [Sweep(antenna, range_m, 2 * _BEARINGS)], Workers(), Progress())
    floor_m = horizon.floor_m(bearing_deg, distance_m, ground_m)
    top_m, above_ground = top
    covered = np.zeros((_RINGS, _BEARINGS), bool)
    covered[:, columns.astype(int)] = ~np.isinf(floor_m) & ~(
        floor_m > top_m + (ground_m if above_ground else 0)
    )
    return outline(Grid(WGS84, Affine.scale(step_deg, step_m / 1000), covered.shape), covered)


def _features(
    rows: list[tuple], columns: list[str], texts: int, shapes: list[shapely.Geometry]
) -> GeoDataFrame:
    """The first ``texts`` columns are text and the others numbers, even without rows."""
    kinds = {name: object if at < texts else float for at, name in enumerate(columns)}
    return GeoDataFrame(pd.DataFrame(rows, columns=columns).astype(kinds), geometry=shapes, crs=WGS84)
