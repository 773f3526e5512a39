"""Varho's performance and adverse-effect matrices (equations 6, 7 and 9)."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy import sparse

from geo_radar.errors import InputError
from geo_radar.models.radar.linear import raw_performance, sees
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls, Wall
from geo_radar.runtime.cache import ArrayCache
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.siting.airspace import Airspace
from geo_radar.tools.siting.floors import Floors, site_floors
from geo_radar.tools.siting.missing_terrain import MissingTerrain
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.problem import Losses, Performance

MAX_CELL_SITES = 400_000_000
MAX_LOSSES = 100_000_000
_BATCH = 30_000  # points at a time, which stay in the processor's cache


@dataclass(frozen=True)
class Matrices:
    performance: Performance
    losses: Losses
    cached_sites: int


def build_matrices(
    surface: Surface, sites: Sites, airspace: Airspace, cache: ArrayCache | None, job: Job, progress: Progress
) -> Matrices:
    radars, altitudes = sites.radars, airspace.altitudes
    shape = len(airspace.cells), len(radars)
    check_memory(shape[0] * shape[1], MAX_CELL_SITES, "pairs of a cell and a radar site", 6, airspace)
    value, (first, stop) = np.zeros(shape, np.float32), np.zeros((2, *shape), np.uint8)
    reach_m = radars.reach_m
    views = list(zip(radars.antennas, reach_m.tolist(), strict=True))
    harm: dict[int, tuple[np.ndarray, sparse.csr_array]] = {}
    point_count = airspace.zones.share.size
    gaps, cached_sites, loss_count = MissingTerrain(surface.terrain, radars, airspace.cells), 0, 0
    for radar, floors, cached in site_floors(
        surface, airspace.cells, airspace.ground_m, views, cache, job, progress
    ):
        antenna, cached_sites = radars.antennas[radar], cached_sites + cached
        altitude_m = altitudes.above_sea_m(airspace.ground_m[floors.cell])
        seen = sees(surface.earth, antenna, floors.distance_m, floors.floor_m, altitude_m)
        # Behind known terrain that already hides every altitude, missing terrain changes nothing.
        unknown = np.isfinite(floors.gap_m) & (seen | np.isnan(altitude_m)).any(axis=0)
        gaps.note(radar, floors, np.flatnonzero(unknown))
        performance = (raw_performance(floors.distance_m, reach_m[radar]) * seen.any(axis=0)).astype(
            np.float32
        )
        value[floors.cell, radar] = performance
        first[floors.cell, radar] = seen.argmax(axis=0)
        stop[floors.cell, radar] = seen.argmax(axis=0) + seen.sum(axis=0)
        if sites.farms and performance.any():
            walls = sites.farms.walls(antenna, radars.range_m[radar], surface.earth)
            lost = _losses(walls, floors, altitude_m, performance * seen, (len(sites.farms), point_count))
            harmful = np.flatnonzero(np.diff(lost.indptr))
            harm[radar], loss_count = (harmful, lost[harmful]), loss_count + lost.nnz
            check_memory(loss_count, MAX_LOSSES, "or more points where a farm degrades a radar", 50, airspace)
    gaps.refuse()
    losses = _stacked(harm, len(radars), point_count)
    return Matrices(Performance(value, first, stop), losses, cached_sites)


def check_memory(count: int, limit: int, what: str, bytes_each: int, airspace: Airspace) -> None:
    if count > limit:
        raise InputError(
            f"The study has {count:,} {what}, which takes {count * bytes_each / 1e9:.1f} GB; the limit is "
            f"{limit:,}. Offer fewer sites, or set cell_km (--cell-km) above "
            f"{airspace.cells.cell_km * (count / limit) ** 0.5:.3g}."
        )


def _losses(
    walls: RadarWalls, floors: Floors, altitude_m: np.ndarray, performance: np.ndarray, shape: tuple[int, int]
) -> sparse.csr_array:
    """Return what each farm takes from one radar, as farms by points.

    A national study has some 100,000 walls with a few cells each, so many walls go through each step at once.
    """
    lit = np.flatnonzero(performance.any(axis=0))
    lit = lit[np.argsort(floors.bearing_deg[lit])]
    round_thrice_deg = np.concatenate([floors.bearing_deg[lit] + turn for turn in (-360, 0, 360)])
    table: Any = np.array([list(vars(wall).values()) for wall in walls.walls]).reshape(-1, len(fields(Wall)))
    every = Wall(*table.T)
    half_deg = np.array([wall.half_angle_deg for wall in walls.walls])
    firsts = np.searchsorted(round_thrice_deg, every.bearing_deg - half_deg)
    counts = np.searchsorted(round_thrice_deg, every.bearing_deg + half_deg, "right") - firsts
    wall = np.repeat(np.arange(len(counts)), counts)
    place = np.tile(lit, 3)[np.arange(len(wall)) + (firsts + counts - np.cumsum(counts))[wall]]
    parts = []
    for batch in np.array_split(np.arange(len(wall)), 1 + len(wall) * len(altitude_m) // _BATCH):
        at, seen = place[batch], Wall(*table[wall[batch]].T)
        lost = walls.damping(seen, floors.bearing_deg[at], floors.distance_m[at], altitude_m[:, at])
        lost *= performance[:, at]
        level, hit = np.nonzero(lost > 0)
        farm = table[wall[batch[hit]], 0].astype(int)
        parts.append((lost[level, hit], farm, floors.cell[at[hit]] * len(altitude_m) + level))
    amounts, farms, points = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((amounts, (farms.astype(np.int32), points.astype(np.int32))), shape=shape)


def _stacked(
    harm: dict[int, tuple[np.ndarray, sparse.csr_array]], radar_count: int, point_count: int
) -> Losses:
    """Join each radar's harmful farms and their losses, in the order of the radars."""
    order = sorted(harm)
    farms = [harm[radar][0] for radar in order]
    return Losses(
        np.repeat(np.array(order, np.intp), [len(own) for own in farms]),
        radar_count + np.concatenate([np.empty(0, np.intp), *farms]),
        sparse.vstack(
            [sparse.csr_array((0, point_count)), *(harm[radar][1] for radar in order)], format="csr"
        ),
    )
