"""The best plan at each of several numbers of radars, numbers of farms or wind capacities."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geo_radar.errors import InfeasibleError, InputError, counted, listing
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.report.page import report
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.siting.constraints import new_capacity_mw, site_rules
from geo_radar.tools.siting.declarations.sweep import SweepOptions
from geo_radar.tools.siting.inputs import Study, build_study, read_inputs
from geo_radar.tools.siting.results.headlines import with_caution, within_phrase
from geo_radar.tools.siting.results.plan import baseline_figures, covered_share, proof_figures
from geo_radar.tools.siting.results.site_layers import (
    new_totals,
    polygon_layer,
    site_figures,
    site_frames,
    site_layers,
)
from geo_radar.tools.siting.results.sweep_report import sweep_report
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.rules import Rule
from geo_radar.tools.siting.solver.series import largest_total, solve_each
from geo_radar.tools.siting.solver.solve import Settings, Solution

DEFAULT_STEPS = 6
# What varies: the option that a step sets, the figure that it is plotted by, and the figure's label and sense.
_VARIED = {
    "radars": ("n_radars", "n_radars", "New radars", "min"),
    "farms": ("n_farms", "n_farms", "New farms", "max"),
    "capacity": ("capacity_target_mw", "capacity_mw", "New capacity (MW)", "max"),
}


def run(options: SweepOptions, job: Job) -> Result:
    progress = job.progress
    inputs = read_inputs(options, job)
    if options.over != "radars" and "farms" not in inputs.sites.offers:
        raise InputError(f"A sweep over {options.over} needs wind farms. Give --farms, or sweep over radars.")
    steps = _steps(options, inputs.sites, progress)
    rules = [_rules_at(options, inputs.sites, step) for step in steps]
    study = build_study(inputs, (), job, progress.part(0.02, 0.25))

    clock = Clock(options.time_limit_s, progress.part(0.25, 0.95, "Choosing the sites"))
    settings = Settings(options.gap, options.seed, job.workers)
    answers = solve_each([replace(study.posed, rules=own) for own in rules], settings, clock)
    plans, solutions, unsolved = [], [], []
    for step in steps:
        if isinstance(answer := next(answers, None), Solution):
            plans.append(answer.plan)
            solutions.append({"id": str(len(plans)), "step": step, **_figures(study, answer, progress)})
        else:
            unsolved.append({"step": step, "reason": str(answer or "The run was cancelled.")})
    if not solutions:
        progress.check()
        raise InfeasibleError(f"No step has a plan. At {steps[0]:g}: {unsolved[0]['reason']}")
    if unsolved:
        missed = listing(f"{row['step']:g}" for row in unsolved)
        progress.warn(f"The steps {missed} have no plan. At {unsolved[0]['step']:g}: {unsolved[0]['reason']}")

    _, key, label, sense = _VARIED[options.over]
    qualities = [row["quality"] for row in solutions]
    proven = sum(row["status"] == "optimal" for row in solutions)
    facts = baseline_figures(study) | study.facts()
    before = f", against {facts['baseline_quality']:.4f} for what exists" * bool(
        facts["baseline_covered_share"]
    )
    headline = (
        f"{counted(len(solutions), 'plan')} of quality {min(qualities):.4f} to {max(qualities):.4f}{before}; "
        f"{proven} proven {within_phrase(options.gap)}."
    )
    summary = {
        "headline": with_caution(headline, facts),
        "status": "optimal" if proven == len(steps) else "feasible",
        "objectives": [
            {"key": key, "label": label, "sense": sense},
            {"key": "quality", "label": "Quality", "sense": "max"},
        ],
        "solutions": solutions,
        "unsolved": unsolved,
        "covered_share": solutions[int(np.argmax(qualities))]["covered_share"],
        **facts,
    }
    summary["parameters"]["steps"] = steps
    layers, terrain = _layers(study, plans), None if progress.cancelled else study.surface.terrain
    page = report(lambda: sweep_report(summary, layers, terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)


def _rules_at(options: SweepOptions, sites: Sites, step: float) -> tuple[Rule, ...]:
    radar_amounts: dict[str, Any] = {"radar_quota": {}}
    farm_amounts: dict[str, Any] = {"n_farms": None, "farm_quota": {}, "capacity_target_mw": None}
    changes = radar_amounts if options.over == "radars" else farm_amounts
    changes[_VARIED[options.over][0]] = step if options.over == "capacity" else int(step)
    return site_rules(options.model_copy(update=changes), sites)


def _steps(options: SweepOptions, sites: Sites, progress: Progress) -> list[float]:
    role = "radars" if options.over == "radars" else "farms"
    offer, whole = sites.offers[role], options.over != "capacity"
    if offer.existing.all():
        raise InputError(
            f"{offer.layer.label} has no candidates to vary. Sweep over something else, or add some."
        )
    if getattr(options, quota := f"{role[:-1]}_quota"):
        progress.warn(f"A sweep over {options.over} sets {quota} aside.")
    for step in options.steps:
        if step < 0 or (whole and step != int(step)):
            raise InputError(
                f"The option steps (--steps) holds {step:g}. Use {'whole ' * whole}numbers from 0 up."
            )
    if options.steps:
        return sorted(set(options.steps))
    amounts = sites.spread(role, ~offer.existing if whole else new_capacity_mw(offer))
    varied = f"{_VARIED[options.over][0]} = "
    rules = [rule for rule in _rules_at(options, sites, 0) if not rule.name.startswith(varied)]
    most = largest_total(amounts, rules, sites.existing, progress)
    if role == "radars":
        most = min(most, max(1.5 * (options.n_radars or 0), DEFAULT_STEPS))
    steps = np.linspace(0 if role == "farms" else most / DEFAULT_STEPS, most, DEFAULT_STEPS)
    return sorted(set(np.floor(steps + 1e-9).clip(role == "radars").tolist()))


def _figures(study: Study, solution: Solution, progress: Progress) -> dict[str, Any]:
    posed, plan = study.posed, solution.plan
    return {
        "quality": solution.quality,
        "quality_3d": study.problem.quality(plan),
        "covered_share": covered_share(study.problem, plan),
        **proof_figures(solution, progress),
        **new_totals(study.sites, plan),
        **site_figures(study.sites, plan),
        "area_quality": dict(zip(posed.zones.names, posed.by_zone(posed.raw(plan)).tolist(), strict=True)),
    }


def _layers(study: Study, plans: list[np.ndarray]) -> list[MapLayer]:
    def of_all(frames: Sequence[Any]) -> Any:
        marked = [frame.assign(solution=str(number)) for number, frame in enumerate(frames, 1)]
        return pd.concat([frame for frame in marked if len(frame)] or marked, ignore_index=True)

    by_role = zip(*(site_frames(study.sites, plan, {}) for plan in plans), strict=True)
    areas = polygon_layer("areas", study.airspace.cells.areas.output({}), "")
    return [*site_layers(study.sites, *map(of_all, by_role)), areas]
