"""The best sites for radars and wind farms."""

from dataclasses import replace
from typing import Any

import numpy as np

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.siting.airspace import Airspace, numeric_weights
from geo_radar.tools.siting.constraints import exclusion_rules, site_rules
from geo_radar.tools.siting.declarations.place import PlaceOptions
from geo_radar.tools.siting.inputs import Study, build_study, read_inputs
from geo_radar.tools.siting.outputs import (
    Columns,
    describe_plan,
    quality_phrase,
    records,
    rejected_layer,
    solution_figures,
)
from geo_radar.tools.siting.report import plan_report
from geo_radar.tools.siting.solver.explain import farm_costs, radar_gains, rivals, substitutes
from geo_radar.tools.siting.solver.rules import Rows
from geo_radar.tools.siting.solver.series import solve_each
from geo_radar.tools.siting.solver.solve import Settings, Solution, solve
from geo_radar.tools.siting.solver.weights import drawn_weights


def run(options: PlaceOptions, job: Job) -> Result:
    progress = job.progress
    inputs = read_inputs(options, progress)
    weightings = _weightings(options, inputs.airspace)
    study = build_study(inputs, site_rules(options, inputs.sites), job, progress.part(0.02, 0.4))

    clock, share = Clock(options.time_limit_s, progress), 0.5 if len(weightings) else 1.0
    searching = progress.part(0.4, 0.4 + 0.5 * share, "Choosing the sites")
    settings = Settings(options.gap, options.seed, job.workers)
    solution = solve(study.posed, settings, Clock(share * clock.limit_s, searching))
    figures = solution_figures(study, solution, progress)
    counts: Columns = {}
    if len(weightings):
        later = replace(clock, progress=progress.part(0.65, 0.9, "Solving under other weightings"))
        counts, figures["weightings"] = _robustness(study, solution, weightings, settings, later)

    progress.report(0.9, "Mapping the plan")
    plan = solution.plan
    chosen, rejected = _explained(options, study, plan, counts)
    outcome = describe_plan(study, plan, job, chosen)
    _warn_of_shortfalls(outcome.summary, progress)
    summary = {"headline": _headline(outcome.summary | figures), **figures, **outcome.summary}
    faint = []
    for role, columns in rejected.items():
        summary["explanations"][f"rejected_{role}"] = records(study, role, columns, ~plan)
        faint.append(rejected_layer(study, role, columns, plan))
    layers = [*outcome.sites, *faint, *outcome.background]
    terrain = None if progress.cancelled else study.surface.terrain
    page = report(lambda: plan_report(summary, layers, terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)


def _weightings(options: PlaceOptions, airspace: Airspace) -> np.ndarray:
    ranked = airspace.weighting == "priority"
    drawn = drawn_weights(airspace.zones.weight, options.weightings, options.seed, ranked=ranked)
    return np.vstack(
        [*(numeric_weights(airspace.cells.areas, field) for field in options.weighting_fields), drawn]
    )


def _robustness(
    study: Study, solution: Solution, weightings: np.ndarray, settings: Settings, clock: Clock
) -> tuple[Columns, dict[str, int]]:
    """Count how often each site is chosen. Each search starts from the plan, so ties do not stray from it."""
    posed = study.posed
    problems = [replace(posed, zones=replace(posed.zones, weight=weight)) for weight in weightings]
    found = [
        one for one in solve_each(problems, settings, clock, [solution.plan]) if isinstance(one, Solution)
    ]
    proven = sum(one.proven for one in found)
    if proven < len(problems):
        clock.progress.warn(
            f"Of {len(problems)} weightings, {len(found)} were solved and {proven} proven before the run "
            "stopped, so the shares lean towards the main plan. Raise time_limit_s or gap."
        )
    counts = {"chosen_share": np.mean([one.plan for one in found], axis=0)} if found else {}
    return counts, {"solved": len(found), "proven": proven}


def _explained(
    options: PlaceOptions, study: Study, plan: np.ndarray, counts: Columns
) -> tuple[dict[str, Columns], dict[str, Columns]]:
    """Return the columns that explain the chosen sites, and those for the rejected ones."""
    problem, ids = study.problem, study.sites.ids
    status = np.where(problem.built, "existing", "candidate").astype(object)
    substitute, margin = substitutes(problem, plan)
    exclusions = Rows.stacked([rule.rows for rule in exclusion_rules(options, study.sites)], len(plan))
    blocked_by = np.array([", ".join(ids[sites]) or None for sites in rivals(exclusions, plan)], object)
    swap = {"substitute": np.array([*ids, None], object)[substitute], "margin": margin}
    chosen = {"radars": {**swap, **counts, "status": status}, "farms": {**counts, "status": status}}
    rejected = {
        "radars": {"quality_gain": radar_gains(problem, plan), "blocked_by": blocked_by, **counts},
        "farms": {"quality_cost": farm_costs(problem, plan), "blocked_by": blocked_by, **counts},
    }
    return chosen, rejected


def _warn_of_shortfalls(summary: dict[str, Any], progress: Progress) -> None:
    for area in summary["areas"]:
        if area["quality_3d"] < area["min_quality"] - 1e-9:
            progress.warn(
                f"The area {area['id']} meets its minimum of {area['min_quality']:g} only in the 2D measure; its "
                f"true quality is {area['quality_3d']:.4f}. Set formulation to 3d."
            )


def _headline(summary: dict[str, Any]) -> str:
    sites = f"{counted(len(summary['radars']), 'radar')} and {counted(len(summary['farms']), 'farm')}"
    if summary["status"] == "optimal":
        proof = (
            "proven optimal"
            if summary["gap"] <= 1e-6
            else f"proven within {100 * summary['gap']:.2g}% of the best"
        )
    else:
        ending = "cancelled" if summary["stopped"] == "cancelled" else "stopped"
        proof = f"the best found when the search was {ending}, with a gap of {100 * summary['gap']:.2g}%"
    return f"{quality_phrase(summary)} with {sites}: {proof}."
