"""The farms under assessment, whether given as turbines or as points and polygons, and what is built already."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.layers.layer import read_layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import Farms, stand_farms, wall_model
from geo_radar.study.radars import Radars
from geo_radar.study.turbine_farms import TurbineFarms, farm_ids, form_farms
from geo_radar.study.turbines import Turbines, read_turbines
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from geo_radar.tools.assessment.sightlines import turbine_targets
from geo_radar.tools.assessment.sites import RadarsOnDem, stand_relevant_radars

_SAMPLES_ACROSS, _SAMPLES_ROUND = 16, 64


@dataclass(frozen=True)
class Projects:
    """``targets`` has the ``turbines`` first, in their order; its ``kind`` is turbine, backdrop or farm.

    A backdrop turbine counts in the cumulative loss only. A farm without turbines is stood in for by places
    spread over it. ``group`` indexes ``groups`` (``farm``, ``existing``), which begins with the ``farms``.
    """

    sites: RadarsOnDem
    turbines: Turbines | None
    farms: Farms | None
    targets: pd.DataFrame
    groups: pd.DataFrame


def read_projects(options: ImpactOptions, surface: Surface, progress: Progress) -> Projects:
    if options.farms is None and options.turbines is None:
        raise InputError("There is nothing to assess. Give --turbines (turbines), or --farms (farms).")
    radar_layer = read_layer(options, "radars", progress)
    layers = {
        name: read_layer(options, name, progress)
        for name in ("turbines", "existing_turbines", "farms")
        if getattr(options, name) is not None
    }
    outlines = layers.pop("farms", None)
    read = {name: read_turbines(layer, options.tip_m) for name, layer in layers.items()}
    tables = []
    for name, turbines in read.items():
        backdrop = name == "existing_turbines"
        formed = form_farms(turbines, surface, wall_model(options), outlines=outlines, all_existing=backdrop)
        tables.append(_turbine_table(formed, "backdrop" if backdrop else "turbine"))
    places = [layers["turbines"].lonlat] if "turbines" in layers else []
    if outlines is not None:
        places += [outlines.lonlat, tuple(shapely.get_coordinates(outlines.projected(WGS84)).T)]
    lon, lat = np.concatenate(places, axis=1)
    sites = stand_relevant_radars(radar_layer, surface, (lon, lat))

    farms = None
    if outlines is not None:
        # A farm whose turbines are known must not count twice.
        detailed = {farm for table in tables for farm in table["farm"]}
        if rows := [row for row, farm in enumerate(outlines.ids) if farm not in detailed]:
            farms = stand_farms(outlines.only(np.array(rows)), options, surface, sites.radars)
            tables.append(_stand_ins(farms, surface, sites.radars))
    targets = pd.concat(tables, ignore_index=True)
    keys = targets.sort_values("kind", key=lambda kind: kind != "farm", kind="stable")[["farm", "existing"]]
    groups = keys.drop_duplicates(ignore_index=True)
    targets["group"] = pd.MultiIndex.from_frame(groups).get_indexer(
        pd.MultiIndex.from_frame(targets[keys.columns])
    )
    groups["farm"] = farm_ids(groups["farm"], groups["existing"])
    return Projects(sites, read.get("turbines"), farms, targets, groups)


def _turbine_table(farms: TurbineFarms, kind: str) -> pd.DataFrame:
    farm, existing = np.array(farms.names, object)[farms.farm_of], farms.existing[farms.farm_of]
    return turbine_targets(farms.turbines, farms.ground_m).assign(farm=farm, existing=existing, kind=kind)


def _stand_ins(farms: Farms, surface: Surface, radars: Radars) -> pd.DataFrame:
    crs = farms.layer.equal_area_crs()
    masts = shapely.points(*transform(WGS84, crs, *radars.layer.lonlat))
    spots = [_spots(shape, masts) for shape in farms.layer.projected(crs)]
    owner = np.repeat(np.arange(len(farms)), [len(xy) for xy in spots])
    lon, lat = transform(crs, WGS84, *np.concatenate(spots).T)
    ids = np.array(farms.ids, object)[owner]
    table = pd.DataFrame({"turbine": ids, "farm": ids, "note": "", "lon": lon, "lat": lat})
    return table.assign(
        ground_m=surface.terrain.ground_m(lon, lat),
        tip_m=farms.height_m[owner],
        hub_m=np.nan,
        rotor_m=np.nan,
        existing=farms.layer.existing()[owner],
        kind="farm",
    )


def _spots(shape: shapely.Geometry, masts: np.ndarray) -> np.ndarray:
    """A point itself; or a lattice over a polygon, places round its edge, and the nearest to each radar."""
    if not shape.area:
        return shapely.get_coordinates(shape)
    west, south, east, north = shape.bounds
    x, y = np.meshgrid(np.linspace(west, east, _SAMPLES_ACROSS), np.linspace(south, north, _SAMPLES_ACROSS))
    inside = shapely.contains_xy(shape, x, y)
    edge = shapely.line_interpolate_point(
        shape.boundary, np.arange(_SAMPLES_ROUND) / _SAMPLES_ROUND, normalized=True
    )
    nearest = shapely.get_point(shapely.shortest_line(shape, masts), 0)
    xy = [np.column_stack([x[inside], y[inside]]), shapely.get_coordinates([*edge, *nearest])]
    return np.unique(np.concatenate(xy), axis=0)
