"""The floor raster."""

import numpy as np

from geo_radar.errors import counted
from geo_radar.gis.grid import Window
from geo_radar.gis.layers.layer import read_layer
from geo_radar.gis.results.raster import RasterWriter
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import raster_style
from geo_radar.models.terrain.fill import settle_floor
from geo_radar.runtime.job import Job
from geo_radar.study.floor_map import FloorMap, dem_canvas
from geo_radar.study.map_layers import BLUES, height_classes, radar_layer
from geo_radar.study.radars import stand_radars
from geo_radar.study.terrain import open_surface
from geo_radar.tools.visibility.declarations.mask import MaskOptions


def run(options: MaskOptions, job: Job) -> Result:
    progress = job.progress
    surface = open_surface(options, progress)
    radars = stand_radars(read_layer(options, "radars", progress), surface)
    canvas = dem_canvas(surface, radars, radars.range_m, options.resolution_m)
    floors = FloorMap(surface, radars, radars.range_m, canvas, job, progress.part(0.02, 0.6))

    def work(tile: Window) -> tuple[Window, np.ndarray, list[int]]:
        ground_m = canvas.ground_m(surface, tile)
        floor_m, doubt_m = floors.lowest(tile, ground_m)
        datum_m = ground_m.ravel() if options.height_ref == "agl" else np.empty(0, np.float32)
        counts = np.zeros(2, np.int64)
        settle_floor(floor_m.ravel(), doubt_m.ravel(), datum_m, counts)
        return tile, floor_m, counts.tolist()

    title = f"Lowest visible altitude (m {options.height_ref})"
    known_cells = unknown_cells = 0
    with RasterWriter(job, canvas.grid, [title], unit="m", tags={"height_ref": options.height_ref}) as writer:
        tiles = job.workers.stream(work, floors.tiles(), progress.part(0.6, 1, "Mapping the floor"))
        for tile, floor_m, (known, unknown) in tiles:
            writer.write(tile, floor_m)
            known_cells, unknown_cells = known_cells + known, unknown_cells + unknown
    floors.warn_of_gaps(known_cells, unknown_cells, progress)

    style = raster_style(
        height_classes(*writer.raster.spread(1, 95), BLUES[::-1]), classes=True, opacity=0.75
    )
    summary = {
        "headline": f"Floor (m {options.height_ref}) of {counted(len(radars), 'radar')} over {known_cells:,} cells.",
        "height_ref": options.height_ref,
        "radars": radars.ids,
        "known_cells": known_cells,
        "unknown_cells": unknown_cells,
    }
    layers = [radar_layer(radars.output()), MapLayer("floor", title, writer.raster, style)]
    return Result(summary, layers, radars.layer.crs)
