"""Turbines and farms: obstacles to the aircraft, and walls to the radars."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls
from geo_radar.options.groups import FarmOptions
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import stand_farms, wall_model
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import site_ground_m
from geo_radar.study.turbine_farms import TurbineFarms, form_farms
from geo_radar.study.turbines import Turbines, read_turbines
from geo_radar.tools.routes.airspace.altitude import Altitude
from geo_radar.tools.routes.airspace.plane import Plane, Sheet, in_km, scale_at
from geo_radar.tools.routes.declarations._shared import RouteOptions

_QUARTER_SIDES = 6
_ROUNDED_OUT = 1 / math.cos(0.75 * math.pi / 2 / _QUARTER_SIDES)  # so that the polygon holds the whole circle
_MARGIN_KM = 0.0005
_MOST_SAMPLES_ACROSS = 200


@dataclass(frozen=True)
class Zones:
    """On the plane, the ``footprints`` on which turbines stand and the ``reach_km`` to keep from each."""

    names: np.ndarray
    footprints: np.ndarray
    reach_km: np.ndarray
    height_m: np.ndarray
    clearance_m: float

    def only(self, kept: np.ndarray) -> Zones:
        return Zones(
            self.names[kept],
            self.footprints[kept],
            self.reach_km[kept],
            self.height_m[kept],
            self.clearance_m,
        )

    @property
    def boxes(self) -> np.ndarray:
        return shapely.bounds(self.footprints).reshape(-1, 4) + self.reach_km[:, None] * (-1, -1, 1, 1)

    @property
    def shapes(self) -> np.ndarray:
        return shapely.buffer(
            self.footprints, self.reach_km * _ROUNDED_OUT + _MARGIN_KM, quad_segs=_QUARTER_SIDES
        )

    def reaching(self, altitude: Altitude | None, ground: Sheet | None, *, above_ground: bool) -> np.ndarray:
        """Mark those whose tips come within the clearance of the flight, or may do so for all that is known."""
        if altitude is None or (ground is None and not above_ground):
            return np.ones(len(self.names), bool)
        room_m = altitude.height_m - self.height_m - self.clearance_m
        if ground is not None:
            for row in np.flatnonzero(room_m >= 0):
                room_m[row] -= _base_m(ground, self.footprints[row], self.reach_km[row], above_ground)
        return ~(room_m >= 0)


def _base_m(ground: Sheet, footprint: shapely.Geometry, reach_km: float, above_ground: bool) -> float:
    """The highest base on a footprint: above sea level, or above the lowest ground within reach of it."""
    west, south, east, north = footprint.bounds
    step_km = max(ground.cell_km / 2, max(east - west, north - south) / _MOST_SAMPLES_ACROSS)
    x, y = np.meshgrid(np.arange(west, east, step_km), np.arange(south, north, step_km))
    inside = shapely.contains_xy(footprint, x, y)
    rim = shapely.get_coordinates(shapely.segmentize(footprint, step_km))
    bases = np.concatenate([np.column_stack([x[inside], y[inside]]), rim])
    heights_m = ground.at(bases)
    if above_ground:
        rings, bearings = (8, 48) if len(bases) == 1 else (2, 12)
        around = np.outer(
            np.linspace(0, reach_km, rings + 1), np.exp(2j * np.pi * np.arange(bearings) / bearings)
        ).ravel()
        near = bases[:, None] + np.column_stack([around.real, around.imag])
        heights_m = heights_m - np.fmin.reduce(ground.at(near.reshape(-1, 2)).reshape(len(bases), -1), axis=1)
    return float(np.fmax.reduce(heights_m))


@dataclass(frozen=True)
class WindFarms:
    """``formed`` has the ``turbines`` on the terrain, if there is any. ``model`` holds the farms' settings."""

    turbines: Turbines | None
    formed: TurbineFarms | None
    farms: Layer | None
    farm_ground_m: np.ndarray | None
    model: FarmOptions

    def walls_by_radar(self, radars: Radars, surface: Surface) -> dict[int, RadarWalls]:
        """A farm whose turbines are known does not count twice."""
        walls = self.formed.walls_by_radar(radars, surface.earth) if self.formed else {}
        known = self.formed.names if self.formed else []
        if self.farms and (rows := np.flatnonzero(~np.isin(self.farms.ids, known))).size:
            farms = stand_farms(self.farms.only(rows), self.model, surface, radars)
            for radar, own in farms.walls_by_radar(radars, surface.earth).items():
                walls[radar] = replace(own, walls=own.walls + (walls[radar].walls if radar in walls else ()))
        return walls

    def zones(self, plane: Plane, clearance_m: float) -> Zones:
        """A rotor of unknown size is the widest that its tip allows. A point farm is a disc of its width."""
        names, footprints, rotors_m, heights_m = [], [], [], []
        if turbines := self.turbines:
            names += [f"turbine '{name}'" for name in turbines.ids]
            footprints += list(shapely.points(plane.xy(*turbines.lonlat)))
            rotors_m += list(np.where(np.isnan(turbines.rotor_m), turbines.tip_m, turbines.rotor_m))
            heights_m += list(turbines.tip_m)
        if farms := self.farms:
            shapes = in_km(farms.projected(plane.crs))
            points = shapely.get_dimensions(shapes) == 0
            widths_km = farms.setting("farm_width_km", warn_default=points)[points]
            radii_km = widths_km / 2 * _ROUNDED_OUT * scale_at(shapely.get_coordinates(shapes[points]))
            shapes[points] = shapely.buffer(shapes[points], radii_km, quad_segs=_QUARTER_SIDES)
            names += [f"farm '{name}'" for name in farms.ids]
            footprints += list(shapes)
            tips_m = list(farms.setting("farm_height_m", warn_default=True))
            rotors_m, heights_m = rotors_m + tips_m, heights_m + tips_m
        shapes = np.array(footprints, object)
        reach_km = (
            (np.array(rotors_m) / 2 + clearance_m) / 1000 * scale_at(shapely.bounds(shapes).reshape(-1, 4))
        )
        return Zones(np.array(names, object), shapes, reach_km, np.array(heights_m, float), clearance_m)

    def outputs(self) -> dict[str, GeoDataFrame]:
        frames = {}
        if turbines := self.formed or self.turbines:
            frames["turbines"] = turbines.output()
        if farms := self.farms:
            used = {name: farms.setting(name) for name in ("farm_height_m", "farm_width_km")}
            outlined = (shapely.get_dimensions(farms.shapes) == 2) & np.isnan(farms.numbers("farm_width_km"))
            used["farm_width_km"][outlined] = np.nan
            ground = {} if self.farm_ground_m is None else {"ground_m": self.farm_ground_m.round(3)}
            frames["farms"] = farms.output(ground | used)
        return frames


def read_wind_farms(options: RouteOptions, surface: Surface | None, progress: Progress) -> WindFarms:
    """A turbine of unknown height must still be kept clear, so it is as tall as a farm of unknown height."""
    farms = None if options.farms is None else read_layer(options, "farms", progress)
    turbines = formed = farm_ground_m = None
    if options.turbines is not None:
        turbines = read_turbines(
            read_layer(options, "turbines", progress), options.tip_m or options.farm_height_m
        )
    if surface and turbines:
        formed = form_farms(turbines, surface, wall_model(options), outlines=farms)
    if surface and farms:
        # One that is off the DEM is an error only where it matters to a radar, or if all are.
        farm_ground_m = site_ground_m(
            surface.terrain, farms, not surface.terrain.grid.holds(*farms.lonlat).any()
        )
    if surface is None and (turbines or farms):
        unsure = options.altitude_m is None or options.height_ref == "msl"
        progress.warn(
            "Without a DEM, turbines and farms do not degrade the radars."
            + " All are kept clear, as their tips' altitude is unknown. To fly over them, give a DEM, or "
            "altitude_m with height_ref agl." * unsure
        )
    return WindFarms(turbines, formed, farms, farm_ground_m, options)
