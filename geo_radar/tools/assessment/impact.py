"""What the radars see of wind farms, and how much it matters."""

from dataclasses import replace
from typing import Any

from geo_radar.errors import counted
from geo_radar.gis.results.result import Attachment, MapLayer, Result
from geo_radar.gis.results.spreadsheet import plain_rows, spreadsheets
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import farm_layer, loss_layer, radar_layer
from geo_radar.tools.assessment.assess import Assessment, assess
from geo_radar.tools.assessment.closest_calls import pairs_to_plot
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from geo_radar.tools.assessment.report.impact import impact_report
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE
from geo_radar.tools.assessment.styles import (
    region_layer,
    sightline_layer,
    turbine_layer,
    wall_layer,
    zone_layer,
)

_CLOSEST_CALLS = 4


def run(options: ImpactOptions, job: Job) -> Result:
    study = assess(options, job)
    plotted = pairs_to_plot(study.pairs, options.profiles, _CLOSEST_CALLS)
    tables = {"sightlines": study.sightlines, "farm_summary": study.farm_summary}
    tables |= {} if study.turbines is None else {"turbines": study.turbines}
    files: dict[str, Attachment] = {
        **report(lambda: impact_report(study, plotted, options.table_format)),
        **spreadsheets(tables, options.table_format),
    }
    for number, text in enumerate(study.screening.texts.values(), 1):
        files["rules.toml" if number == 1 else f"rules-{number}.toml"] = text
    return Result(_summary(study), _layers(study), study.radars.layer.crs, files)


def _summary(study: Assessment) -> dict[str, Any]:
    verdicts, farms = study.verdicts, study.farm_summary
    counts = {
        verdict: int((verdicts["verdict"] == verdict).sum())
        for verdict in (VISIBLE, MARGINAL, HIDDEN, OUT_OF_RANGE, NOT_ASSESSED)
    }
    listed = ", ".join(
        f"{count:,} {verdict}" for verdict, count in counts.items() if count or verdict == VISIBLE
    )
    headline = f"Of {counted(len(verdicts), study.noun)}: {listed}."
    if study.turbines is None:
        degrading = study.regions["farm"].nunique()
        headline = (
            f"{degrading} of {counted(len(verdicts), 'farm')} can degrade a radar; their tips: {listed}."
        )
    return {
        "headline": headline + study.sites.remark,
        **{f"n_{result.replace(' ', '_')}": count for result, count in counts.items()},
        "not_assessed": verdicts["id"][verdicts["verdict"] == NOT_ASSESSED].tolist(),
        "zones": verdicts["zone"].value_counts().to_dict(),
        "height_ref": study.height_ref,
        "radars": study.radars.ids,
        "radars_left_out": study.sites.left_out,
        "farm_summary": [dict(zip(farms.columns, row, strict=True)) for row in plain_rows(farms)],
        "cumulative_loss": study.loss.by_altitude,
        "parameters": {
            "altitudes_m": [row["altitude_m"] for row in study.loss.by_altitude],
            "height_ref": study.height_ref,
        },
    }


def _layers(study: Assessment) -> list[MapLayer]:
    loss, band = study.loss, study.loss.total.bands[0]
    layers = [radar_layer(study.radars.output())]
    layers += [] if study.turbines is None else [turbine_layer(study.turbines)]
    layers += [] if study.farms is None else [farm_layer(study.farms)]
    layers += [
        wall_layer(study.walls),
        sightline_layer(study.sightlines),
        zone_layer(study.zones),
        region_layer(study.regions),
    ]
    if loss.added is not None:
        layers.append(
            replace(loss_layer(f"Loss added by the proposal at {band}", loss.added), name="added_loss")
        )
    return [*layers, loss_layer(f"Loss to farms at {band}", loss.total, visible=loss.added is None)]
