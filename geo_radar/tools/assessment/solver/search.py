"""The best layout: the most capacity, then the least height lost, then the shortest moves."""

from dataclasses import dataclass

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.local_search import LocalSearch
from geo_radar.tools.assessment.solver.problem import CAPACITY, HEIGHT, MOVE, Layout, Plan, Problem, Score
from geo_radar.tools.assessment.solver.proof import prove
from geo_radar.tools.assessment.solver.refinement import Survey, refined, sent_home

_WORK_SHARES = {CAPACITY: 1.0, HEIGHT: 0.3, MOVE: 0.3}


@dataclass(frozen=True)
class Outcome:
    """No plan on the problem's places beats ``bounds[i]`` in a score, if it matches the layout in the earlier ones.

    A layout off the lattice may. ``greedy`` is the score of moving one turbine after another.
    """

    layout: Layout
    score: Score
    bounds: Score
    greedy: Score

    @property
    def proven(self) -> int:
        """How many of the scores, from the first on, are proven best."""
        for stage, (score, bound) in enumerate(zip(self.score, self.bounds, strict=True)):
            if score != bound:
                return stage if score < bound else 3
        return 3


def search(
    problem: Problem, survey: Survey | None, step_m: float, work: float, seed: int, deadline: Deadline
) -> Outcome:
    """Without a ``survey`` the layout stays on the places. ``work`` limits the proof, in about seconds."""
    if not problem.ideal[CAPACITY]:
        nothing = (0.0, 0.0, 0.0)
        return Outcome(problem.layout(problem.empty_plan()), nothing, nothing, nothing)
    local = LocalSearch(problem, seed)
    plan = greedy = local.greedy()

    def shortened(plan: Plan) -> Layout:
        layout = problem.layout(plan)
        if survey is None:
            return layout
        layout = refined(
            layout, problem.fleet, problem.spacing_m, problem.obstacles, survey, step_m, deadline
        )
        return sent_home(layout, problem)

    bounds: list[float] = []
    for stage, share in _WORK_SHARES.items():
        deadline.report(stage / 3)
        plan = local.improved(plan, stage, deadline)
        layout, score = shortened(plan) if stage == MOVE else problem.layout(plan), problem.score(plan)
        if score[:stage] != tuple(bounds):
            bounds.append(0.0)
            continue
        score = (*score[:MOVE], layout.score(problem.fleet)[MOVE])
        better, bound = prove(problem, plan, score, stage, work * share, seed, deadline)
        if stage == MOVE and better is not plan:
            layout = max(layout, shortened(better), key=lambda one: one.score(problem.fleet))
        plan = better
        bounds.append(bound)
    return Outcome(layout, layout.score(problem.fleet), tuple(bounds), problem.score(greedy))
