"""All the crests round an antenna. From them follows the floor anywhere, without the terrain in between."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from geo_radar.gis.crs import destination
from geo_radar.gis.grid import Window
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.fill import RUN, SPAN, fill_floor, fill_tile
from geo_radar.models.terrain.polar import Polar
from geo_radar.models.terrain.rays import Rays, Start, cast
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers

MIN_RAYS, MAX_RAYS = 8192, 262_144
_SECTOR_RAYS, _MOST_SECTORS = 4096, 64


@dataclass(frozen=True)
class Horizon:
    """``MIN_RAYS`` rays at even bearings from north, then any denser ones that take over at ``split_m``.

    Each set repeats its first ray at its end. Each ray's ``crests`` (distance, slope) begin at its
    ``starts`` with distance 0, and end with infinity.
    """

    antenna: Antenna
    reach_m: float
    split_m: float
    earth: Earth
    clutter_m: float
    starts: np.ndarray
    crests: np.ndarray
    unknown_m: np.ndarray

    def lower(
        self,
        floor_m: np.ndarray,
        doubt_m: np.ndarray,
        turns: np.ndarray,
        distance_m: np.ndarray,
        ground_m: np.ndarray,
    ) -> None:
        """Lower ``floor_m`` to this radar's floor; where that is unknown, ``doubt_m`` to the least it can be.

        All are flat float32 arrays; ``turns`` is the bearing as a share of a full turn.
        """
        fill_floor(floor_m, doubt_m, ground_m, turns, distance_m, *self._tables())

    def lower_tile(
        self, floor_m: np.ndarray, doubt_m: np.ndarray, ground_m: np.ndarray, tile: Window, polar: Polar
    ) -> None:
        """Like ``lower``, for the cells of a tile that ``polar`` covers.

        A doubt that is no lower than ``floor_m`` cannot matter, and may be left out.
        """
        part = np.array(tile.overlap(polar.window).moved(-tile.top, -tile.left), np.int64)
        shifts = tile.top - polar.window.top, tile.left - polar.window.left
        fill_tile(floor_m, doubt_m, ground_m, part, polar.lattice, polar.step, *shifts, *self._tables())

    def _tables(self) -> tuple[np.ndarray, ...]:
        """The kernels' last arguments: settings, crests, unknown_m, and fresh cursors, spans and room to work."""
        antenna = self.antenna
        settings = (
            antenna.altitude_m,
            self.earth.curve_per_m,
            self.clutter_m,
            self.reach_m,
            antenna.max_slope,
            antenna.sector_start_deg % 360 / 360,
            antenna.sector_width_deg / 360,
            self.split_m,
            MIN_RAYS,
        )
        spans, work = np.zeros(len(self.starts) * SPAN, np.float32), np.empty((4, RUN), np.float32)
        return np.array(settings), self.crests, self.unknown_m, self.starts.copy(), spans, work

    def floor_m(self, bearing_deg: np.ndarray, distance_m: np.ndarray, ground_m: np.ndarray) -> np.ndarray:
        """Return the floor (msl): NaN where it is unknown, infinite where the radar does not look."""
        places = (
            np.ascontiguousarray(values, np.float32).ravel()
            for values in (bearing_deg / 360 - np.floor(bearing_deg / 360), distance_m, ground_m)
        )
        floor_m, doubt_m = np.full((2, distance_m.size), np.inf, np.float32)
        self.lower(floor_m, doubt_m, *places)
        floor_m[doubt_m < np.inf] = np.nan
        return floor_m.reshape(distance_m.shape)

    def first_gap(self) -> tuple[float, float] | None:
        """Return the longitude and latitude of the nearest missing terrain in the sector."""
        counts = MIN_RAYS + 1, len(self.unknown_m) - MIN_RAYS - 1
        bearing_deg = np.concatenate([np.linspace(0.0, 360.0, count) for count in counts])
        gap_m = np.where(self.antenna.faces(bearing_deg), self.unknown_m, np.inf)
        nearest = np.argmin(gap_m)
        if np.isinf(gap_m[nearest]):
            return None
        lon, lat = destination(self.antenna.lon, self.antenna.lat, bearing_deg[nearest], gap_m[nearest])
        return float(lon), float(lat)


def ray_count(reach_m: float, cell_m: float) -> int:
    """One ray to a cell at the rim. Beyond the limit, the bearing's error no longer matters."""
    return min(max(math.ceil(2 * math.pi * reach_m / cell_m), MIN_RAYS), MAX_RAYS)


@dataclass(frozen=True)
class Sweep:
    """A horizon to trace. ``rays`` comes from ``ray_count``."""

    antenna: Antenna
    reach_m: float
    rays: int = MIN_RAYS

    @property
    def sectors(self) -> int:
        return min(2 ** math.ceil(math.log2(max(self.rays / _SECTOR_RAYS, 4))), _MOST_SECTORS)

    @property
    def split_m(self) -> float:
        """Up to here the sparse rays lie as close as the dense ones do at the rim."""
        return self.reach_m * MIN_RAYS / self.rays if self.rays > MIN_RAYS else math.inf


_Fan = tuple[np.ndarray, np.ndarray, np.ndarray]  # each ray's number of crests, the crests, and unknown_m


def sweep(surface: Surface, plans: Sequence[Sweep], workers: Workers, progress: Progress) -> list[Horizon]:
    """Trace horizons, in sectors so that even one keeps every worker busy and a cancel is quick."""
    sectors = [(plan, sector) for plan in plans for sector in range(plan.sectors)]
    traced = workers.distribute(partial(_trace_sector, surface), sectors, progress)
    horizons = [_join(surface, plan, list(islice(traced, plan.sectors))) for plan in plans]
    next(traced, None)  # lets the stream end
    return horizons


def _trace_sector(surface: Surface, piece: tuple[Sweep, int]) -> list[_Fan]:
    """Most crests lie near the antenna, where dense rays would only repeat each other."""
    plan, sector = piece
    antenna, limits_deg = plan.antenna, (sector * 360 / plan.sectors, (sector + 1) * 360 / plan.sectors)
    near_deg = np.linspace(*limits_deg, MIN_RAYS // plan.sectors + 1)
    near_m = np.full(len(near_deg), min(plan.split_m, plan.reach_m))
    near = cast(surface, antenna, near_deg, near_m, with_crests=True)
    fans = [_crest_table(near, len(near_deg) - 1, antenna.min_slope)]
    if plan.split_m < plan.reach_m:
        far_deg = np.linspace(*limits_deg, math.ceil(plan.rays / plan.sectors / 2) * 2, endpoint=False)
        left = np.searchsorted(near_deg, far_deg, "right") - 1
        unknown_m = np.minimum(near.unknown_m[left], near.unknown_m[left + 1])
        start = Start(plan.split_m / plan.reach_m, np.interp(far_deg, near_deg, near.slope), unknown_m)
        far = cast(
            surface, antenna, far_deg, np.full(len(far_deg), plan.reach_m), with_crests=True, start=start
        )
        fans.append(_crest_table(far, len(far_deg), antenna.min_slope))
    return fans


def _join(surface: Surface, plan: Sweep, sectors: list[list[_Fan]]) -> Horizon:
    starts, crests, unknown_m = [], [], []
    stored = 0
    for fans in zip(*sectors, strict=True):
        sizes, table, gaps_m = (np.concatenate(parts) for parts in zip(*fans, strict=True))
        starts += [stored + np.cumsum(sizes) - sizes, [stored]]
        unknown_m += [gaps_m, gaps_m[:1]]
        crests.append(table)
        stored += len(table)
    tables = (
        np.concatenate(starts).astype(np.uint32),
        np.concatenate(crests),
        np.concatenate(unknown_m, dtype=np.float32),
    )
    return Horizon(plan.antenna, plan.reach_m, plan.split_m, surface.earth, surface.clutter_m, *tables)


def _crest_table(rays: Rays, count: int, min_slope: float) -> _Fan:
    """Of the first ``count`` rays."""
    crests = rays.crests[: np.searchsorted(rays.crests[:, 0], count)]
    owner = crests[:, 0].astype(int)
    sizes = np.bincount(owner, minlength=count) + 2
    table = np.empty((sizes.sum(), 2), np.float32)
    ends = np.cumsum(sizes)
    table[ends - sizes], table[ends - 1] = (0.0, min_slope), (np.inf, np.inf)
    table[np.arange(len(owner)) + 2 * owner + 1] = crests[:, 1:]
    return sizes, table, rays.unknown_m[:count]
