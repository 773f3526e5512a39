"""Reference points in the user's terms, and the tours that a guided search hands back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.pareto.frea.members import efficient_rows
from geo_radar.pareto.frea.ranking import distances
from geo_radar.pareto.frea.search import Run, outcome
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.inputs.mission import PRIZE_OBJECTIVE, Mission, timed
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.results.routes import DIGITS, OBJECTIVES, Routes, Tracer
from geo_radar.tools.routes.solver.evolution.tours import Survey, TourOperators

_LARGEST = 1e12
_MOST_LISTED, _MOST_ON_TERRAIN, _PREFERRED_SHARE = 100, 60, 0.6


@dataclass(frozen=True)
class ReferencePoints:
    """``references`` are costs, so with the prize negated. None leaves them to the search."""

    references: np.ndarray | None
    survey: Survey | None

    @property
    def objectives(self) -> list[dict[str, str]]:
        return [*OBJECTIVES, *([PRIZE_OBJECTIVE] if self.survey else [])]

    def points(self, run: Run) -> list[list[float]]:
        """The reference points that were used, as the user writes them."""
        points = _negating_prizes(run.aims(self.references))
        return (points.round(DIGITS) if self.references is None else points).tolist()


def _negating_prizes(rows: np.ndarray) -> np.ndarray:
    return rows * (1, 1, -1)[: rows.shape[1]] + 0.0


def read_wishes(points: list[list[float]] | None, mission: Mission, progress: Progress) -> ReferencePoints:
    survey = Survey(mission.prizes, mission.speed_kmh, mission.dwell_h)
    if not points:
        return ReferencePoints(None, survey if mission.prizes.timed else None)
    written = ";".join(",".join(f"{value:g}" for value in point) for point in points)
    given = f"The option reference (--reference) is '{written}'."
    if {len(point) for point in points} not in ({2}, {3}):
        raise InputError(
            f"{given} Give every point as distance_km,exposure_km, or every point as distance_km,exposure_km,prize. "
            "Part them with semicolons, as in '54,2;55,1'."
        )
    if not (abs(np.array(points)) <= _LARGEST).all():
        raise InputError(f"{given} Give values of at most {_LARGEST:g}.")
    with_prize = len(points[0]) == 3
    if with_prize and not mission.has_prizes:
        raise InputError(
            f"{given} Its third value is a prize, but the waypoints have none. Give them the fields prize_1, prize_2 "
            "and so on with period_starts_h, or leave out the third value."
        )
    if with_prize and not mission.prizes.timed:
        progress.warn("No prize depends on the time, so every tour collects the same.")
    elif mission.prizes.timed and not with_prize:
        progress.warn("The reference points have no third value, so the prize is listed but is no objective.")
    return ReferencePoints(_negating_prizes(np.array(points, float)), survey if with_prize else None)


def without_visit_exposure(mission: Mission, progress: Progress) -> Mission:
    """A tour's exposure is that of its line, whatever the method."""
    if mission.exposure_km.any():
        progress.warn(
            f"The waypoints' own exposure_km adds {mission.exposure_km.sum():,.6g} km to every tour alike. It is not "
            "part of a tour's exposure_km."
        )
    return replace(mission, exposure_km=np.zeros_like(mission.exposure_km))


def listed_routes(
    network: Network,
    tracer: Tracer,
    mission: Mission,
    wishes: ReferencePoints,
    operators: TourOperators,
    run: Run,
    niche_radius: float,
    max_routes: int | None,
) -> tuple[Routes, list[int]]:
    """Return the tours by rising distance, and the id of the nearest to each reference point. The first is chosen."""
    references = run.aims(wishes.references)
    most = max_routes or (
        _MOST_ON_TERRAIN if network.search_area and network.search_area.airspace.ground else _MOST_LISTED
    )
    preferred = min(max(round(_PREFERRED_SHARE * most), len(references)), most)
    members = outcome(run, wishes.references, niche_radius, preferred, most - preferred)
    flights = [network.flight(operators.route(genes)) for genes in members.genes]
    # Dominance is judged once more on the figures as they are listed, which are rounded.
    solutions: list[dict[str, Any]] = timed(
        Routes(replace(network, space=None), flights, tracer), mission
    ).solutions
    costs = _negating_prizes(np.array([[one[aim["key"]] for aim in wishes.objectives] for one in solutions]))
    rows = efficient_rows(costs)
    rows = rows[np.lexsort(costs[rows].T[::-1])]
    away = distances(costs[rows], references, run.span)
    nearest = (away.argmin(0) + 1).tolist()
    columns = {"reference": (away.argmin(1) + 1).tolist(), "remoteness": away.min(1).round(DIGITS).tolist()}
    routes = Routes(network, [flights[row] for row in rows], tracer, nearest[0], columns)
    return timed(routes, mission), nearest
