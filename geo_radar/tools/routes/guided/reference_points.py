"""Reference points in the user's terms, and the tours that a guided search hands back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.errors import InputError
from geo_radar.pareto.frea.members import efficient_rows
from geo_radar.pareto.frea.ranking import distances
from geo_radar.pareto.frea.search import Run, outcome
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.goals import Goal
from geo_radar.tools.routes.inputs.mission import Mission
from geo_radar.tools.routes.legs.network import Flight, Network
from geo_radar.tools.routes.results.figures import DIGITS, DISTANCE_OBJECTIVE, PRIZE_OBJECTIVE, totals
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.tracer import Tracer
from geo_radar.tools.routes.solver.evolution.tours import Survey, TourOperators
from geo_radar.tools.routes.trade_off.flyable import MOST_FLOWN

_LARGEST = 1e12
_MOST_LISTED, _MOST_ON_TERRAIN, _PREFERRED_SHARE = 100, 60, 0.6


@dataclass(frozen=True)
class ReferencePoints:
    """``references`` are costs, so with the prize negated. None leaves them to the search."""

    references: np.ndarray | None
    survey: Survey | None

    def objectives(self, goal: Goal) -> list[dict[str, str]]:
        return [DISTANCE_OBJECTIVE, goal.objective, *([PRIZE_OBJECTIVE] if self.survey else [])]

    def points(self, run: Run) -> list[list[float]]:
        """The reference points that were used, as the user writes them."""
        points = _negating_prizes(run.aims(self.references))
        return (points.round(DIGITS) if self.references is None else points).tolist()


def _negating_prizes(rows: np.ndarray) -> np.ndarray:
    return rows * (1, 1, -1)[: rows.shape[1]] + 0.0


def read_reference_points(
    points: list[list[float]] | None, mission: Mission, progress: Progress
) -> ReferencePoints:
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


def for_a_tour(mission: Mission, progress: Progress) -> Mission:
    """A tour's exposure is that of its line, whatever the method, and it keeps no opening hours."""
    if mission.open_h.any() or np.isfinite(mission.close_h).any():
        progress.warn("A tour does not keep to the fields open_h and close_h. For that, use orienteer.")
    if mission.exposure_km.any():
        progress.warn(
            f"The waypoints' own exposure_km adds {mission.exposure_km.sum():,.6g} km to every tour alike. It is not "
            "part of a tour's exposure_km."
        )
    return replace(mission, exposure_km=np.zeros_like(mission.exposure_km))


def nearest_plans(
    network: Network,
    wishes: ReferencePoints,
    operators: TourOperators,
    run: Run,
    niche_radius: float,
    max_routes: int | None,
) -> list[Flight]:
    """Return the tours nearest to the reference points, and some that outline the rest of the front."""
    on_terrain = network.search_area and network.search_area.airspace.ground
    most = max_routes or (
        MOST_FLOWN if network.aircraft else _MOST_ON_TERRAIN if on_terrain else _MOST_LISTED
    )
    preferred = min(max(round(_PREFERRED_SHARE * most), len(run.aims(wishes.references))), most)
    members = outcome(run, wishes.references, niche_radius, preferred, most - preferred)
    return [network.flight(operators.route(genes)) for genes in members.genes]


def listed_routes(
    network: Network, flights: Sequence[Flight], mission: Mission, wishes: ReferencePoints, run: Run
) -> tuple[Routes, list[int]]:
    """Return the tours by rising distance, and the id of the nearest to each reference point. The first is chosen."""
    # Dominance is judged once more on the figures as they are listed, which are final and rounded.
    figures, aims = (
        [totals(network.goal, flight, mission) for flight in flights],
        wishes.objectives(network.goal),
    )
    costs = _negating_prizes(np.array([[one[aim["key"]] for aim in aims] for one in figures]))
    rows = efficient_rows(costs)
    rows = rows[np.lexsort(costs[rows].T[::-1])]
    away = distances(costs[rows], run.aims(wishes.references), run.span)
    nearest = (away.argmin(0) + 1).tolist()
    columns = {"reference": (away.argmin(1) + 1).tolist(), "remoteness": away.min(1).round(DIGITS).tolist()}
    return Routes(
        network, [flights[row] for row in rows], Tracer(network), nearest[0], mission, columns
    ), nearest
