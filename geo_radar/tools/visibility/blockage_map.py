"""Partial and cumulative beam blockage over a raster, at several tilts."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from geo_radar.gis.grid import Window
from geo_radar.gis.results.raster import RasterWriter
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, raster_style
from geo_radar.models.radar.beam import blocked_share
from geo_radar.models.terrain.skyline import skyline
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.floor_map import Canvas, FloorMap
from geo_radar.study.radars import Radars

_BEARING_STEP_DEG = 0.25
_PURPLES = ("#dadaeb", "#bcbddc", "#9e9ac8", "#756bb1", "#3f007d")


@dataclass(frozen=True)
class Blockage:
    """``figures`` has a row for each radar and tilt."""

    layers: list[MapLayer]
    figures: list[dict[str, Any]]


def map_blockage(
    surface: Surface, radars: Radars, tilts_deg: np.ndarray, canvas: Canvas, job: Job, progress: Progress
) -> Blockage:
    """Map the least blockage among the radars that have a cell in their range and sector."""
    width_deg = radars.layer.setting("vertical_beamwidth_deg")
    # The tilts take the place of the elevation limits.
    antennas = tuple(
        replace(each, min_elevation_deg=-90.0, max_elevation_deg=90.0) for each in radars.antennas
    )
    floors = FloorMap(
        surface, replace(radars, antennas=antennas), radars.range_m, canvas, job, progress.part(0, 0.4)
    )
    bands = [f"{tilt_deg:g}° tilt" for tilt_deg in tilts_deg]
    known_cells = unknown_cells = 0
    with RasterWriter(job, canvas.grid, bands) as local, RasterWriter(job, canvas.grid, bands) as cumulative:
        work = partial(_tile, floors, tilts_deg, width_deg)
        tiles = job.workers.stream(work, floors.tiles(), progress.part(0.4, 1, "Mapping the blockage"))
        for tile, shares, unknown in tiles:
            local.write(tile, shares[0])
            cumulative.write(tile, shares[1])
            known_cells, unknown_cells = (
                known_cells + int(np.isfinite(shares[1, 0]).sum()),
                unknown_cells + unknown,
            )
    floors.warn_of_gaps(known_cells, unknown_cells, progress)
    layers = [
        MapLayer("blockage", f"Cumulative blockage at {bands[0]}", cumulative.raster, _style()),
        MapLayer(
            "partial_blockage", f"Partial blockage at {bands[0]}", local.raster, _style(), visible=False
        ),
    ]
    rows = (_figures(surface, radars, radar, tilts_deg, width_deg[radar]) for radar in range(len(radars)))
    return Blockage(layers, [row for own in rows for row in own])


def _tile(
    floors: FloorMap, tilts_deg: np.ndarray, width_deg: np.ndarray, tile: Window
) -> tuple[Window, np.ndarray, int]:
    surface = floors.surface
    ground_m = floors.canvas.ground_m(surface, tile)
    shares = np.full((2, len(tilts_deg), *tile.shape), np.inf, np.float32)
    unknown = np.zeros(tile.shape, bool)
    for view in floors.views(tile):
        floor_m = view.horizon.floor_m(view.turns * 360, view.distance_m, ground_m[view.part])
        unknown[view.part] |= np.isnan(floor_m)
        known = np.isfinite(floor_m)
        for kind, height_m in enumerate((ground_m[view.part] + surface.clutter_m, floor_m)):
            slope = surface.earth.slope_to(
                view.horizon.antenna.altitude_m, height_m[known], view.distance_m[known]
            )
            terrain_deg = np.degrees(np.arctan(slope))
            for band, tilt_deg in enumerate(tilts_deg):
                least = shares[kind, band][view.part]
                least[known] = np.minimum(
                    least[known], blocked_share(terrain_deg, tilt_deg, width_deg[view.radar])
                )
    # A radar with an unknown view cannot do better than one that is not blocked at all.
    shares[np.isinf(shares) | (unknown & (shares > 0))] = np.nan
    return tile, shares, int((unknown & np.isnan(shares[1]).any(0)).sum())


def _figures(
    surface: Surface, radars: Radars, radar: int, tilts_deg: np.ndarray, width_deg: float
) -> list[dict[str, Any]]:
    """The blockage at full range, over the bearings of the sector on which no terrain is missing."""
    antenna = radars.antennas[radar]
    horizon = skyline(surface, antenna, radars.range_m[radar], _BEARING_STEP_DEG)
    faced = antenna.faces(horizon.bearing_deg)
    known = faced & np.isinf(horizon.unknown_m)
    rows = []
    for tilt_deg in tilts_deg:
        share = (
            blocked_share(horizon.elevation_deg[known], tilt_deg, width_deg)
            if known.any()
            else np.array(np.nan)
        )
        figures = {
            "mean_blockage": share.mean(),
            "half_blocked_share": (share > 0.5).mean() if known.any() else np.nan,
            "unknown_share": 1 - known.sum() / max(faced.sum(), 1),
        }
        rounded = {name: round(float(value), 4) for name, value in figures.items()}
        rows.append({"radar": radars.ids[radar], "tilt_deg": tilt_deg, **rounded})
    return rows


def _style() -> str:
    tops = (0.1, 0.25, 0.5, 0.999, np.inf)
    labels = ("Up to 10%", "10 to 25%", "25 to 50%", "Over 50%", "Fully blocked")
    return raster_style(
        [(0.001, CLEAR, "Clear"), *zip(tops, _PURPLES, labels, strict=True)], classes=True, opacity=0.75
    )
