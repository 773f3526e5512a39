"""What place can be asked: the best plan, the best in the worst case, or the cheapest that is good enough."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.airspace import Airspace, numeric_weights
from geo_radar.tools.siting.constraints import new_cost
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.cheapest import cheapest_plan
from geo_radar.tools.siting.solver.problem import Problem
from geo_radar.tools.siting.solver.solve import Settings, Solution, solve
from geo_radar.tools.siting.solver.weights import drawn_weights, extreme_weights

PLAIN_SHARE = 0.2  # of the time, for the plan that a robust one starts from and is compared with


@dataclass(frozen=True)
class Target:
    """A quality to reach, at the least sum of ``cost`` by site. ``measure`` is cost, or count."""

    quality: float
    cost: np.ndarray
    measure: str

    @classmethod
    def of(cls, quality: float, sites: Sites) -> "Target":
        offer = sites.offers["radars"]
        if np.isnan(offer.cost()[~offer.existing]).all():
            return cls(quality, sites.spread("radars", ~offer.existing), "count")
        return cls(quality, sites.spread("radars", new_cost(offer, "target_quality")), "cost")


@dataclass(frozen=True)
class Question:
    """``optimise_for`` is as the option. ``weightings`` are the other ones, by a name for the reader."""

    optimise_for: str
    weightings: dict[str, np.ndarray]
    target: Target | None

    def answer(
        self, plain: Problem, ids: np.ndarray, settings: Settings, clock: Clock
    ) -> tuple[Solution, dict[str, Any]]:
        """Return the solution, and the figures that only this question has."""
        problem, figures, starts = self._posed(plain), dict[str, Any](), []
        if self.target:
            found = cheapest_plan(problem, self.target.cost, self.target.quality, settings, clock)
            solution = replace(
                found.solution, proven=found.solution.proven and found.cost_bound == found.cost
            )
            figures = {
                "cost_measure": self.target.measure,
                "cost": found.cost,
                "cost_bound": found.cost_bound,
            }
        else:
            if problem.has_cases:
                first = Clock(PLAIN_SHARE * clock.limit_s, clock.progress.quiet())
                starts.append(
                    best := solve(plain, replace(settings, gap=max(settings.gap, 1e-3)), first).plan
                )
                figures["plain_plan"] = {
                    "quality": plain.quality(best),
                    "worst_quality": problem.quality(best),
                }
            solution = solve(problem, settings, clock, starts)
        if problem.has_cases:
            figures |= {
                "worst_quality": solution.quality,
                "worst_case": self._worst_case(problem, solution.plan, ids),
            }
        return solution, figures

    def _posed(self, plain: Problem) -> Problem:
        if self.optimise_for == "worst-weighting":
            return replace(plain, other_weightings=np.array(list(self.weightings.values())))
        return replace(plain, one_fails=self.optimise_for == "worst-failure")

    def _worst_case(self, problem: Problem, plan: np.ndarray, ids: np.ndarray) -> str:
        qualities = np.concatenate(
            [problem.weightings @ problem.by_zone(raw) for _, raw in problem.cases(plan)]
        )
        if problem.one_fails:
            return ["no failure", *(f"the failure of {name}" for name in ids[problem.failures(plan)])][
                qualities.argmin()
            ]
        return ["the areas' own weighting", *self.weightings][qualities.argmin()]


def other_weightings(
    airspace: Airspace, fields: list[str], drawn_count: int, seed: int
) -> dict[str, np.ndarray]:
    own = {
        f"the weighting in the field {name}": numeric_weights(airspace.cells.areas, name) for name in fields
    }
    drawn = drawn_weights(airspace.zones.weight, drawn_count, seed, ranked=airspace.weighting == "priority")
    return own | {f"random weighting {number}": weights for number, weights in enumerate(drawn, 1)}


def weightings_in_order(airspace: Airspace) -> dict[str, np.ndarray]:
    """Return weightings of which one is, for any plan, the worst of all that keep the order of the priorities."""
    extremes, names = extreme_weights(airspace.zones.weight), np.array(airspace.zones.names)
    if airspace.weighting != "priority" or len(extremes) == 1:
        raise InputError(
            "The option optimise_for is worst-weighting, but there is only one weighting. Give the areas different "
            "priorities, name further weights in weighting_fields, or draw some with weightings."
        )
    return {f"equal weight on {listing(names[row > 0], len(names))} alone": row for row in extremes}
