"""Wind farms as clutter and shadow walls: Varho (2025), section 3.1.2.

A wall stands on the ground at the farm, at right angles to the bearing from the radar. A ray counts when
it meets the wall's plane between base and top, extended past its target if that is in front.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geo_radar.models.terrain.earth import Earth


@dataclass(frozen=True)
class WallModel:
    """The constants of equations 1 and 2, and the walls' heights as multiples of the farm's."""

    clutter_wall_factor: float = 2.0
    shadow_wall_factor: float = 1.5
    clutter_reach_m: float = 30_000.0
    clutter_loss_near: float = 0.5
    clutter_loss_far: float = 0.3
    shadow_loss: float = 0.3


@dataclass(frozen=True)
class Wall:
    """One farm as one radar sees it. ``farm`` is its index; ``base_m`` is msl and ``height_m`` the farm's own."""

    farm: int
    bearing_deg: float
    distance_m: float
    width_m: float
    base_m: float
    height_m: float

    @property
    def half_angle_deg(self) -> float:
        return float(np.degrees(np.arctan2(self.width_m / 2, self.distance_m)))

    def crossing_m(self, bearing_deg: np.ndarray) -> np.ndarray:
        """How far rays on these bearings run to the wall's plane."""
        return self.distance_m / np.cos(np.radians(bearing_deg - self.bearing_deg))


@dataclass(frozen=True)
class RadarWalls:
    """The walls in range of one radar, whose antenna is at ``antenna_m`` (msl)."""

    walls: tuple[Wall, ...]
    model: WallModel
    earth: Earth
    antenna_m: float
    range_m: float

    def damping(
        self, wall: Wall, bearing_deg: np.ndarray, distance_m: np.ndarray, altitude_m: np.ndarray
    ) -> np.ndarray:
        """Equation 3's share of performance lost at targets within the wall's bearings. Arguments broadcast."""
        model = self.model
        crossing_m = wall.crossing_m(bearing_deg)
        slope = self.earth.slope_to(self.antenna_m, altitude_m, distance_m)
        height_m = self.earth.ray_altitude_m(self.antenna_m, slope, crossing_m) - wall.base_m
        clutter_top_m, shadow_top_m = (
            model.clutter_wall_factor * wall.height_m,
            model.shadow_wall_factor * wall.height_m,
        )
        reach_share = abs(distance_m - crossing_m) / model.clutter_reach_m
        clutter = model.clutter_loss_near + (model.clutter_loss_far - model.clutter_loss_near) * reach_share
        clutter = clutter * (
            (height_m >= 0) & (height_m <= clutter_top_m) & (reach_share <= 1) & (clutter_top_m > 0)
        )
        shadow = model.shadow_loss * (1 - height_m / np.maximum(shadow_top_m, 1e-9))
        behind = (distance_m > crossing_m) & (distance_m <= self.range_m)
        shadow = shadow * ((height_m >= 0) & (height_m <= shadow_top_m) & behind)
        return 1 - (1 - clutter) * (1 - shadow)

    def effects(
        self, bearing_deg: np.ndarray, distance_m: np.ndarray, altitude_m: np.ndarray
    ) -> Iterator[tuple[Wall, np.ndarray, np.ndarray]]:
        """Yield each wall that has places in its bearings, their indices, and the damping by altitude and place.

        ``altitude_m`` (msl) is by altitude and place; the others are by place.
        """
        if not self.walls:
            return
        order = np.argsort(bearing_deg)
        ordered_deg = bearing_deg[order]
        for wall in self.walls:
            edges_deg = (wall.bearing_deg + np.array([-1.0, 1.0]) * wall.half_angle_deg) % 360
            first, stop = (
                np.searchsorted(ordered_deg, edges_deg[0]),
                np.searchsorted(ordered_deg, edges_deg[1], "right"),
            )
            places = (
                order[first:stop]
                if edges_deg[0] <= edges_deg[1]
                else np.concatenate([order[first:], order[:stop]])
            )
            if places.size:
                yield (
                    wall,
                    places,
                    self.damping(wall, bearing_deg[places], distance_m[places], altitude_m[:, places]),
                )
