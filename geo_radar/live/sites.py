"""Sites as requests give them. They go through the readers of ``impact``, so that both take them alike."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame
from shapely import Point

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer, read_layer, read_table
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.paths import Radio
from geo_radar.models.terrain.surface import Surface
from geo_radar.options.fields import RADAR_FIELDS
from geo_radar.options.turbines import HEIGHT_FIELDS
from geo_radar.runtime.progress import Progress
from geo_radar.study.margins import radios_of
from geo_radar.study.radars import stand_radars
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from geo_radar.tools.catalog import get_tool

Site = Mapping[str, Any]  # id, lon, lat, and any fields of the layer
_TELLING_FIELDS = {
    "radars": [field.name for field in RADAR_FIELDS if field.numeric],
    "turbines": [field.name for field in HEIGHT_FIELDS],
}
_WHICH_FEATURE = re.compile(r"^the \w+ layer, feature '.*?': ")


@dataclass(frozen=True)
class Radar:
    """Without an ``antenna``, ``problem`` says why the radar cannot be stood on the terrain."""

    range_m: float
    radio: Radio
    antenna: Antenna | None = None
    ground_m: float = np.nan
    cell_m: float = np.nan  # the longer side of the DEM's cells there
    problem: str = ""
    notes: Sequence[str] = ()


def impact_options(given: Mapping[str, Any]) -> ImpactOptions:
    return cast(ImpactOptions, resolve_options(get_tool("impact"), {**given, "radars": DataFrame()}))


def with_radars(options: ImpactOptions, sites: Sequence[Site]) -> ImpactOptions:
    return options.model_copy(update={"radars": DataFrame(list(sites))})


def stand_radar(site: Site, options: ImpactOptions, surface: Surface) -> Radar:
    progress = Progress()
    layer = read_layer(with_radars(options, [site]), "radars", progress)
    range_m, (radio,) = float(layer.setting("range_km")[0]) * 1000, radios_of(layer, options)
    terrain, place = surface.terrain, (site["lon"], site["lat"])
    if terrain.download and not terrain.grid.holds(*place):  # standing it there would start a download
        return Radar(range_m, radio, problem=f"the radar is {lacking_ground(terrain, *place)}")
    try:
        stood = stand_radars(layer, surface)
    except InputError as error:
        lacking = lacking_ground(terrain, *place)
        problem = f"the radar is {lacking}" if lacking else _WHICH_FEATURE.sub("", str(error)).rstrip(".")
        return Radar(range_m, radio, problem=problem)
    cell_m = max(terrain.grid.cell_size_m(*place))
    return Radar(range_m, radio, stood.antennas[0], float(stood.ground_m[0]), cell_m, notes=progress.warnings)


def lacking_ground(terrain: Terrain, lon: float, lat: float) -> str:
    """Say why a place has no ground, or nothing if it has."""
    if np.isfinite(terrain.ground_m(lon, lat)):
        return ""
    if terrain.grid.holds(lon, lat):
        return f"on {terrain.describe_gap(lon, lat)}"
    return "beyond the terrain that has been downloaded" if terrain.download else "off the DEM"


def read_feature(request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    """Return what a feature of the user's is, and its fields under our names and in our units."""
    # Whoever asks has the feature's position already, so any will do.
    feature = GeoDataFrame([{**request["attributes"], "geometry": Point(10, 50)}], crs=WGS84)
    options = impact_options({"dem": "none"}).model_copy(update=dict.fromkeys(_TELLING_FIELDS, feature))
    try:
        fitting = [
            role
            for role, names in _TELLING_FIELDS.items()
            if any(map(read_table(options, role, Progress()).column, names))
        ]
        role = fitting[0] if len(fitting) == 1 else request["role"]
        fields = _fields(read_layer(options, role, progress), options)
    except InputError as error:
        raise InputError(_WHICH_FEATURE.sub("", str(error))) from None
    return {"role": role, "fields": fields, "notes": progress.warnings}


def _fields(layer: Layer, options: ImpactOptions) -> dict[str, Any]:
    declared = [field for field in options.parameter(layer.role).fields if layer.column(field.name)]
    texts = {field.name: layer.texts(field.name)[0] for field in declared if not field.numeric}
    if layer.role == "turbines":
        turbine = read_turbines(layer)
        numbers = {"tip_m": turbine.tip_m, "hub_m": turbine.hub_m, "rotor_m": turbine.rotor_m}
    else:
        numbers = {
            field.name: layer.setting(field.name)
            if hasattr(options, field.name)
            else layer.numbers(field.name)
            for field in declared
            if field.numeric
        }
    return texts | {name: float(values[0]) for name, values in numbers.items() if np.isfinite(values[0])}
