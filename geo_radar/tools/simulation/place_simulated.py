"""The best sites for radars and wind farms, in few simulations."""

import math
import time
from typing import Any

import numpy as np

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.declarations.place_simulated import BUILT_IN_LIMIT_S, PlaceSimulatedOptions
from geo_radar.tools.simulation.external.simulator import own_simulator
from geo_radar.tools.simulation.inputs import Study, read_study
from geo_radar.tools.simulation.outputs import describe, simulate_baseline
from geo_radar.tools.simulation.regions import build_regions
from geo_radar.tools.simulation.report import simulation_report
from geo_radar.tools.simulation.runner import make_runner
from geo_radar.tools.simulation.short_list import Choice, pose_choice
from geo_radar.tools.simulation.solver.search import Found, Settings, search
from geo_radar.tools.simulation.views import build_views
from geo_radar.tools.siting.results.headlines import plan_phrase, with_caution
from geo_radar.tools.siting.results.site_layers import new_totals, rejected_layer, status_of
from geo_radar.tools.siting.sites import ROLES

MOST_RECORDED = 5000
_LONGEST_START_S = 60.0
_STOPS = {
    "cancelled": "The search was cancelled",
    "time_limit": "The time limit was reached",
    "max_simulations": "The limit of max_simulations was reached",
}


def run(options: PlaceSimulatedOptions, job: Job) -> Result:
    progress, own, started = job.progress, own_simulator(options.simulator), time.monotonic()
    limit_s = options.time_limit_s or (
        math.inf if own or options.method == "exhaustive" else BUILT_IN_LIMIT_S
    )
    study = read_study(options, job)
    starting = progress.part(0.02, 0.15, "Finding a first plan, as place does")
    choice = pose_choice(options, study, min(limit_s / 5, _LONGEST_START_S), job, starting)
    views = build_views(study, choice.among, job, progress.part(0.15, 0.2))
    kind = options.regions if options.regions != "auto" else "wide" if own else "3d"
    regions = build_regions(study, views, choice.open_sites, kind)
    runner = make_runner(study, views, job, own, options.simulations_at_once)
    baseline = simulate_baseline(study, runner, choice.among)
    settings = Settings(
        options.method,
        options.refinement,
        options.simulations_at_once,
        options.seed,
        options.gap,
        limit_s,
        max((options.max_simulations or math.inf) - runner.ran - runner.reused, 3),
    )
    found = search(
        choice.alternatives,
        regions,
        lambda plans: runner.simulate([choice.whole(plan) for plan in plans]),
        settings,
        progress.part(0.2, 0.92, "Simulating"),
    )
    progress.report(0.92, "Mapping the plan")
    plan = choice.whole(found.plan)
    outcome = describe(study, views, runner, plan, found.simulation, baseline, status_of(study.sites))
    figures: dict[str, Any] = (
        _proof(study, choice, found, progress)
        | new_totals(study.sites, plan)
        | outcome.summary
        | {"history": _history(study, choice, found)}
    )
    figures["parameters"] |= {"regions": kind, "time_limit_s": limit_s}
    figures["outside_simulator_s"] = round(time.monotonic() - started - runner.seconds, 3)
    summary = {"headline": _headline(figures), **figures}
    faint = [rejected_layer(study.sites, role, {"screened_out": choice.screened_out}, plan) for role in ROLES]
    layers = [*outcome.sites, *faint, *outcome.background]
    page = report(lambda: simulation_report(summary, layers, study.surface.terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)


def _proof(study: Study, choice: Choice, found: Found, progress: Progress) -> dict[str, Any]:
    if found.stopped and found.proof != "global":
        progress.warn(f"{_STOPS[found.stopped]}, so the plan is the best found and not proven optimal.")
    if violations := int(np.count_nonzero(found.excess)):
        progress.warn(
            f"The simulator broke the bound's assumptions: {counted(violations, 'simulated value')} lay above the "
            f"bound, by up to {found.excess.max():.3g}. So nothing is proven, and a better plan may have been passed "
            "over. It may be random, or see beyond the regions: check range_km and reach_factor, use regions wide, "
            "or use the method exhaustive."
        )
    screen, proof, ceiling = None, found.proof, found.ceiling
    if choice.screened_out.any():
        listed = {role: study.sites.chosen(role, choice.among) for role in ROLES}
        screen, proof, ceiling = listed | {"proof": proof, "bound": ceiling}, "nothing", math.nan
    return {
        "status": "optimal" if proof == "global" else "feasible",
        "proof": proof,
        "bound": ceiling,
        "gap": (ceiling - found.simulation.quality) / ceiling if ceiling else 0.0,
        "stopped": found.stopped,
        "violations": violations,
        "largest_violation": float(found.excess.max()),
        "screen": screen,
        "alternatives": float(min(choice.alternatives.combinations(), 10**308)),
        "bound_groups": found.group_count,
    }


def _history(study: Study, choice: Choice, found: Found) -> list[dict[str, Any]]:
    """A long search keeps its first simulations, and of the later ones the improvements, violations and last."""
    rows, count = [], len(found.trials)
    for number, (trial, excess) in enumerate(zip(found.trials, found.excess, strict=True), 1):
        if number <= MOST_RECORDED or number == count or trial.quality == trial.best or excess:
            sites = {role: study.sites.chosen(role, choice.whole(trial.plan)) for role in ROLES}
            figures = {name: getattr(trial, name) for name in ("phase", "quality", "bound", "best", "reused")}
            rows.append({"simulation": number, **figures, "violation": excess, **sites})
    return rows


def _headline(summary: dict[str, Any]) -> str:
    proof = (summary["screen"] or summary)["proof"]
    verdict = {
        "global": "proven optimal",
        "local": "proven best among the plans that differ by one site, but not among all",
        "nothing": "nothing is proven" + ", as the bound was violated" * bool(summary["violations"]),
    }[proof]
    if proof == "global" and summary["gap"] > 1e-8:
        verdict = f"proven within {100 * summary['gap']:.2g}% of the best"
    if summary["screen"] and proof != "nothing":
        verdict = f"on the short list {verdict}; nothing is proven of the other sites"
    work = f"{counted(summary['simulations'], 'simulation')} ({summary['simulations_reused']:,} reused)"
    return with_caution(f"{plan_phrase(summary)}, after {work}: {verdict}.", summary)
