"""What there is to choose: the rules, a first plan from ``place``, and the short list that it screens."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geo_radar.errors import InputError
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.simulation.declarations.place_simulated import (
    FOUND_SITES_KEPT,
    TOOL,
    PlaceSimulatedOptions,
)
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.solver.alternatives import Alternatives
from geo_radar.tools.siting.constraints import site_rules
from geo_radar.tools.siting.declarations._sites import ConstraintOptions
from geo_radar.tools.siting.inputs import Inputs, build_study
from geo_radar.tools.siting.sites import Sites
from geo_radar.tools.siting.solver.explain import farm_costs, radar_gains, substitutes
from geo_radar.tools.siting.solver.problem import Problem
from geo_radar.tools.siting.solver.rules import Rows
from geo_radar.tools.siting.solver.solve import Settings, solve

MAX_OPEN_SITES = 2000
_START_GAP = 0.005  # the linear model differs from any simulator by more than this


@dataclass(frozen=True)
class Choice:
    """Flags over all sites: those in every plan, those open to choice, and those that the screen cut."""

    built: np.ndarray
    open_sites: np.ndarray
    screened_out: np.ndarray
    alternatives: Alternatives

    @property
    def among(self) -> np.ndarray:
        return self.built | self.open_sites

    def whole(self, plan: np.ndarray) -> np.ndarray:
        """Turn a plan over the open sites into one over all."""
        sites = self.built.copy()
        sites[self.open_sites] = plan
        return sites


def pose_choice(
    options: PlaceSimulatedOptions, study: Study, limit_s: float, job: Job, progress: Progress
) -> Choice:
    """Solve the study in the model of ``place``. That also names the constraints, if they conflict."""
    sites, screens = study.sites, {"radars": options.screen_radars, "farms": options.screen_farms}
    rules = site_rules(options, sites)
    _refuse_open_counts(options, sites)
    if study.requirements.layer.column("min_quality"):
        raise InputError(
            f"{study.requirements.layer.label} has the field min_quality, which place-simulated cannot honour: "
            f"{TOOL.refuses['min_quality']}."
        )
    offered = (
        min(int((~offer.existing).sum()), screens[role] or len(sites.ids))
        for role, offer in sites.offers.items()
    )
    if (count := sum(offered)) > MAX_OPEN_SITES and options.radars is not None:
        raise InputError(
            f"There are {count:,} candidate sites, and the limit is {MAX_OPEN_SITES:,}. Cut the lists with "
            "screen_radars and screen_farms."
        )
    # Its warnings are about its own model, and the simulation gives those that matter.
    muted = Progress(lambda fraction, message: progress.report(fraction), stop=progress.stop)
    inputs = Inputs(study.surface, sites, study.airspace, study.cache)
    problem = build_study(inputs, rules, job, muted.part(0, 0.7)).problem
    plan = solve(problem, Settings(_START_GAP, options.seed), Clock(limit_s, muted.part(0.7, 1))).plan
    progress.check()
    if options.radars is None and options.adds_radars:
        screens["radars"] = screens["radars"] or FOUND_SITES_KEPT + len(
            sites.chosen("radars", plan & ~sites.existing)
        )
    built = sites.existing | problem.rows.required()
    open_sites, screened_out = ~built, np.zeros_like(built)
    for role, most in screens.items():
        kind = open_sites & (problem.is_radar == (role == "radars"))
        if not (kind & plan).any():
            open_sites &= ~kind
        elif most is not None and most < kind.sum():
            screened_out |= kind & ~_short_list(problem, plan, kind, most, role)
    open_sites &= ~screened_out
    rows = problem.rows
    taken = rows.matrix @ built.astype(float)
    left = Rows(rows.matrix[:, np.flatnonzero(open_sites)], rows.low - taken, rows.high - taken)
    left = left.where(np.diff(left.matrix.indptr) > 0)
    alternatives = Alternatives(problem.is_radar[open_sites], plan[open_sites], left)
    return Choice(built, open_sites, screened_out, alternatives)


def _refuse_open_counts(options: ConstraintOptions, sites: Sites) -> None:
    """The search swaps sites, so it could prove nothing of plans that have more or fewer."""
    for role, count, decider in (
        ("radars", "n_radars", "budget"),
        ("farms", "n_farms", "capacity_target_mw"),
    ):
        offer = sites.offers.get(role)
        if (
            offer
            and not offer.existing.all()
            and getattr(options, count) is None
            and getattr(options, decider) is not None
        ):
            raise InputError(
                f"The tool place-simulated compares plans of one size, so {decider} cannot decide the number of "
                f"{role}. Set {count} too, and {decider} is honoured. The tool place finds the best number."
            )


def _short_list(problem: Problem, plan: np.ndarray, kind: np.ndarray, most: int, role: str) -> np.ndarray:
    """Keep the plan's sites. Then take radars by turns as substitutes and as additions, and the cheapest farms."""
    chosen, others = np.flatnonzero(plan & kind), np.flatnonzero(~plan & kind)
    if most < len(chosen):
        raise InputError(
            f"The option screen_{role} keeps {most} candidates, but a plan has {len(chosen)} new {role}. Raise it."
        )
    merit = radar_gains(problem, plan) if role == "radars" else -farm_costs(problem, plan)
    turn = np.full(len(plan), np.inf)
    turn[others[np.argsort(-merit[others], kind="stable")]] = np.arange(len(others))
    if role == "radars":
        best, margin = substitutes(problem, plan)
        closest = best[np.argsort(margin, kind="stable")]
        np.minimum.at(turn, closest[closest >= 0], np.arange((closest >= 0).sum()) - 0.5)
    turn[chosen] = -1
    return np.isin(np.arange(len(plan)), np.argsort(turn, kind="stable")[:most])
