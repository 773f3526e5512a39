"""The tallest tip that no radar sees."""

import math

import numpy as np
import shapely

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import WGS84
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import Rule, equals, fill, raster_style, vector_style
from geo_radar.runtime.job import Job
from geo_radar.study.map_layers import radar_layer
from geo_radar.study.margins import margins_of
from geo_radar.study.terrain import open_surface
from geo_radar.tools.assessment.ceiling_cells import ceiling_canvas
from geo_radar.tools.assessment.ceiling_map import NODATA_MEANS, UNKNOWN, map_ceiling
from geo_radar.tools.assessment.declarations.ceiling import CeilingOptions
from geo_radar.tools.assessment.doubts import COARSE_CELL_M, FINER_DEM, cell_m
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE
from geo_radar.tools.assessment.sites import stand_relevant_radars

_GREENS = ("#74c476", "#41ab5d", "#238b45", "#006d2c", "#00441b")
# After ColorBrewer's red-yellow-blue, by Cynthia Brewer.
_CLASSES = (
    (0.01, "#b2182b", "0: no tip is hidden"),
    (50, "#f46d43", "Up to 50 m"),
    (100, "#fdae61", "50 to 100 m"),
    (150, "#fee090", "100 to 150 m"),
    (200, "#e0f3f8", "150 to 200 m"),
    (250, "#abd9e9", "200 to 250 m"),
    (300, "#74add1", "250 to 300 m"),
    (math.inf, "#4575b4", "Over 300 m"),
)


def run(options: CeilingOptions, job: Job) -> Result:
    tips_m = list(dict.fromkeys(options.tip_heights_m))
    if min(tips_m) <= 0:
        raise InputError(
            f"The option tip_heights_m (--tip-heights-m) holds {min(tips_m):g}. Give heights above ground, over 0."
        )
    surface = open_surface(options, job.progress)
    region = None if options.region is None else read_layer(options, "region", job.progress)
    sites = stand_relevant_radars(read_layer(options, "radars", job.progress), surface, _places(region))
    radars = sites.radars
    if (size_m := cell_m(surface, radars.antennas[0])) > COARSE_CELL_M:
        job.progress.warn(
            f"The DEM, with cells of {size_m:.0f} m, is too coarse to show the ridges and hilltops that set a "
            f"ceiling. {FINER_DEM}"
        )
    canvas = ceiling_canvas(surface, radars, options.resolution_m, region)
    ceiling = map_ceiling(surface, radars, margins_of(options), canvas, region, tips_m, job)
    outlines, heights = _hidden_style(tips_m), raster_style(_CLASSES, classes=True, opacity=0.75)
    layers = [
        radar_layer(radars.output()),
        MapLayer("safe", "Where a tip is hidden", ceiling.safe, outlines, False, "MultiPolygon"),
        MapLayer("hidden", "Where a tip is out of sight", ceiling.hidden, outlines, False, "MultiPolygon"),
        MapLayer("no_ceiling", "No ceiling", ceiling.blank, _blank_style(), geometry_type="MultiPolygon"),
        MapLayer("safe_ceiling", ceiling.safe_raster.bands[0], ceiling.safe_raster, heights),
        MapLayer("ceiling", ceiling.raster.bands[0], ceiling.raster, heights, visible=False),
    ]
    areas = (
        ceiling.hidden.drop(columns="geometry").assign(safe_km2=ceiling.safe["area_km2"]).to_dict("records")
    )
    safe_km2, unseen_km2 = areas[0]["safe_km2"], areas[0]["area_km2"]
    summary = {
        "headline": f"{'Within' if region is None else 'In the region, within'} range of "
        f"{counted(len(radars), 'radar')}, a tip of {tips_m[0]:g} m is hidden on {safe_km2:,.1f} km², and marginal "
        f"on {max(unseen_km2 - safe_km2, 0):,.1f} km².{sites.remark}",
        "safe_km2": safe_km2,
        "hidden_km2": unseen_km2,
        "tip_heights": areas,
        "nodata_means": NODATA_MEANS,
        "height_ref": "agl",
        "radars": radars.ids,
        "radars_left_out": sites.left_out,
        "known_cells": ceiling.known_cells,
        "unknown_cells": ceiling.unknown_cells,
    }
    return Result(summary, layers, radars.layer.crs)


def _places(region: Layer | None) -> tuple[np.ndarray, np.ndarray] | None:
    """Enough of a region to tell which radars reach it."""
    if region is None:
        return None
    lon, lat = shapely.get_coordinates(shapely.segmentize(region.projected(WGS84), 0.01)).T
    return np.append(lon, region.lonlat[0]), np.append(lat, region.lonlat[1])


def _hidden_style(tips_m: list[float]) -> str:
    """The tallest tip is the darkest."""
    shades = [_GREENS[round(4 * rank / max(len(tips_m) - 1, 1))] for rank in range(len(tips_m))]
    return vector_style(
        [
            Rule(f"{tip_m:g} m", equals("tip_m", tip_m), fill(shade + "50", shade, 0.25))
            for tip_m, shade in zip(sorted(tips_m), shades, strict=True)
        ]
    )


def _blank_style() -> str:
    return vector_style(
        [
            Rule(
                "Out of range: no limit", equals("reason", OUT_OF_RANGE), fill("#ffffff50", "#7d8590", 0.15)
            ),
            Rule(
                "Missing terrain: unknown", equals("reason", UNKNOWN), fill("#202020", pattern="diagonal_x")
            ),
        ]
    )
