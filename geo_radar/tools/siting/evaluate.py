"""The quality of a given layout."""

import numpy as np

from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.tools.siting.declarations._shared import QualityOptions
from geo_radar.tools.siting.inputs import build_study, read_inputs
from geo_radar.tools.siting.results.headlines import plan_phrase, with_caution
from geo_radar.tools.siting.results.plan import describe_plan
from geo_radar.tools.siting.results.report import plan_report


def run(options: QualityOptions, job: Job) -> Result:
    study = build_study(read_inputs(options, job), (), job, job.progress.part(0.02, 0.85))
    job.progress.step(0.85, "Mapping the layout")
    outcome = describe_plan(study, np.ones(len(study.sites), bool), job)
    figures, layers, terrain = outcome.summary, outcome.sites + outcome.background, study.surface.terrain
    summary = {"headline": with_caution(f"{plan_phrase(figures)}.", figures), **figures}
    page = report(lambda: plan_report(summary, layers, terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)
