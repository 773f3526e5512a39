"""The figures of flights: their costs, times and prizes, climbs and turns, and gaps in cover."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geo_radar.tools.routes.airspace.plane import steps_km
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.legs.network import Flight
from geo_radar.tools.routes.solver.prizes import prize_at

DIGITS = 6
DISTANCE_OBJECTIVE = {"key": "distance_km", "label": "Distance (km)", "sense": "min"}
PRIZE_OBJECTIVE = {"key": "prize", "label": "Prize", "sense": "max"}
DURATION_OBJECTIVE = {"key": "duration_h", "label": "Duration (h)", "sense": "min"}
COVERED_PD = 0.5  # below it, the aircraft is in a gap
SHAPE_FIGURES = (
    "distance_3d_km",
    "climb_m",
    "steepest_climb_deg",
    "steepest_descent_deg",
    "sharpest_turn_deg",
    "tightest_turn_m",
)
_GREATEST = (
    "duration_h",
    "longest_gap_km",
    "steepest_climb_deg",
    "steepest_descent_deg",
    "sharpest_turn_deg",
)
_SHORTEST_STEP_KM, _STRAIGHT_RAD = 1e-5, 1e-5


def rounded(figures: Mapping[str, float]) -> dict[str, float]:
    return {key: round(value, DIGITS) for key, value in figures.items()}


def stops(mission: Mission, legs: Flight) -> list[dict[str, float]]:
    """Time the end of each of one aircraft's legs. A prize is taken on arrival, or after a wait."""
    timed, clock_h = [], 0.0
    for leg in legs:
        arrival_h = clock_h + leg.distance_km / mission.speed_kmh
        begin_h = max(arrival_h, leg.until_h)
        clock_h = begin_h + float(mission.dwell_h[leg.head])
        timed.append(
            {"arrival_h": arrival_h, "wait_h": begin_h - arrival_h, "departure_h": clock_h}
            | {"prize": prize_at(mission.prizes, leg.head, begin_h)}
            | {"visit_exposure_km": float(mission.exposure_km[leg.head])}
        )
    return timed


def totals(goal: Goal, legs: Flight, mission: Mission | None = None) -> dict[str, float]:
    """One aircraft's costs. In a mission, its exposure includes that of the visits."""
    figures = goal.figures(sum(leg.distance_km for leg in legs), sum(leg.penalty_km for leg in legs))
    if mission:
        timed = stops(mission, legs)
        figures["exposure_km"] += sum(stop["visit_exposure_km"] for stop in timed)
        figures |= {"prize": sum(stop["prize"] for stop in timed), "duration_h": timed[-1]["arrival_h"]}
    return rounded(figures)


def together(goal: Goal, each: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The figures of several aircraft: sums, or else the worst."""
    figures: dict[str, Any] = {}
    for key in each[0]:
        known = [own[key] for own in each if own[key] is not None]
        combine: Any = max if key in _GREATEST else min if key == "tightest_turn_m" else sum
        figures[key] = round(combine(known), DIGITS) if known else None
    return figures | {f"most_{goal.key}": max(own[goal.key] for own in each)}


def shapes(lines: Sequence[np.ndarray], *, smooth: bool) -> list[dict[str, float | None]]:
    """Return how each line climbs and turns. Unless they are ``smooth``, each bend is a corner of no radius."""
    points, count = np.concatenate(lines), len(lines)
    owner = np.repeat(np.arange(count), [len(line) for line in lines])
    moves, ground_km = np.diff(points, axis=0), steps_km(points)
    within = owner[:-1] == owner[1:]
    rise_km = moves[:, 2] / 1000 * within if points.shape[1] == 3 else np.zeros(len(moves))
    lengths_km = np.bincount(owner[1:], np.hypot(ground_km * within, rise_km), count)
    climbs_m = np.bincount(owner[1:], 1000 * rise_km.clip(0), count)
    kept = within & (ground_km > _SHORTEST_STEP_KM)
    owner, ground_km, slopes = owner[1:][kept], ground_km[kept], rise_km[kept] / ground_km[kept]
    bends = abs((np.diff(np.arctan2(moves[kept, 1], moves[kept, 0])) + np.pi) % (2 * np.pi) - np.pi)
    bends *= (owner[:-1] == owner[1:]) & (bends > _STRAIGHT_RAD)
    up, down, sharpest, per_km = np.zeros((4, count))
    for greatest, rows, values in (
        (up, owner, slopes),
        (down, owner, -slopes),
        (sharpest, owner[1:], bends),
        (per_km, owner[1:], 2 * bends / (ground_km[:-1] + ground_km[1:])),
    ):
        np.maximum.at(greatest, rows, values)
    angles_deg = np.degrees([np.arctan(up), np.arctan(down), sharpest]).round(2) + 0.0
    columns = np.array([lengths_km.round(DIGITS), climbs_m.round(1), *angles_deg]).T.tolist()
    radii_m = [round(1000 * smooth / value, 1) if value else None for value in per_km.tolist()]
    return [
        dict(zip(SHAPE_FIGURES, (*row, radius_m), strict=True))
        for row, radius_m in zip(columns, radii_m, strict=True)
    ]


def longest_gap_km(pieces_km: np.ndarray, pd: np.ndarray) -> float:
    covered = pd >= COVERED_PD
    return round(float(np.bincount(np.cumsum(covered), pieces_km * ~covered).max()), 3)
