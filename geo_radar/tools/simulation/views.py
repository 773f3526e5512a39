"""What each radar sees: the points in its view, and what each farm does to its signal there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geo_radar.errors import listing
from geo_radar.gis.crs import bearing_and_distance
from geo_radar.models.radar.linear import sees
from geo_radar.models.radar.tracking import plot_information
from geo_radar.models.wind.interference import Interference, Positions, Rotors, interference
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.signals import beam_of, positions, snr_of, visible_rotors
from geo_radar.tools.siting.floors import Floors, site_floors
from geo_radar.tools.siting.matrices import check_memory
from geo_radar.tools.siting.missing_terrain import MissingTerrain

MAX_SIGHTINGS = 100_000_000
_BYTES_EACH = 50


@dataclass(frozen=True)
class View:
    """``snr`` and ``information`` are by the points in ``point``. The mappings are by farm, as a site number."""

    floors: Floors
    point: np.ndarray
    snr: np.ndarray
    information: np.ndarray
    rotors: dict[int, Rotors]
    effects: dict[int, Interference]


def build_views(study: Study, among: np.ndarray, job: Job, progress: Progress) -> dict[int, View]:
    """Return the view of each radar, with each farm, that ``among`` marks."""
    radars, wanted = study.sites.radars, study.requirements
    numbers = np.flatnonzero(among[: len(radars)]).tolist()
    reaches = [(radars.antennas[radar], float(radars.reach_m[radar])) for radar in numbers]
    tracing = progress.part(0, 0.6)
    traced = site_floors(study.surface, wanted.cells, wanted.ground_m, reaches, study.cache, job, tracing)
    floors = {numbers[at]: own for at, own, _ in traced}
    _check_size(study, floors)
    _refuse_gaps(study, floors)
    built = job.workers.map(
        lambda radar: _view(study, radar, floors[radar], among[len(radars) :]),
        numbers,
        progress.part(0.6, 1, "Modelling the signals"),
    )
    views = dict(zip(numbers, built, strict=True))
    _warn_of_blind_spots(study, views, progress)
    return views


def _in_view(study: Study, radar: int, floors: Floors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the points in reach, their cells' places in the floors, and which are above the known terrain."""
    wanted = study.requirements
    point = wanted.points_over(floors.cell)
    at = np.searchsorted(floors.cell, wanted.cell[point])
    antenna, earth = study.sites.radars.antennas[radar], study.surface.earth
    return (
        point,
        at,
        sees(earth, antenna, floors.distance_m[at], floors.floor_m[at], wanted.altitude_m[point]),
    )


def _view(study: Study, radar: int, floors: Floors, farms: np.ndarray) -> View:
    wanted, antenna = study.requirements, study.sites.radars.antennas[radar]
    point, at, seen = _in_view(study, radar, floors)
    point, at = point[seen], at[seen]
    targets, slant_m = positions(
        study, radar, floors.bearing_deg[at], floors.distance_m[at], wanted.altitude_m[point]
    )
    back_deg, _ = bearing_and_distance(
        wanted.cells.lon[floors.cell], wanted.cells.lat[floors.cell], antenna.lon, antenna.lat
    )
    across_m = slant_m * np.radians(study.signals["bearing_error_deg"][radar])
    information = plot_information(back_deg[at], study.signals["range_error_m"][radar], across_m)
    rotors = visible_rotors(study, radar, farms)
    if study.options.farm_model == "walls":
        effects = _wall_effects(study, radar, farms, targets, wanted.altitude_m[point])
    else:
        beam, by_bearing = beam_of(study, radar), np.argsort(targets.bearing_deg)
        effects = {farm: interference(beam, own, targets, by_bearing) for farm, own in rotors.items()}
    harmful = {farm: effect for farm, effect in effects.items() if len(effect.index)}
    return View(
        floors, point, snr_of(study, radar, wanted.rcs_m2[point], slant_m), information, rotors, harmful
    )


def _wall_effects(
    study: Study, radar: int, farms: np.ndarray, targets: Positions, altitude_m: np.ndarray
) -> dict[int, Interference]:
    radars = study.sites.radars
    among = np.flatnonzero(farms).tolist()
    walls = study.sites.farms.walls(radars.antennas[radar], radars.range_m[radar], study.surface.earth, among)
    effects: dict[int, Interference] = {}
    for wall, index, (damping,) in walls.effects(targets.bearing_deg, targets.distance_m, altitude_m[None]):
        index, kept = index[damping > 0], 1 - damping[damping > 0]
        if earlier := effects.get(
            len(radars) + wall.farm
        ):  # a farm that stands round the radar has several walls
            index, firsts = np.unique(np.r_[earlier.index, index], return_index=True)
            kept = np.r_[earlier.kept, kept][firsts]
        effects[len(radars) + wall.farm] = Interference(
            index, np.zeros(len(index)), np.ones(len(index)), kept
        )
    return effects


def _check_size(study: Study, floors: dict[int, Floors]) -> None:
    wanted = study.requirements
    by_cell = np.bincount(wanted.cell)
    count = sum(int(by_cell[own.cell].sum()) for own in floors.values())
    check_memory(
        count, MAX_SIGHTINGS, "pairs of a radar and a point in its reach", _BYTES_EACH, study.airspace
    )


def _refuse_gaps(study: Study, floors: dict[int, Floors]) -> None:
    wanted = study.requirements
    missing = MissingTerrain(study.surface.terrain, study.sites.radars, wanted.cells)
    for radar, own in floors.items():
        if np.isfinite(own.gap_m).any():
            point, at, seen = _in_view(study, radar, own)
            missing.note(
                radar, own, at[np.isfinite(own.gap_m[at]) & (seen | np.isnan(wanted.altitude_m[point]))]
            )
    missing.refuse()


def _warn_of_blind_spots(study: Study, views: dict[int, View], progress: Progress) -> None:
    wanted = study.requirements
    seen = np.zeros(wanted.point_count)
    for view in views.values():
        seen[view.point] = 1
    if (blind := wanted.valuation.mean_by_requirement(seen) == 0).any():
        progress.warn(
            f"No radar site sees any point of the requirements {wanted.layer.named(blind)}. Check their position, "
            "the ranges and the altitudes."
        )
    missed = {farm for view in views.values() for farm in view.rotors}
    missed -= {farm for view in views.values() for farm in view.effects}
    if missed and study.options.farm_model == "turbines":
        progress.warn(
            f"Radars see the farms {listing(study.sites.ids[sorted(missed)])}, but they affect no point. If "
            f"requirements lie near or behind them, check with cells smaller than {wanted.cells.cell_km:g} km."
        )
