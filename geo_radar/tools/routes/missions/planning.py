"""Plans a mission. For an aircraft with limits, it plans again until the final lines keep to the mission's own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.errors import listing
from geo_radar.pareto.frea.members import efficient_rows
from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.routes.legs.free_space import Pair
from geo_radar.tools.routes.legs.network import EXTREME_WEIGHTS, Flight, Leg, Unflyable, by_aircraft, costs_of
from geo_radar.tools.routes.missions.problems import Survey, pair_of
from geo_radar.tools.routes.missions.shortfalls import no_route
from geo_radar.tools.routes.results.figures import stops, totals
from geo_radar.tools.routes.solver.orienteering.front import Front, find_front
from geo_radar.tools.routes.solver.orienteering.problem import SLACK_KM
from geo_radar.tools.routes.solver.orienteering.search import Method
from geo_radar.tools.routes.solver.orienteering.solver import solve
from geo_radar.tools.routes.solver.prizes import SLACK_H

_ATTEMPTS = 16


@dataclass(frozen=True)
class Searching:
    """How to search. ``most_routes`` is None unless the trade-off is wanted."""

    method: Method
    gap: float
    seed: int
    most_routes: int | None

    def run(self, survey: Survey, deadline: Deadline) -> tuple[list[Flight], Front]:
        """Return the planned flights, the best first."""
        problem, first = survey.problem(), deadline.share(1 if survey.exact else 0.8)
        if self.most_routes:
            found = find_front(
                problem, first, self.most_routes, method=self.method, gap=self.gap, seed=self.seed
            )
            return [survey.flight(problem, plan) for plan in found.plans], found
        answer = solve(problem, first, method=self.method, gap=self.gap, seed=self.seed)
        if answer.plan is None:
            return [], Front([], answer, True)
        flight, plan = survey.refined(problem, answer.plan, deadline.share(0.5), self.seed)
        return [flight], Front([plan], answer, True)


def plan_mission(
    survey: Survey, searching: Searching, deadline: Deadline, warn: Callable[[str], None]
) -> tuple[list[Flight], Front]:
    """Return the final flights, the best first, and what the first search proved. Raise if there is none."""
    if survey.network.aircraft is None:
        flights, found = searching.run(survey, deadline)
    else:
        fitting = _Fitting(survey)
        flights, found = fitting.best(replace(searching, most_routes=None), deadline.share(0.7), warn)
        survey = fitting.survey
        if flights and searching.most_routes:
            for plan in searching.run(survey, deadline.share(0.7))[0][1 : searching.most_routes]:
                with suppress(Unflyable):
                    flights += [] if deadline.passed else fitting.final(plan)[1]
        flights = _efficient(fitting.given, flights)[: searching.most_routes or 1]
    if not flights:
        if deadline.progress:
            deadline.progress.check()
        raise no_route(survey, found.top.proven, deadline)
    return flights, found


def _scores(survey: Survey, flight: Flight) -> tuple[float, float, float]:
    """The prize negated, and the longest duration and highest penalty of any aircraft."""
    goal = survey.network.goal
    each = [totals(goal, legs, survey.mission) for legs in by_aircraft(flight)]
    prize, duration_h, penalty_km = ([own[key] for own in each] for key in ("prize", "duration_h", goal.key))
    return -sum(prize), max(duration_h), max(penalty_km)


def _efficient(survey: Survey, flights: Sequence[Flight]) -> list[Flight]:
    scores = [_scores(survey, flight) for flight in flights]
    rows = efficient_rows(np.array(scores)).tolist() if scores else []
    return [flights[row] for row in sorted(rows, key=scores.__getitem__)]


class _Fitting:
    """Learns what climbs and turns add to each pair's legs. ``survey`` allows for that, and ``given`` does not."""

    def __init__(self, survey: Survey) -> None:
        self.given = self.survey = survey
        self._added: dict[Pair, np.ndarray] = {}
        self._blocked: list[Pair] = []
        self._dropped: list[int] = []

    def best(
        self, searching: Searching, deadline: Deadline, warn: Callable[[str], None]
    ) -> tuple[list[Flight], Front]:
        kept: list[Flight] = []
        first, failure = None, None
        for attempt in range(_ATTEMPTS):
            plans, found = searching.run(self.survey, deadline.share(0.35))
            first = first or found
            if not plans:
                break
            try:
                flight, fitting = self.final(plans[0])
            except Unflyable as blocked:
                failure = blocked
                self._block(blocked.leg)
                continue
            kept += fitting
            # A later arrival may also have missed a better period.
            if fitting and (
                -_scores(self.given, flight)[0] >= found.plans[0].prize * (1 - 1e-3) or len(kept) > 2
            ):
                break
            self._allow_for(plans[0], flight, attempt)
        if failure and not kept:
            raise failure
        if self._dropped:
            ids, basis = self.given.network.waypoints.ids, self.given.network.basis
            warn(
                f"No room to turn was found at these waypoints {basis}: {listing(ids[row] for row in self._dropped)}."
            )
        assert first
        return kept, first

    def final(self, plan: Flight) -> tuple[Flight, list[Flight]]:
        """Return a plan's final lines, and the same in a list if they keep to the limits."""
        network = self.given.network
        flight = network.flown(plan)
        late, exposed, early = self._faults(flight)
        if late != exposed:
            other = network.flown(plan, EXTREME_WEIGHTS[exposed])
            if not any(self._faults(other)):
                return other, [other]
        return flight, [] if late or exposed or early else [flight]

    def _faults(self, flight: Flight) -> tuple[bool, bool, list[int]]:
        """Whether any aircraft is late, whether any has too high a penalty, and the stops reached before they open."""
        mission, (max_h, max_km) = self.given.mission, self.given.fleet.limits
        late, exposed, early = False, False, []
        for legs in by_aircraft(flight):
            heads, timed = np.array([leg.head for leg in legs]), stops(mission, legs)
            begins_h = np.array([stop["arrival_h"] + stop["wait_h"] for stop in timed])
            late |= bool((begins_h > np.minimum(mission.close_h[heads], max_h) + SLACK_H).any())
            exposed |= bool(costs_of(legs)[1] + mission.exposure_km[heads].sum() > max_km + SLACK_KM)
            early += heads[begins_h < mission.open_h[heads] - SLACK_H].tolist()
        return late, exposed, early

    def _allow_for(self, plan: Flight, flight: Flight, attempt: int) -> None:
        """A pair that is yet to be flown gets the mean added distance, and more with each attempt, so that they end."""
        for planned, flown in zip(plan, flight, strict=True):
            pair = pair_of(planned)
            self._added[pair] = np.maximum(
                costs_of([flown]) - costs_of([planned]), self._added.get(pair, 0.0)
            )
        growth = max(attempt - 2, 0) / 2
        usual = np.mean(list(self._added.values()), axis=0) * (1 + growth, growth)
        allowances = {pair: self._added.get(pair, usual) for pair in self.survey.rows}
        mission = self.survey.mission
        open_h = mission.open_h.copy()
        open_h[self._faults(flight)[2]] += (1 + attempt) * usual[0] / mission.speed_kmh + 1e-6
        self.survey = replace(self.survey, allowances=allowances, mission=replace(mission, open_h=open_h))

    def _block(self, leg: Leg) -> None:
        """Give up a pair; and a waypoint that is not needed, once two of its pairs have failed."""
        survey = self.survey
        self._blocked.append(pair_of(leg))
        failures = Counter(stop for pair in self._blocked if not {*pair} & {*self._dropped} for stop in pair)
        needed = {survey.start, survey.end, *np.flatnonzero(survey.mission.required).tolist()}
        self._dropped += [stop for stop, count in failures.items() if count > 1 and stop not in needed]
        rows = {
            pair: own
            for pair, own in survey.rows.items()
            if pair not in self._blocked and not {*pair} & {*self._dropped}
        }
        self.survey = replace(survey, rows=rows)
