"""Works out the ground that a run needs, from the layers and ranges in its options.

A layer with a ``range_km`` field holds radars. Polygon layers and waypoints are the study; in an assessment, so are
the turbines. Any other layer counts only where a radar reaches it.
"""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, middle
from geo_radar.gis.dem.copernicus.area import Patch, Plane
from geo_radar.gis.layers.layer import Layer, read_layer, reproject
from geo_radar.options.declare import Parameter
from geo_radar.runtime.progress import Progress

FURTHEST_SIGHT_M = 500_000.0
_NEED_NO_GROUND = ("exclusions", "no_fly", "access")
_ASSESSED = ("turbines", "points", "farms")
_ORIGIN = shapely.Point(0, 0)
_JUST_OUT_OF_RANGE_M = 25_000.0  # a farm that straddles a range still stands on the DEM
_REGION_MARGIN = 0.1  # of its size: a hill's pass to higher ground may lie outside
_LEAST_DETOUR_M, _USUAL_DETOUR_M = 10_000.0, 50_000.0
_MOST_FANS = 64
_PLACE = re.compile(r"\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)\s*")

Places = np.ndarray  # longitudes and latitudes, in two rows


@dataclass(frozen=True)
class _Radar:
    plane: Plane
    range_m: float
    reach_m: float

    def near(self, places: Places, within_m: float) -> np.ndarray:
        """Return the places within a distance, in the radar's plane."""
        xy = self.plane.xy(*places[:, abs(places[1] - self.plane.lat) <= within_m / 110_000])
        return xy[np.hypot(*xy.T) <= within_m]

    @property
    def disc(self) -> shapely.Geometry:
        return _ORIGIN.buffer(self.reach_m, quad_segs=64)


def ground_in_reach(options: Any) -> tuple[list[Patch], list[Layer]]:
    """Return the ground that a tool with these options reads, and its layers of radars."""
    declared = {name: options.parameter(name) for name in type(options).model_fields}
    layers = {
        name: read_layer(options, name, Progress())  # the tool reads it again, and warns then
        for name, parameter in declared.items()
        if getattr(options, name) is not None and _stands_on_ground(parameter)
    }
    lists = [layers.pop(name) for name in list(layers) if _has_field(declared[name], "range_km")]
    radars = [radar for layer in lists for radar in _radars(options, layer)]
    is_assessment = "turbines" in declared and not {"areas", "requirements", "waypoints"} & set(declared)
    assessed = _places([layers.pop(name) for name in _ASSESSED if is_assessment and name in layers])
    areas = _places([layers.pop(name) for name in list(layers) if declared[name].geometry == ("polygon",)])
    if "waypoints" in declared:
        study = _airspace(options, layers.pop("waypoints", None))
    elif areas.size:
        study = _region(options, np.hstack([areas, assessed]), _places(list(layers.values())), bool(radars))
    else:
        return _discs(radars, assessed, FURTHEST_SIGHT_M if "points" in declared else 0.0), lists
    fans = _fans(radars, study, _places(list(layers.values())))
    if "waypoints" in declared or len(fans) > _MOST_FANS:  # routes search a whole rectangle
        return [_joined([study, *fans], as_box="waypoints" in declared)], lists
    return [study, *fans], lists


def _stands_on_ground(parameter: Parameter) -> bool:
    return (
        parameter.kind == "layer"
        and parameter.geometry != ("table",)
        and parameter.name not in _NEED_NO_GROUND
    )


def _has_field(parameter: Parameter, name: str) -> bool:
    return any(field.name == name for field in parameter.fields)


def _places(layers: list[Layer]) -> Places:
    return np.hstack(
        [np.empty((2, 0)), *(shapely.get_coordinates(layer.projected(WGS84)).T for layer in layers)]
    )


def _radars(options: Any, layer: Layer) -> list[_Radar]:
    declared, range_m = options.parameter(layer.role), layer.setting("range_km") * 1000
    # Where the radar equation or the horizon sets the range, only the tool knows it.
    if _has_field(declared, "peak_power_kw"):
        range_m[~np.isnan(layer.setting("peak_power_kw"))] = FURTHEST_SIGHT_M
    if hasattr(options, "detectability_db"):
        range_m[:] = FURTHEST_SIGHT_M
    if _has_field(declared, "outer_km"):
        outer_m = layer.setting("outer_km") * 1000
        range_m = np.where(np.isnan(outer_m), range_m, outer_m)
    sites = np.column_stack([*layer.lonlat, range_m, range_m * _reach_factor(options)]).tolist()
    return [_Radar(Plane(lon, lat), *ranges_m) for lon, lat, *ranges_m in sites]


def _reach_factor(options: Any) -> float:
    blockage_alone = getattr(options, "tilts_deg", None) and not getattr(options, "altitudes_m", True)
    return (
        1.0 if blockage_alone and not hasattr(options, "turbines") else getattr(options, "reach_factor", 1.0)
    )


def _hull(*points: np.ndarray) -> shapely.Geometry:
    return shapely.multipoints(np.concatenate(points)).convex_hull


def _discs(radars: list[_Radar], assessed: Places, traced_m: float) -> list[Patch]:
    """Return all that each radar reaches, of those that have something to assess in range."""
    chosen = [radar for radar in radars if not assessed.size or radar.near(assessed, radar.range_m).size]
    if not chosen:
        gaps_m = [np.hypot(*radar.near(assessed, FURTHEST_SIGHT_M).T).min(initial=np.inf) for radar in radars]
        if min(gaps_m, default=np.inf) == np.inf:
            raise InputError(
                f"No radar is within {FURTHEST_SIGHT_M / 1000:.0f} km of what is to be assessed, so no terrain is "
                "downloaded. Check the coordinates and the CRS of both, and that x and y are not swapped."
            )
        chosen, traced_m = [radars[int(np.argmin(gaps_m))]], FURTHEST_SIGHT_M
    patches = []
    for radar in chosen:
        seen = radar.near(assessed, max(radar.reach_m + _JUST_OUT_OF_RANGE_M, traced_m))
        patches.append(Patch(radar.plane, radar.disc | _hull(np.zeros((1, 2)), seen).buffer(1)))
    return patches


def _region(options: Any, places: Places, others: Places, has_radars: bool) -> Patch:
    """Where the tool finds sites for radars, it also needs the way from any of them to the farms."""
    plane = Plane(*middle(*places))
    hull = _hull(plane.xy(*places))
    if others.size and (hasattr(options, "n_radars") or not has_radars):
        xy = plane.xy(*others)
        reach_m = getattr(options, "range_km", 0.0) * 1000 * _reach_factor(options)
        hull = _hull(shapely.get_coordinates(hull), xy[shapely.dwithin(hull, shapely.points(xy), reach_m)])
    seeks_hills = hasattr(options, "window_km") and getattr(options, "radars", None) is None
    return Patch(plane, hull.buffer(_REGION_MARGIN * _span_m(hull) if seeks_hills else 1))


def _span_m(shape: shapely.Geometry) -> float:
    return float(np.ptp(np.reshape(shape.bounds, (2, 2)), axis=0).max())


def _airspace(options: Any, waypoints: Layer | None) -> Patch:
    """Return the user's bounds, or the waypoints with room for detours."""
    ends = (_PLACE.fullmatch(str(getattr(options, name, ""))) for name in ("start", "end"))
    typed = np.array([end.groups() for end in ends if end], float).reshape(-1, 2).T
    places = np.hstack([_places([waypoints] if waypoints else []), typed])
    plane = Plane(*middle(*places))
    hull = _hull(plane.xy(*places))
    if bounds := getattr(options, "bounds", None):
        box = shapely.box(*bounds)
        outline = reproject(
            box.segmentize(max(box.length, 1e-9) / 200), waypoints.crs if waypoints else WGS84, WGS84
        )
        corners = plane.xy(*shapely.get_coordinates(outline).T)
        if np.isfinite(corners).all():  # else the tool says what is wrong with them
            return Patch(plane, _hull(corners, plane.xy(*places)).buffer(1))
    span_m = _span_m(hull)
    detour_m = max(min(span_m, _USUAL_DETOUR_M), _LEAST_DETOUR_M, span_m / 5)
    return Patch(plane, hull.buffer(detour_m).envelope)


def _fans(radars: list[_Radar], study: Patch, others: Places) -> list[Patch]:
    """Return the ground from each radar that reaches the study, to it and to the farms that it reaches."""
    outline = np.array(study.outline())
    outline = outline[:, :: max(outline.shape[1] // 2000, 1)]
    spots = shapely.points(study.plane.xy(*np.reshape([radar.plane for radar in radars], (-1, 2)).T))
    fans = []
    for radar, gap_m in zip(radars, shapely.distance(study.shape, spots), strict=True):
        if gap_m <= 1.02 * radar.reach_m:  # the study's plane is not true this far out
            corners = radar.plane.xy(*outline), radar.near(others, radar.reach_m), np.zeros((1, 2))
            fans.append(Patch(radar.plane, _hull(*corners) & radar.disc))
    return fans


def _joined(patches: list[Patch], *, as_box: bool) -> Patch:
    plane = patches[0].plane
    hull = _hull(*(plane.xy(*patch.outline()) for patch in patches))
    return Patch(plane, hull.envelope if as_box else hull)
