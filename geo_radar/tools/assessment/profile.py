"""Profiles between radars and points, and the radars' horizons."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from geo_radar.errors import counted
from geo_radar.gis.crs import WGS84, destination
from geo_radar.gis.layers.layer import read_layer
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.spreadsheet import spreadsheets
from geo_radar.gis.results.styles import Rule, marker, vector_style
from geo_radar.models.terrain.skyline import skyline
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.map_layers import radar_layer
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import MISSING_REMEDY, open_surface
from geo_radar.study.turbine_farms import turbine_ground_m
from geo_radar.study.turbines import UNNAMED_FARM, Turbines, read_turbines
from geo_radar.tools.assessment.closest_calls import pairs_to_plot
from geo_radar.tools.assessment.declarations.profile import ProfileOptions
from geo_radar.tools.assessment.report.profile import profile_report
from geo_radar.tools.assessment.sightlines import Beam, beams_of, trace_sightlines, turbine_targets
from geo_radar.tools.assessment.sites import stand_relevant_radars
from geo_radar.tools.assessment.styles import sightline_layer, turbine_layer
from geo_radar.tools.assessment.tables import sightline_features, turbine_verdicts

_DEFAULT_PROFILES = 12


def run(options: ProfileOptions, job: Job) -> Result:
    progress = job.progress
    surface = open_surface(options, progress)
    points = _read_points(options, progress)
    places = None if points is None else points.lonlat
    sites = stand_relevant_radars(read_layer(options, "radars", progress), surface, places)
    radars = sites.radars
    beams, layers = beams_of(radars, options), [radar_layer(radars.output())]
    summary: dict[str, Any] = {
        "headline": f"The horizon of {counted(len(radars), 'radar')}.",
        "radars": radars.ids,
    }
    lines, plotted = None, pd.DataFrame()
    if points is not None:
        targets = turbine_targets(points, turbine_ground_m(surface.terrain, points.layer))
        targets["farm"] = targets["farm"].replace(UNNAMED_FARM, "")
        tracing = progress.part(0.02, 0.6, "Tracing sightlines")
        pairs = trace_sightlines(surface, radars, beams, targets, job, tracing, beyond_range=True)
        pairs["in_range"] = pairs["distance_m"] <= radars.range_m[pairs["radar_row"]]
        lines, plotted = (
            sightline_features(pairs, radars),
            pairs_to_plot(pairs, options.profiles, _DEFAULT_PROFILES),
        )
        verdicts = points.output({"farm": targets["farm"], **turbine_verdicts(targets, pairs)})
        layers += [turbine_layer(verdicts, "points"), sightline_layer(lines)]
        counts = pairs["verdict"].value_counts()
        listed = [f"{counts.get(VISIBLE, 0):,} clear"]
        listed += [f"{counts[name]:,} {name}" for name in (MARGINAL, HIDDEN, NOT_ASSESSED) if name in counts]
        summary |= {
            "headline": f"Of {counted(len(pairs), 'sightline')}: {', '.join(listed)}.",
            "n_clear": int(counts.get(VISIBLE, 0)),
        }
    horizons = _horizons(surface, radars, beams, options.horizon_step_deg, job)
    layers.append(MapLayer("horizon", "Horizon", horizons, _horizon_style(), geometry_type="Point"))
    tables = {"horizon": horizons} | ({} if lines is None else {"sightlines": lines})
    files = {
        **report(
            lambda: profile_report(surface, radars, beams, horizons, lines, plotted, options.table_format)
        ),
        **spreadsheets(tables, options.table_format),
    }
    summary |= {"headline": f"{summary['headline']}{sites.remark}", "radars_left_out": sites.left_out}
    return Result(summary, layers, radars.layer.crs, files)


def _read_points(options: ProfileOptions, progress: Progress) -> Turbines | None:
    if options.points is None:
        given = options.turbines is not None
        return read_turbines(read_layer(options, "turbines", progress), options.tip_m) if given else None
    layer = read_layer(options, "points", progress)
    if options.tip_m is not None or any(map(layer.column, ("tip_m", "hub_m", "rotor_m"))):
        return read_turbines(layer, options.tip_m)
    progress.warn(
        f"{layer.label} gives no heights, so the ground is the target. Add the field tip_m, or set --tip-m."
    )
    ground_m, unknown_m = np.zeros(len(layer)), np.full(len(layer), np.nan)
    return Turbines(
        layer, ground_m, unknown_m, unknown_m, layer.texts("farm"), ["at ground level"] * len(layer)
    )


def _horizons(surface: Surface, radars: Radars, beams: list[Beam], step_deg: float, job: Job) -> GeoDataFrame:
    tracing = job.progress.part(0.6, 0.95, "Tracing the horizons")
    parts = list(job.workers.distribute(partial(_horizon, surface, step_deg), beams, tracing))
    if (cut := np.array([part["missing_from_km"].notna().any() for part in parts])).any():
        job.progress.warn(
            f"Terrain is missing within the range of {radars.layer.named(cut)}. On bearings with a missing_from_km, "
            f"the horizon may be higher than given. {MISSING_REMEDY}"
        )
    table = pd.concat(parts, keys=radars.ids, names=["radar"]).reset_index("radar").reset_index(drop=True)
    job.progress.step(0.95, "Writing the report")
    return GeoDataFrame(table, geometry=points_from_xy(table["lon"], table["lat"]), crs=WGS84)


def _horizon(surface: Surface, step_deg: float, beam: Beam) -> pd.DataFrame:
    horizon = skyline(surface, beam.antenna, beam.range_m, step_deg)
    lon, lat = destination(beam.antenna.lon, beam.antenna.lat, horizon.bearing_deg, horizon.distance_m)
    table = {
        "bearing_deg": horizon.bearing_deg.round(4),
        "elevation_deg": horizon.elevation_deg.round(4),
        "distance_km": (horizon.distance_m / 1000).round(3),
        "height_m": horizon.height_m.round(1),
        "missing_from_km": np.where(np.isinf(horizon.unknown_m), np.nan, horizon.unknown_m / 1000).round(3),
    }
    return pd.DataFrame({**table, "lon": lon.round(6), "lat": lat.round(6)})


def _horizon_style() -> str:
    known = '"missing_from_km" IS NULL'
    return vector_style(
        [
            Rule("Horizon", known, marker("circle", "#6b4f1d", 0.9, "#6b4f1d", 0.1)),
            Rule(
                "May be higher: terrain is missing",
                f"NOT ({known})",
                marker("circle", "#ffffff", 0.9, "#6b4f1d", 0.1),
            ),
        ]
    )
