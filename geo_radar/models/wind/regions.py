"""Where on the map a wall can degrade a radar, at some altitude."""

from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.rays import cast
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls, Wall

_BEARING_STEP_DEG = 0.1


@dataclass(frozen=True)
class AdverseRegion:
    """``shape`` is in metres east and north of the radar, on the plane of true bearing and distance."""

    wall: Wall
    effect: str  # "clutter" or "shadow"
    top_m: float
    shape: shapely.Geometry


def adverse_regions(
    surface: Surface, antenna: Antenna, seen: RadarWalls, reach_m: float
) -> list[AdverseRegion]:
    """Return each wall's clutter and shadow regions, cut off where terrain hides every ray through the wall.

    Missing terrain cuts nothing off, so a region errs on the large side.
    """
    if not seen.walls:
        return []
    fans = [_fan(wall) for wall in seen.walls]
    bearing_deg = np.concatenate(fans) % 360
    rays = cast(surface, antenna, bearing_deg, np.full(len(bearing_deg), reach_m), with_crests=True)
    # Ground that still rises into view at a ray's end has left no crest.
    crests = np.concatenate(
        [rays.crests, np.column_stack([np.arange(len(bearing_deg)), rays.crest_m, rays.slope])]
    )
    crests = crests[np.argsort(crests[:, 0], kind="stable")]
    firsts = np.cumsum([0, *map(len, fans)])
    regions = []
    for wall, fan_deg, first in zip(seen.walls, fans, firsts, strict=False):
        own = crests[slice(*np.searchsorted(crests[:, 0], [first, first + len(fan_deg)]))] - (first, 0, 0)
        regions += _wall_regions(antenna, seen, wall, fan_deg, own, reach_m)
    return regions


def _fan(wall: Wall) -> np.ndarray:
    count = max(round(2 * wall.half_angle_deg / _BEARING_STEP_DEG), 24)
    return wall.bearing_deg + np.linspace(-1.0, 1.0, count + 1) * wall.half_angle_deg


def _wall_regions(
    antenna: Antenna, seen: RadarWalls, wall: Wall, fan_deg: np.ndarray, crests: np.ndarray, reach_m: float
) -> list[AdverseRegion]:
    model, crossing_m = seen.model, wall.crossing_m(fan_deg)
    extents = {
        "clutter": (
            model.clutter_wall_factor,
            crossing_m - model.clutter_reach_m,
            crossing_m + model.clutter_reach_m,
        ),
        "shadow": (model.shadow_wall_factor, crossing_m, np.full(len(fan_deg), seen.range_m)),
    }
    harmful = {"clutter": model.clutter_loss_near + model.clutter_loss_far, "shadow": model.shadow_loss}
    base_slope = seen.earth.slope_to(seen.antenna_m, wall.base_m, crossing_m)
    regions = []
    for effect, (factor, near_m, far_m) in extents.items():
        top_m = wall.base_m + factor * wall.height_m
        top_slope = np.minimum(seen.earth.slope_to(seen.antenna_m, top_m, crossing_m), antenna.max_slope)
        far_m = np.minimum(far_m, reach_m)
        rays = crests[:, 0].astype(int)
        blocking = crests[:, 2] > top_slope[rays]
        np.minimum.at(far_m, rays[blocking], crests[blocking, 1])
        open_rays = antenna.faces(fan_deg) & (top_slope > np.maximum(base_slope, antenna.min_slope))
        shape = _wedge(fan_deg, np.maximum(near_m, 0.0), np.where(open_rays, far_m, 0.0))
        if harmful[effect] and not shape.is_empty:
            regions.append(AdverseRegion(wall, effect, top_m, shape))
    return regions


def _wedge(fan_deg: np.ndarray, near_m: np.ndarray, far_m: np.ndarray) -> shapely.Geometry:
    directions = np.column_stack([np.sin(np.radians(fan_deg)), np.cos(np.radians(fan_deg))])
    changes = np.flatnonzero(np.diff(np.concatenate([[0], far_m > near_m, [0]])))
    parts = []
    for first, stop in changes.reshape(-1, 2):
        run = slice(max(first - 1, 0), stop + 1)  # it tapers to the rays on either side
        outer = directions[run] * np.maximum(far_m, near_m)[run, None]
        ring = np.concatenate([directions[run] * near_m[run, None], outer[::-1]])
        parts.append(shapely.make_valid(shapely.Polygon(ring), method="structure", keep_collapsed=False))
    return shapely.union_all(parts)
