"""Where to move, and how far to lower, each turbine so that no radar sees it."""

from dataclasses import replace
from typing import Any

from geo_radar.gis.results.result import Result
from geo_radar.gis.results.spreadsheet import spreadsheets
from geo_radar.options.groups import FarmOptions, GridOptions, HeightOptions, PerformanceOptions
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.tools.assessment.declarations.mitigate import MitigateOptions
from geo_radar.tools.assessment.mitigation.layers import map_layers, plan_features, proposal_features
from geo_radar.tools.assessment.mitigation.open_land import survey_open_land
from geo_radar.tools.assessment.mitigation.own_columns import rewritten, spreadsheet
from geo_radar.tools.assessment.mitigation.planning import plan
from geo_radar.tools.assessment.mitigation.reasons import decided_by, objections, reasons
from geo_radar.tools.assessment.mitigation.site import read_site
from geo_radar.tools.assessment.mitigation.summary import summarise, warn
from geo_radar.tools.assessment.mitigation.trade_off import trade_off
from geo_radar.tools.assessment.report.mitigate import mitigation_report

# These are taken so that one set of options serves impact too, but have no effect here.
_FOR_THE_LOSS_MAP = (FarmOptions, GridOptions, HeightOptions, PerformanceOptions)


def run(options: MitigateOptions, job: Job) -> Result:
    progress, site = job.progress, read_site(options, job)
    planned = plan(site, options, progress.part(0.02, 0.85))
    turbines, kept = site.proposal.turbines, len(planned.outcome.layout.kept)
    land = survey_open_land(site, planned) if kept < (len(turbines) if turbines else 1) else None
    front = trade_off(site, planned, land, job, progress.part(0.85, 0.97))
    planned = replace(planned, stopped="cancelled") if progress.cancelled else planned
    cause = decided_by(site, planned, land, options.max_move_m) if land and not kept else None

    table, edited, proposal = front.plan.table, None, None
    if turbines and front.proposal:
        proposed = front.proposal.table
        objected = objections(site, planned, proposed)
        table = table.assign(reason=reasons(planned, objected, table, site.proposal.fixed))
        edited = rewritten(turbines.layer, proposed, table)
        proposal = proposal_features(site, planned, proposed.assign(objection=objected))
    summary: dict[str, Any] = summarise(site, planned, front, cause)
    warn(site, options, planned, table, summary, progress)
    idle = dict.fromkeys(name for group in _FOR_THE_LOSS_MAP for name in group.model_fields)
    summary["parameters"] = idle | {"lattice_m": summary["lattice"]["step_m"]}

    crs = site.plane.user_crs
    layers = map_layers(site, planned, front, plan_features(site, table, edited), proposal)
    files = {
        **report(lambda: mitigation_report(site, planned, summary, table, layers, options.table_format)),
        **spreadsheets({"turbines": spreadsheet(edited, table, crs)}, options.table_format),
    }
    return Result(summary, layers, crs, files)
