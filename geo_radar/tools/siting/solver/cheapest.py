"""The cheapest plan that reaches a given quality: a search over budgets, each settled by branch and cut."""

from dataclasses import dataclass, replace

import numpy as np

from geo_radar.errors import InfeasibleError
from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats, Problem
from geo_radar.tools.siting.solver.rules import total
from geo_radar.tools.siting.solver.solve import GRACE_S, Settings, Solution, search, solve

DIGITS = 7  # costs are told apart to this many digits of the highest
SHARE_PER_BUDGET = 0.25  # of the time that is left
SHARE_FOR_COST = 0.8  # of all the time; the rest is for the best plan at that cost


@dataclass(frozen=True)
class Cheapest:
    """``solution`` is the best plan at its cost. None that reaches the target costs less than ``cost_bound``."""

    solution: Solution
    cost: float
    cost_bound: float


def cheapest_plan(
    problem: Problem, cost: Floats, target: float, settings: Settings, clock: Clock
) -> Cheapest:
    """Minimise ``cost``, which is 0 or more for each site, over the plans whose quality reaches ``target``."""
    unit, price = _in_whole_units(cost)
    budgets = _Budgets(problem, price, replace(settings, target=target))
    plan = budgets.cheapest(replace(clock, limit_s=SHARE_FOR_COST * clock.limit_s))
    polishing = Clock(max(clock.left_s, 1e-3), clock.progress.part(SHARE_FOR_COST, 1))
    solution = solve(budgets.within(int(price @ plan)), settings, polishing, [plan])
    paid = float(cost @ solution.plan)
    settled = budgets.least >= price @ solution.plan
    return Cheapest(solution, paid, paid if settled else budgets.least * unit)


def _in_whole_units(cost: Floats) -> tuple[float, np.ndarray]:
    """Return the largest amount that divides every cost, and the costs as multiples of it."""
    digit = 10.0 ** (np.ceil(np.log10(cost.max() or 1.0)) - DIGITS)
    whole = np.round(cost / digit).astype(np.int64)
    divisor = int(np.gcd.reduce(whole)) or 1
    return float(f"{digit * divisor:.12g}"), whole // divisor


class _Budgets:
    def __init__(self, problem: Problem, price: np.ndarray, settings: Settings) -> None:
        self.problem, self.price, self.settings = problem, price, settings
        self.least = 0  # every lower budget is proven to fall short
        self.undecided: set[int] = set()
        self.plans: list[Flags] = []

    def within(self, budget: int) -> Problem:
        rule = total("the least cost", self.price, high=budget + 0.01)
        return replace(self.problem, rules=(*self.problem.rules, rule))

    def cheapest(self, clock: Clock) -> Flags:
        plan, just_below = self._first(clock), False
        while self.least < (paid := int(self.price @ plan)) and not clock.expired:
            said = (
                f"Looking for a cheaper plan; the best so far is at most {1 - self.least / paid:.0%} too dear"
            )
            clock.progress.report(SHARE_FOR_COST * clock.elapsed_s / clock.limit_s, said)
            open_budgets = sorted(budget for budget in self.undecided if self.least <= budget < paid)
            untried, share = max([self.least - 1, *open_budgets]) + 1, SHARE_PER_BUDGET
            if untried < paid:  # halving alone would creep up to the answer where costs are finely graded
                budget, just_below = paid - 1 if just_below else (untried + paid - 1) // 2, not just_below
            else:
                budget = (self.least + open_budgets[0]) // 2
                share = 1.0 if budget == open_budgets[0] else share
            if (found := self._try(budget, share * clock.left_s, clock)) is not None:
                plan = found
        return plan

    def _first(self, clock: Clock) -> Flags:
        """Double the budget until it is enough. Small plans are by far the quickest to settle."""
        everything, target = int(self.price.sum()), self.settings.target
        budget = 0
        while self.problem.ceiling >= target - ROUNDING:
            limit_s = max(SHARE_PER_BUDGET * clock.left_s, GRACE_S if budget == everything else 1.0)
            if (plan := self._try(budget, limit_s, clock)) is not None:
                return plan
            clock.progress.check()
            if budget == everything:
                break
            budget = min(max(2 * budget, int(self.price[self.price > 0].min())), everything)
        if everything in self.undecided:
            raise InfeasibleError(
                f"No plan of quality {target:g} was found in the time, though one may exist. Raise time_limit_s, "
                "or lower target_quality."
            )
        # This names the constraints if they conflict by themselves, whatever the target.
        solve(self.problem, replace(self.settings, target=0.0), Clock(GRACE_S, clock.progress.quiet()))
        raise InfeasibleError(
            f"No plan within the constraints reaches target_quality = {target:g}. Even every radar site together, "
            f"with no new farm, gives at most {self.problem.ceiling:.4f}. Lower the target, relax a constraint, or "
            "offer more sites."
        )

    def _try(self, budget: int, limit_s: float, clock: Clock) -> Flags | None:
        """Return a plan within the budget that reaches the target, or note why there is none."""
        share = Clock(max(limit_s, 1e-3), clock.progress.quiet())
        solution, infeasible = search(self.within(budget), self.settings, share, self.plans)
        wanted = self.settings.target - ROUNDING
        if solution:
            self.plans.append(solution.plan)
            if solution.quality >= wanted:
                return solution.plan
        if infeasible or (solution and solution.bound < wanted):
            self.least = max(self.least, budget + 1)
        else:
            self.undecided.add(budget)
        return None
