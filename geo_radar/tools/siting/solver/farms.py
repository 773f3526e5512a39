"""The best farms for given radars: Varho's MILP with the radar variables fixed, by cutting planes."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.annealing import WORK_PER_MOVE, Annealer
from geo_radar.tools.siting.solver.farm_loss import FarmLoss
from geo_radar.tools.siting.solver.problem import ROUNDING, Flags, Floats
from geo_radar.tools.siting.solver.program import Answer, Program, solve_integer, solve_linear
from geo_radar.tools.siting.solver.rules import SLACK, Rows

# These lift the loss at one point, and then its weighted worth, well above the solvers' tolerances.
LOSS_SCALE, WEIGHT_SCALE = 1e4, 1e2
SCALE = LOSS_SCALE * WEIGHT_SCALE
FEW_FARMS, FEW_STEPS = 14, 3 * 10**7
LINEAR_ROUNDS, NODES_PER_EFFORT = 8, 20
TRIES_PER_PAIR, MOST_WORK = 10, 10**9  # of annealing


@dataclass(frozen=True)
class Goal:
    within: float  # how close to the best the answer must be proven
    enough: float  # a plan up to this quality is of no use
    effort: int  # from 1 up: scales the rounds of cuts, and the nodes in each
    seed: int


def best_farms(annealer: Annealer, plan: Flags, goal: Goal, clock: Clock) -> tuple[Flags | None, float]:
    """Return the best plan found with the radars of ``plan``, and a bound on every such plan."""
    problem = annealer.problem
    free = ~problem.is_radar & ~problem.built
    base = plan & ~free
    room = problem.by_zone(problem.raw(base)) - problem.zones.minimum + ROUNDING / 2
    heeded = problem.rows.touching(free)
    if (room < 0).any() or problem.rows.broken(base)[~heeded].any():
        return None, -np.inf
    if not free.any():
        return base, problem.quality(base)
    room[problem.zones.minimum == 0] = np.inf
    loss = FarmLoss(problem, problem.cases(base), free)
    search = _Search(loss, problem.rows.where(heeded), base, free, room)
    if not search.try_all():
        search.cut(goal, loss.clear - goal.enough, annealer, clock)
    return search.plan, loss.clear - search.least_loss


class _Search:
    def __init__(self, loss: FarmLoss, rules: Rows, base: Flags, free: Flags, room: Floats) -> None:
        self.loss, self.rules, self.base, self.free, self.room = loss, rules, base, free, room
        self.in_zone = (loss.zone == np.arange(len(room))[:, None]).astype(float)
        self.guarded = np.isfinite(room) @ self.in_zone > 0
        self.importance = np.vstack([loss.weight, loss.other_weights]).max(axis=0) + self.guarded
        self.plan: Flags | None = None
        self.plan_loss, self.least_loss = np.inf, 0.0

    def try_all(self) -> bool:
        """Try every choice, if that is quicker than starting a solver."""
        count, rules = int(self.free.sum()), self.rules
        if count > FEW_FARMS:
            return False
        subsets = np.arange(2**count)[:, None] >> np.arange(count) & 1
        sums = subsets @ rules.matrix[:, np.flatnonzero(self.free)].toarray().T + rules.matrix @ (
            1.0 * self.base
        )
        subsets = subsets[((sums >= rules.low - SLACK) & (sums <= rules.high + SLACK)).all(axis=1)]
        if len(subsets) * self.loss.harm.nnz > FEW_STEPS:
            return False
        plans = np.tile(self.base, (len(subsets), 1))
        plans[:, self.free] = subsets
        if len(plans):
            self._offer(plans)
        self.least_loss = self.plan_loss
        return True

    def cut(self, goal: Goal, useless_loss: float, annealer: Annealer, clock: Clock) -> None:
        """Go from the cheap ways to the costly ones, until the answer is proven or of no use."""

        def is_done() -> bool:
            wanted = min(useless_loss, self.plan_loss - goal.within - ROUNDING / 2)
            return self.least_loss >= wanted or clock.expired

        program = first = self._program()
        for _ in range(LINEAR_ROUNDS * goal.effort):
            program, missed = self._learn(program, solve_linear(program, clock))
            if is_done() or missed <= max(goal.within / 2, 0.01 / goal.effort * self.least_loss):
                break
        integer = np.arange(len(first.lower)) < len(self.base)
        whole = partial(solve_integer, integer=integer, clock=clock, within=goal.within * SCALE / 2)
        if not is_done():
            program, _ = self._learn(program, whole(first, most_nodes=NODES_PER_EFFORT))
        if not is_done() and self.plan is not None:
            sweeps = TRIES_PER_PAIR * max(self.plan[self.free].sum(), 1)
            work = min(sweeps * (WORK_PER_MOVE * self.free.sum() + 2 * self.loss.harm.nnz), MOST_WORK)
            if (
                annealed := annealer.run(self.plan, self.free, work, goal.seed + goal.effort, clock)
            ) is not None:
                self._offer(annealed[None])
            program = replace(
                program, rows=Rows.stacked([program.rows, self._cuts(self.plan.astype(float))], len(integer))
            )
        for _ in range(goal.effort - 1):
            if is_done():
                break
            program, missed = self._learn(program, whole(program, most_nodes=goal.effort * NODES_PER_EFFORT))
            if missed <= goal.within / 2:
                break

    def _learn(self, program: Program, answer: Answer) -> tuple[Program, float]:
        """Take an answer's bound and plan. Return the program cut at it, and the loss that it overlooked."""
        self.least_loss = max(self.least_loss, -answer.bound / SCALE)
        if answer.x is None:
            return program, 0.0
        x = answer.x[: len(self.base)].round(7)
        if not self.rules.broken(x > 0.5).any():
            self._offer(x[None] > 0.5)
        cuts = self._cuts(x)
        excess = cuts.matrix @ answer.x - cuts.high
        wanted = excess > 1e-7
        rows = Rows.stacked([program.rows, cuts.where(wanted)], len(answer.x))
        return replace(program, rows=rows), float(self.importance @ (excess * wanted)) / LOSS_SCALE

    def _program(self) -> Program:
        """The columns are the sites, each tile's loss, and how far another case or weighting is worse still."""
        loss, sites, tiles = self.loss, len(self.base), len(self.loss.zone)
        by_zone = np.hstack([np.zeros((len(self.room), sites)), self.in_zone])
        minimums = Rows.at_most(by_zone, (self.room - ROUNDING / 4) * LOSS_SCALE).where(
            np.isfinite(self.room)
        )
        count, further = len(loss.other_clear), WEIGHT_SCALE * (loss.other_weights - loss.weight)
        others = Rows.at_most(
            np.hstack([np.zeros((count, sites)), further, -np.ones((count, 1))]),
            (loss.other_clear - loss.clear) * SCALE,
        )
        return Program(
            np.r_[np.zeros(sites), -WEIGHT_SCALE * loss.weight, -1.0],
            Rows.stacked([self.rules, minimums, others, self._cuts(np.zeros(sites))], sites + tiles + 1),
            np.r_[self.base, np.zeros(tiles + 1)],
            np.r_[self.base | self.free, np.full(tiles, LOSS_SCALE), SCALE * (count > 0)],
        )

    def _cuts(self, x: Floats) -> Rows:
        slope, spare = self.loss.cuts(x)
        matrix = sparse.hstack([slope * LOSS_SCALE, -sparse.eye_array(len(spare), len(spare) + 1)])
        return Rows.at_most(matrix, spare * LOSS_SCALE)

    def _offer(self, plans: Flags) -> None:
        by_tile = self.loss.exact(plans)
        total = np.where(
            (by_tile @ self.in_zone.T <= self.room).all(axis=1), self.loss.total(by_tile), np.inf
        )
        if total.min() < self.plan_loss:
            self.plan, self.plan_loss = plans[total.argmin()], float(total.min())
