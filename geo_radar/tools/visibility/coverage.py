"""Performance at given altitudes."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import local_equal_area
from geo_radar.gis.layers.layer import read_layer, reproject
from geo_radar.gis.polygons import MAX_OUTLINED_CELLS, outline
from geo_radar.gis.results.raster import Raster, RasterWriter
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import CLEAR, Rule, equals, fill, raster_style, vector_style
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.coverage_map import CoverageMap, choose_canvas
from geo_radar.study.farms import stand_farms
from geo_radar.study.floor_map import FloorMap
from geo_radar.study.map_layers import BLUES, farm_layer, loss_layer, performance_layer, radar_layer
from geo_radar.study.margins import radios_of
from geo_radar.study.radars import Radars, checked_tilts_deg, stand_radars
from geo_radar.study.terrain import open_surface
from geo_radar.tools.visibility.blockage_map import map_blockage
from geo_radar.tools.visibility.declarations.coverage import CoverageOptions
from geo_radar.tools.visibility.diffraction_map import affordable_grid, map_diffraction


def run(options: CoverageOptions, job: Job) -> Result:
    progress, tilts_deg = job.progress, checked_tilts_deg(options.tilts_deg)
    if not options.altitudes_m and not options.tilts_deg:
        raise InputError(
            "The option altitudes_m (--altitudes-m) is missing. Give the altitudes to map, or tilts_deg "
            "(--tilts-deg) for beam blockage alone."
        )
    if options.diffraction and not options.altitudes_m:
        raise InputError(
            "The option diffraction (--diffraction) needs altitudes_m (--altitudes-m). Give them."
        )
    surface = open_surface(options, progress)
    radars = stand_radars(read_layer(options, "radars", progress), surface)
    layers, walls = [radar_layer(radars.output())], {}
    if options.farms is not None:
        farms = stand_farms(read_layer(options, "farms", progress), options, surface, radars)
        walls = farms.walls_by_radar(radars, surface.earth)
        layers.append(farm_layer(farms.output()))
    reach_m = radars.range_m * (options.reach_factor if options.altitudes_m else 1.0)
    canvas = choose_canvas(surface, radars, reach_m, options.cell_km, options.grid_crs)
    summary: dict[str, Any] = {
        "headline": f"Beam blockage of {counted(len(radars), 'radar')} at {counted(len(tilts_deg), 'tilt')}.",
        "height_ref": options.height_ref,
        "radars": radars.ids,
    }
    split = bool(options.altitudes_m) / (bool(options.altitudes_m) + bool(options.tilts_deg))
    if options.altitudes_m:
        end = split * (0.2 if options.diffraction else 1)
        floors = FloorMap(surface, radars, reach_m, canvas, job, progress.part(0.02 * end, 0.3 * end))
        coverage = CoverageMap(floors, reach_m, walls, options.altitudes_m, options.height_ref == "agl")
        mapped, figures = _performance(coverage, options, replace(job, progress=progress.part(0, end)))
        if options.diffraction:
            # Two full rasters cannot both show.
            mapped = [replace(each, visible=False) for each in mapped]
            mapping = progress.part(end, split, "Mapping the diffraction loss")
            grid = (
                canvas.grid
                if options.cell_km
                else affordable_grid(floors, len(options.altitudes_m), progress)
            )
            radios = radios_of(radars.layer, options)
            mapped.append(
                map_diffraction(floors, radios, grid, options.altitudes_m, options.height_ref, job, mapping)
            )
        layers, summary = layers + mapped, summary | figures
    if options.tilts_deg:
        blockage = map_blockage(surface, radars, tilts_deg, canvas, job, progress.part(split, 1))
        layers += [
            replace(each, visible=each.visible and not options.altitudes_m) for each in blockage.layers
        ]
        summary["blockage"] = blockage.figures
    return Result(summary, layers, radars.layer.crs)


def _performance(
    coverage: CoverageMap, options: CoverageOptions, job: Job
) -> tuple[list[MapLayer], dict[str, Any]]:
    radars, altitudes_m = coverage.floors.radars, coverage.altitudes_m
    bands = [f"{altitude_m:g} m {options.height_ref}" for altitude_m in altitudes_m]
    rasters = _rasters(coverage, bands, options, job)
    polygons = _polygons(
        rasters["coverage"], options, radars, job.progress.part(0.85, 1, "Outlining the coverage")
    )
    layers = [
        MapLayer(
            "coverage", "Covered area", polygons, _outline_style(altitudes_m, bands), False, "MultiPolygon"
        )
    ]
    if coverage.walls:
        layers.append(loss_layer(f"Loss to farms at {bands[0]}", rasters["loss"]))
    layers += [
        performance_layer("coverage", f"Performance at {bands[0]}", rasters["coverage"]),
        MapLayer("count", f"Radars that see {bands[0]}", rasters["count"], _count_style(), visible=False),
    ]
    altitudes = polygons.drop(columns="geometry").to_dict("records")
    headline = (
        f"Coverage by {counted(len(radars), 'radar')}: {altitudes[0]['area_km2']:,.0f} km² at {bands[0]}."
    )
    return layers, {"headline": headline, "altitudes": altitudes}


def _rasters(
    coverage: CoverageMap, bands: list[str], options: CoverageOptions, job: Job
) -> dict[str, Raster]:
    kinds = {"coverage": "float32", "count": "uint16"} | ({"loss": "float32"} if coverage.walls else {})
    grid, tags = coverage.floors.canvas.grid, {"height_ref": str(options.height_ref)}
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(RasterWriter(job, grid, bands, dtype=kind, tags=tags))
            for name, kind in kinds.items()
        }
        for tile in coverage.tiles(job, job.progress.part(0.3, 0.85, "Mapping the coverage")):
            count = np.nan_to_num(tile.count, nan=writers["count"].nodata).astype(np.uint16)
            values = {"coverage": tile.performance, "count": count, "loss": tile.loss}
            for name, writer in writers.items():
                writer.write(tile.window, values[name])
    return {name: writer.raster for name, writer in writers.items()}


def _polygons(raster: Raster, options: CoverageOptions, radars: Radars, progress: Progress) -> GeoDataFrame:
    if raster.grid.window.cells > MAX_OUTLINED_CELLS:
        progress.warn(
            "The coverage polygons are outlined on coarser cells than the raster, which is too large for them."
        )
    shapes = []
    for band in range(len(raster.bands)):
        progress.step(band / len(raster.bands))
        performance, grid = raster.overview(band + 1, MAX_OUTLINED_CELLS)
        shapes.append(outline(grid, performance > 0))
    equal_area = local_equal_area(*radars.layer.lonlat)
    area_km2 = [round(reproject(shape, raster.crs, equal_area).area / 1e6, 3) for shape in shapes]
    table = {"altitude_m": options.altitudes_m, "height_ref": options.height_ref, "area_km2": area_km2}
    return GeoDataFrame(table, geometry=shapes, crs=raster.crs)


def _outline_style(altitudes_m: Sequence[float], bands: list[str]) -> str:
    """The lowest altitude is the darkest."""
    ordered = sorted(zip(altitudes_m, bands, strict=True))
    shades = [BLUES[-1 - round(4 * rank / max(len(ordered) - 1, 1))] for rank in range(len(ordered))]
    return vector_style(
        [
            Rule(band, equals("altitude_m", altitude_m), fill(shade + "30", shade, 0.3))
            for (altitude_m, band), shade in zip(ordered, shades, strict=True)
        ]
    )


def _count_style() -> str:
    stops = [(0.5, CLEAR, "None"), *((count + 0.5, BLUES[count], f"{count}") for count in range(1, 5))]
    return raster_style([*stops, (np.inf, BLUES[5], "5 or more")], classes=True)
