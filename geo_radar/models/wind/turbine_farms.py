"""What a farm of known turbines is to one radar: walls, and the adverse region of Hagnäs (2025), section 3.3."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from geo_radar.models.wind.walls import Wall

SPREAD_DEG, LEAD_M = 8.0, 20_000.0  # Hagnäs's conditions 2 and 3
_WIDEST_WALL_DEG = 90.0  # a flat wall cannot stand round a radar
_ARC_STEP_DEG = 0.25


@dataclass(frozen=True)
class SeenTurbines:
    """Turbines as one radar has them. ``ground_m`` is msl, ``tip_m`` above it; ``rotor_m`` may be NaN."""

    bearing_deg: np.ndarray
    distance_m: np.ndarray
    ground_m: np.ndarray
    tip_m: np.ndarray
    rotor_m: np.ndarray


def walls_of(farm: int, seen: SeenTurbines) -> list[Wall]:
    """Return the wall that spans the rotors, at their mean distance, from their mean ground to the highest tip.

    A farm that spans more than a right angle gets a wall for each equal part of that span.
    """
    ordered_deg = np.sort(seen.bearing_deg)
    gaps_deg = np.diff(ordered_deg, append=ordered_deg[0] + 360)
    first_deg = ordered_deg[(np.argmax(gaps_deg) + 1) % len(ordered_deg)]
    offset_deg = (seen.bearing_deg - first_deg) % 360
    count = max(math.ceil(offset_deg.max() / _WIDEST_WALL_DEG), 1)
    part = (offset_deg * count / (offset_deg.max() + 1e-6)).astype(int)
    # Without a known rotor, the widest that the tip allows.
    radius_m = np.where(np.isnan(seen.rotor_m), seen.tip_m, seen.rotor_m) / 2
    blade_deg = np.degrees(np.arctan2(radius_m, seen.distance_m)).clip(max=30)
    walls = []
    for own in (part == each for each in np.unique(part)):
        left_deg, right_deg = (offset_deg - blade_deg)[own].min(), (offset_deg + blade_deg)[own].max()
        distance_m, base_m = max(seen.distance_m[own].mean(), 1.0), seen.ground_m[own].mean()
        sizes = (
            (first_deg + (left_deg + right_deg) / 2) % 360,
            distance_m,
            2 * distance_m * math.tan(math.radians(right_deg - left_deg) / 2),
            base_m,
            (seen.ground_m + seen.tip_m)[own].max() - base_m,
        )
        walls.append(Wall(farm, *map(float, sizes)))
    return walls


def adverse_region(
    coverage: shapely.Geometry, bearing_deg: np.ndarray, distance_m: np.ndarray
) -> shapely.Geometry:
    """Return the coverage within 8° of any of the turbines, from 20 km before the nearest outwards.

    ``coverage`` has bearings (0 to 360°) as x and kilometres as y. The result is in metres east and north.
    """
    ordered_deg = np.sort(bearing_deg)
    runs = np.split(ordered_deg, np.flatnonzero(np.diff(ordered_deg) >= 2 * SPREAD_DEG) + 1)
    near_km = max(distance_m.min() - LEAD_M, 0.0) / 1000
    sectors = [
        shapely.box(run[0] - SPREAD_DEG + turn, near_km, run[-1] + SPREAD_DEG + turn, 1e5)
        for run in runs
        for turn in (-360, 0, 360)
    ]
    parts = shapely.get_parts(shapely.intersection(coverage, shapely.union_all(sectors)))
    parts = shapely.segmentize(parts[shapely.get_dimensions(parts) == 2], 2 * _ARC_STEP_DEG)

    def on_the_plane(polar: np.ndarray) -> np.ndarray:
        bearing_rad = np.radians(polar[:, 0] % 360)
        return 1000 * polar[:, 1:] * np.column_stack([np.sin(bearing_rad), np.cos(bearing_rad)])

    placed = shapely.transform(parts, on_the_plane)
    whole = shapely.union_all(shapely.make_valid(placed, method="structure", keep_collapsed=False))
    return shapely.simplify(whole, 0.01)  # drops the vertices along straight sides
