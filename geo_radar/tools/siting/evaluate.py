"""The quality of a given layout."""

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.tools.siting.declarations._shared import QualityOptions
from geo_radar.tools.siting.inputs import build_study, read_inputs
from geo_radar.tools.siting.outputs import describe_plan, quality_phrase
from geo_radar.tools.siting.report import plan_report


def run(options: QualityOptions, job: Job) -> Result:
    study = build_study(read_inputs(options, job.progress), (), job, job.progress.part(0.02, 0.85))
    job.progress.step(0.85, "Mapping the layout")
    outcome = describe_plan(study, study.problem.built, job)
    figures, layers, terrain = outcome.summary, outcome.sites + outcome.background, study.surface.terrain
    sites = f"{counted(len(figures['radars']), 'radar')} and {counted(len(figures['farms']), 'farm')}"
    summary = {"headline": f"{quality_phrase(figures)} with {sites}.", **figures}
    page = report(lambda: plan_report(summary, layers, terrain))
    return Result(summary, layers, study.sites.radars.layer.crs, page)
