"""What a node sees of the task area's cells, past terrain and wind farms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.models.radar.linear import sees
from geo_radar.models.radar.network import NEAREST_M
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.study.farms import Farms
from geo_radar.study.terrain import MISSING_REMEDY
from geo_radar.tools.deployment.nodes import Node

_LOWEST_LAND_M = -450.0  # the shore of the Dead Sea


@dataclass(frozen=True)
class Targets:
    """The cells' centres. With a ``surface``, also their ground and the target's altitude (msl) over each."""

    lon: np.ndarray
    lat: np.ndarray
    surface: Surface | None
    ground_m: np.ndarray
    altitude_m: np.ndarray

    @property
    def buried(self) -> np.ndarray:
        """Where the target would be under the ground or its clutter."""
        return self.altitude_m < self.ground_m + (self.surface.clutter_m if self.surface else 0.0)


@dataclass(frozen=True)
class Viewer:
    targets: Targets
    farms: Farms | None
    workers: Workers

    def ground_m(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return the ground under places of the region; 0 without a DEM."""
        surface = self.targets.surface
        return (
            known_ground_m(surface, lon, lat, "places tried in the region") if surface else np.zeros_like(lon)
        )

    def spreads(self, nodes: Sequence[Node], progress: Progress) -> Iterator[np.ndarray]:
        """Yield each node's 1 / distance² by cell, in three rows.

        The first is in free space, the second is 0 where the cell is hidden, and the third is also less what
        farms take.
        """
        antennas = [node.antenna for node in nodes]
        traced = self.workers.distribute(partial(_trace, self.targets), antennas, progress)
        for node, (bearing_deg, distance_m, seen) in zip(nodes, traced, strict=True):
            spread = np.maximum(distance_m, NEAREST_M) ** -2
            kept = seen * (1 - self._damping(node, bearing_deg, distance_m, np.flatnonzero(seen)))
            yield np.array([spread, spread * seen, spread * kept])

    def _damping(
        self, node: Node, bearing_deg: np.ndarray, distance_m: np.ndarray, lit: np.ndarray
    ) -> np.ndarray:
        lost = np.zeros(len(distance_m))
        if self.farms is not None and self.targets.surface:
            walls = self.farms.walls(node.antenna, 1000 * node.range_km, self.targets.surface.earth)
            altitude_m = self.targets.altitude_m[None, lit]
            for _, places, damping in walls.effects(bearing_deg[lit], distance_m[lit], altitude_m):
                lost[lit[places]] += damping[0]
        return np.minimum(lost, 1.0)


def known_ground_m(surface: Surface, lon: np.ndarray, lat: np.ndarray, what: str) -> np.ndarray:
    terrain = surface.terrain
    ground_m = terrain.ground_m(lon, lat)
    if (unknown := np.isnan(ground_m)).any():
        first = unknown.argmax()
        raise InputError(
            f"The DEM {terrain.source} has no ground under {unknown.sum():,} of {len(lon):,} {what} "
            f"({unknown.mean():.1%}), as beyond or on {terrain.describe_gap(lon[first], lat[first])}. {MISSING_REMEDY}"
        )
    return ground_m


def _trace(targets: Targets, antenna: Antenna) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each cell's bearing and distance, and whether the antenna sees the target there."""
    bearing_deg, distance_m = bearing_and_distance(antenna.lon, antenna.lat, targets.lon, targets.lat)
    surface = targets.surface
    if surface is None:
        return bearing_deg, distance_m, antenna.faces(bearing_deg) | (distance_m == 0)
    # No ray gets past the horizon of the lowest land there is, so those cells need no tracing.
    lowest_m = min(_LOWEST_LAND_M, 2 * targets.ground_m.min(), 2 * antenna.altitude_m)
    heights_m = np.array([antenna.altitude_m, targets.altitude_m.max()]) - lowest_m
    reach_m = np.sqrt(heights_m.clip(0) / surface.earth.curve_per_m).sum()
    lines = sightlines(surface, antenna, targets.lon, targets.lat, targets.ground_m, reach_m)
    seen = np.zeros(len(distance_m), bool)
    altitude_m = targets.altitude_m[lines.index]
    seen[lines.index] = sees(surface.earth, antenna, lines.distance_m, lines.least_floor_m, altitude_m)
    # Behind known terrain that already hides the target, missing terrain changes nothing.
    if (unknown := seen[lines.index] & np.isnan(lines.floor_m)).any():
        gap_m = np.where(unknown, np.minimum(lines.unknown_m, lines.distance_m), np.inf)
        lon, lat = destination(antenna.lon, antenna.lat, lines.bearing_deg[gap_m.argmin()], gap_m.min())
        raise InputError(
            f"Terrain is missing from the DEM {surface.terrain.source} on the way to {unknown.sum():,} of "
            f"{counted(len(seen), 'cell')}, as seen from a place for a node {gap_m.min() / 1000:.1f} km from "
            f"{surface.terrain.describe_gap(float(lon), float(lat))}. {MISSING_REMEDY}"
        )
    return bearing_deg, distance_m, seen
