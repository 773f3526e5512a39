"""The best sites for radars and wind farms."""

from dataclasses import replace
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.siting.constraints import exclusion_rules, site_rules
from geo_radar.tools.siting.declarations.place import PlaceOptions
from geo_radar.tools.siting.inputs import Inputs, Study, build_study, read_inputs
from geo_radar.tools.siting.questions import Question, Target, other_weightings, weightings_in_order
from geo_radar.tools.siting.results.headlines import plan_phrase, with_caution, within_phrase
from geo_radar.tools.siting.results.plan import describe_plan, proof_figures, records
from geo_radar.tools.siting.results.report import plan_report
from geo_radar.tools.siting.results.site_layers import Columns, new_totals, rejected_layer, status_of
from geo_radar.tools.siting.solver.explain import farm_costs, radar_gains, rivals, substitutes
from geo_radar.tools.siting.solver.problem import Problem
from geo_radar.tools.siting.solver.rules import Rows, Rule
from geo_radar.tools.siting.solver.series import solve_each
from geo_radar.tools.siting.solver.solve import Settings, Solution


def run(options: PlaceOptions, job: Job) -> Result:
    progress, inputs = job.progress, read_inputs(options, job)
    sites, question = inputs.sites, _question(options, inputs)
    study = build_study(
        inputs, _rules(options, inputs, question.target, progress), job, progress.part(0.02, 0.4)
    )

    counted_under = [] if question.optimise_for == "worst-weighting" else list(question.weightings.values())
    clock, share = Clock(options.time_limit_s, progress), 0.5 if counted_under else 1.0
    searching = Clock(share * clock.limit_s, progress.part(0.4, 0.4 + 0.5 * share, "Choosing the sites"))
    settings = Settings(options.gap, options.seed, job.workers)
    solution, own_figures = question.answer(study.posed, sites.ids, settings, searching)
    plan, counts = solution.plan, Columns()
    figures = proof_figures(solution, progress) | new_totals(sites, plan) | own_figures
    if counted_under:
        later = replace(clock, progress=progress.part(0.65, 0.9, "Solving under other weightings"))
        counts, figures["weightings"] = _chosen_shares(study.posed, plan, counted_under, settings, later)

    progress.report(0.9, "Mapping the plan")
    chosen, rejected = _explained(study, list(exclusion_rules(options, sites)), plan, counts)
    outcome = describe_plan(study, plan, job, chosen)
    _warn_of_shortfalls(outcome.summary, progress)
    summary = {"headline": _headline(outcome.summary | figures), **figures, **outcome.summary}
    faint = []
    for role, columns in rejected.items():
        summary["explanations"][f"rejected_{role}"] = records(sites, role, columns, ~plan)
        faint.append(rejected_layer(sites, role, columns, plan))
    layers = [*outcome.sites, *faint, *outcome.background]
    terrain = None if progress.cancelled else study.surface.terrain
    page = report(lambda: plan_report(summary, layers, terrain))
    return Result(summary, layers, sites.radars.layer.crs, page)


def _question(options: PlaceOptions, inputs: Inputs) -> Question:
    weightings = other_weightings(inputs.airspace, options.weighting_fields, options.weightings, options.seed)
    if options.optimise_for == "worst-weighting":
        weightings = weightings or weightings_in_order(inputs.airspace)
    elif weightings and (options.target_quality or options.optimise_for != "quality"):
        raise InputError(
            "Weightings are counted for the plan of best quality only. Leave out weightings and weighting_fields, or "
            "set optimise_for to worst-weighting."
        )
    target = Target.of(options.target_quality, inputs.sites) if options.target_quality else None
    return Question(options.optimise_for, weightings, target)


def _rules(
    options: PlaceOptions, inputs: Inputs, target: Target | None, progress: Progress
) -> tuple[Rule, ...]:
    if target and options.n_radars is not None:
        if target.measure == "count":
            progress.warn(
                "The sites have no cost, so target_quality asks for the fewest, and n_radars is set aside."
            )
            options = options.model_copy(update={"n_radars": None})
        else:
            progress.warn(
                f"n_radars is set, so the plan is the cheapest with exactly {options.n_radars} new radars."
            )
    return site_rules(options, inputs.sites, count_is_free=target is not None)


def _chosen_shares(
    posed: Problem, plan: np.ndarray, weightings: list[np.ndarray], settings: Settings, clock: Clock
) -> tuple[Columns, dict[str, int]]:
    """Count how often each site is chosen. Each search starts from the plan, so ties do not stray from it."""
    problems = [replace(posed, zones=replace(posed.zones, weight=weight)) for weight in weightings]
    found = [one for one in solve_each(problems, settings, clock, [plan]) if isinstance(one, Solution)]
    proven = sum(one.proven for one in found)
    if proven < len(problems):
        clock.progress.warn(
            f"Of {len(problems)} weightings, {len(found)} were solved and {proven} proven before the run "
            "stopped, so the shares lean towards the main plan. Raise time_limit_s or gap."
        )
    counts = {"chosen_share": np.mean([one.plan for one in found], axis=0)} if found else {}
    return counts, {"solved": len(found), "proven": proven}


def _explained(
    study: Study, exclusions: list[Rule], plan: np.ndarray, counts: Columns
) -> tuple[dict[str, Columns], dict[str, Columns]]:
    """Return the columns that explain the chosen sites, and those for the rejected ones."""
    problem, ids = study.problem, study.sites.ids
    status = status_of(study.sites)
    substitute, margin = substitutes(problem, plan)
    rows = Rows.stacked([rule.rows for rule in exclusions], len(plan))
    blocked_by = np.array([", ".join(ids[sites]) or None for sites in rivals(rows, plan)], object)
    swap = {"substitute": np.array([*ids, None], object)[substitute], "margin": margin}
    chosen = {"radars": {**swap, **counts, **status}, "farms": {**counts, **status}}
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
    ending = "cancelled" if summary["stopped"] == "cancelled" else "stopped"
    proof = f"proven {within_phrase(summary['gap'])}"
    proof += f" among the {summary['sites_found']:,} hilltops found" * bool(summary["sites_found"])
    if summary["stopped"]:
        proof = f"the best found when the search was {ending}, with a gap of {100 * summary['gap']:.2g}%"
    if "cost" in summary:
        by_cost = summary["cost_measure"] == "cost"
        least = (
            f"the cheapest that reaches the target, at {summary['cost']:,.10g}"
            if by_cost
            else "the fewest radars that reach the target"
        )
        proof = f"proven {least}"
        if summary["cost_bound"] < summary["cost"]:
            proof = f"of the plans found, {least}; {summary['cost_bound']:,.10g} may do"
    worst = f"; in the worst case {summary['worst_quality']:.4f}" if "worst_quality" in summary else ""
    return with_caution(f"{plan_phrase(summary)}{worst}: {proof}.", summary)
