"""How well a given layout fulfils surveillance requirements."""

import numpy as np

from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.tools.simulation.declarations._shared import SimulationOptions
from geo_radar.tools.simulation.external.simulator import own_simulator
from geo_radar.tools.simulation.inputs import read_study
from geo_radar.tools.simulation.outputs import describe, simulate_baseline
from geo_radar.tools.simulation.report import simulation_report
from geo_radar.tools.simulation.runner import make_runner
from geo_radar.tools.simulation.views import build_views
from geo_radar.tools.siting.results.headlines import plan_phrase, with_caution


def run(options: SimulationOptions, job: Job) -> Result:
    progress, own = job.progress, own_simulator(options.simulator)
    study = read_study(options, job)
    plan = np.ones(len(study.sites), bool)
    views = build_views(study, plan, job, progress.part(0.02, 0.6))
    progress.step(0.6, "Simulating")
    runner = make_runner(study, views, job, own)
    baseline = simulate_baseline(study, runner, plan)
    (simulation,) = runner.simulate([plan])
    progress.step(0.85, "Mapping the layout")
    outcome = describe(study, views, runner, plan, simulation, baseline)
    figures, layers, terrain = outcome.summary, outcome.sites + outcome.background, study.surface.terrain
    summary = {"headline": with_caution(f"{plan_phrase(figures)}.", figures), **figures}
    page = report(lambda: simulation_report(summary, layers, terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)
