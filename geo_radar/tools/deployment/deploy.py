"""Free placement of a radar network inside permitted land."""

from typing import Any

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.clock import Clock
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.deployment.declarations.deploy import DeployOptions
from geo_radar.tools.deployment.inputs import COVERAGE, SECOND_OBJECTIVES, pose, read_study
from geo_radar.tools.deployment.outputs import Solution, judge, map_layers
from geo_radar.tools.deployment.report import deployment_report
from geo_radar.tools.deployment.solver.search import Budget, Front, search


def run(options: DeployOptions, job: Job) -> Result:
    progress = job.progress
    study = read_study(options, job, progress.part(0, 0.1))
    posed_at = 0.45 if study.surface else 0.1
    problem = pose(options, study, job, progress.part(0.1, posed_at))
    budget = Budget(options.particles, options.iterations, options.refinement_share)
    clock = Clock(options.time_limit_s, progress.part(posed_at, 0.9, "Searching for layouts"))
    front = search(problem, budget, options.seed, clock)
    stopped = None if front.finished else "cancelled" if progress.cancelled else "time_limit"

    second = SECOND_OBJECTIVES[options.second_objective][1]
    judging = progress.part(0.9, 1, "Judging the solutions exactly")
    solutions, index = judge(study, front.layouts, second, judging)
    _warn(options, solutions, stopped, progress)
    summary = {
        "headline": _headline(solutions, solutions[index], second, stopped),
        "status": "feasible",
        "heuristic": True,
        "stopped": stopped,
        "objectives": [COVERAGE, second],
        "solutions": [{"id": one.id, **one.figures} for one in solutions],
        "chosen": solutions[index].id,
        **solutions[index].figures,
        "evaluations": _evaluations(front),
        "cells": len(study.task),
        "parts": len(study.permitted.parts),
        "parameters": study.parameters,
    }
    layers = map_layers(study, solutions, solutions[index], job)
    terrain = study.surface.terrain if study.surface else None
    shown: dict[str, Any] = summary | {
        "parameters": {"hidden_loss_db": options.hidden_loss_db, **study.parameters}
    }
    return Result(
        summary, layers, study.permitted.crs, report(lambda: deployment_report(shown, layers, terrain))
    )


def _evaluations(front: Front) -> dict[str, int]:
    spent = {"swarm": front.swarm_evaluations, "refinement": front.refinement_evaluations}
    return {"total": sum(spent.values()), **spent}


def _warn(options: DeployOptions, solutions: list[Solution], stopped: str | None, progress: Progress) -> None:
    if stopped == "time_limit":
        progress.warn(
            "The time limit stopped the search before its last iteration, so the front is rougher. Raise "
            "time_limit_s, or use fewer iterations or larger cells."
        )
    if hiding := sum(one.figures["hidden_share"] > 0 for one in solutions):
        progress.warn(
            f"In {hiding} of {counted(len(solutions), 'solution')} some cells are hidden from every node. There "
            f"min_power_dbw_m2 is nominal: such a cell counts {options.hidden_loss_db:g} dB (hidden_loss_db) below "
            "its density in free space."
        )
    if not solutions[0].figures["coverage"]:
        progress.warn(
            "No layout that was found covers any cell. Check range_km, and where the region and areas lie."
        )


def _headline(
    solutions: list[Solution], chosen: Solution, second: dict[str, str], stopped: str | None
) -> str:
    value = chosen.figures[second["key"]]
    other = {
        "min_power_dbw_m2": f"a least power density of {value:.1f} dBW/m²"
        + " (nominal)" * (chosen.figures["hidden_share"] > 0),
        "twofold_coverage": f"{value:.1%} twofold",
        "farm_loss": f"{value:.1%} lost to farms",
    }[second["key"]]
    ending = {"cancelled": " that was cancelled", "time_limit": " that ran out of time", None: ""}[stopped]
    return (
        f"{counted(len(solutions), 'solution')} from a heuristic search{ending}. The suggested one, {chosen.id}, "
        f"covers {chosen.figures['coverage']:.1%}, with {other}."
    )
