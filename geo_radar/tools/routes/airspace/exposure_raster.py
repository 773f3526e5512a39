"""The user's own raster of probabilities of detection."""

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.plane import Chart, Sheet
from geo_radar.tools.routes.goals import Goal


def open_exposure_raster(source: object) -> Terrain:
    try:
        return source if isinstance(source, Terrain) else Terrain(str(source), unit="m")
    except InputError as error:
        raise InputError(
            f"The exposure_raster is read as a DEM is, and must carry its own CRS. {error}"
        ) from None


def exposure_sheet(own: Terrain, chart: Chart, waypoints: Layer, goal: Goal, progress: Progress) -> Sheet:
    sheet = Sheet(own, chart)
    values = sheet.values[own.grid.window.overlap(sheet.window).inside(sheet.window)]
    if not (inside := own.grid.holds(*waypoints.lonlat)).any() and not values.size:
        raise InputError(f"The exposure_raster {own.source} lies outside the search area. Check its CRS.")
    if (values < 0).any() or (values > 1 + 1e-6).any():
        raise InputError(
            f"The exposure_raster {own.source} has values from {np.nanmin(values):g} to {np.nanmax(values):g}. "
            "Scale them to probabilities from 0 to 1."
        )
    if np.isnan(values).any() or not inside.all():
        progress.warn(
            f"The exposure_raster {own.source} has no value in part of the search area. Detection counts as "
            + ("impossible there." if goal.covered else "certain there. Fill it with 0 where there is none.")
        )
    return sheet
