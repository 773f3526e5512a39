"""Downloaded terrain, as one raster."""

import shapely
from geopandas import GeoDataFrame

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import WGS84
from geo_radar.gis.dem.copernicus.download import Copernicus
from geo_radar.gis.grid import Grid
from geo_radar.gis.layers.layer import read_layer
from geo_radar.gis.results.geotiff import BLOCK
from geo_radar.gis.results.raster import RasterWriter
from geo_radar.gis.results.result import MapLayer, Result
from geo_radar.gis.results.styles import CLEAR, fill, raster_style, vector_style
from geo_radar.report.maps import Map
from geo_radar.report.page import Block, Text, report
from geo_radar.runtime.job import Job
from geo_radar.study.downloaded import DownloadedTerrain
from geo_radar.tools.visibility.declarations.download_dem import DownloadDemOptions

_TINTS = ("#5a9367", "#a9c47f", "#efe6a8", "#d0a465", "#96694a", "#f4f0ea")
# Article 6 of the licence asks for this of whoever passes the data on.
_LIABILITY = (
    "The organisations in charge of the Copernicus programme by law or by delegation do not incur any liability "
    "for any use of the Copernicus WorldDEM-{}."
)


def run(options: DownloadDemOptions, job: Job) -> Result:
    progress = job.progress
    if (name := options.parameter("dem").shipped_name(options.dem)) is None:
        raise InputError(
            f"The option dem (--dem) is {options.dem}. To download, give copernicus-30 or copernicus-90."
        )
    given = [layer for layer in ("region", "radars") if getattr(options, layer) is not None]
    if not given:
        raise InputError(
            "Nothing says where to download. Give region (--region), or radars (--radars) and range_km."
        )
    for layer in (read_layer(options, layer, progress) for layer in given):
        if layer.role == "radars":
            layer.setting("range_km", warn_default=True)
    terrain = DownloadedTerrain(name, options, progress.part(0, 0.7))
    terrain.listen(progress.warn)
    progress.inputs["dem"] = terrain.record

    credit = f"{terrain.labels.attribution} {_LIABILITY.format(terrain.tiles.resolution_m)}"
    tags = {
        "TIFFTAG_COPYRIGHT": credit,
        "VERTICAL_DATUM": str(terrain.labels.vertical_datum),
        "SEA": "surface",
    }
    grid, title = Grid(WGS84, terrain.grid.transform, terrain.grid.shape), "Terrain (m msl)"
    with RasterWriter(job, grid, [title], unit="m", tags=tags) as writer:
        windows = grid.window.tiles(4 * BLOCK, 16 * BLOCK)
        joined = job.workers.stream(terrain.heights, windows, progress.part(0.7, 1, "Joining the tiles"))
        for window, heights in zip(windows, joined, strict=True):
            writer.write(window, heights)

    low_m, high_m = writer.raster.spread(0.5, 99.5)
    steps_m = (low_m + max(high_m - low_m, 5) * index / (len(_TINTS) - 1) for index in range(len(_TINTS)))
    style = raster_style(
        [(step_m, tint, f"{step_m:,.0f} m") for step_m, tint in zip(steps_m, _TINTS, strict=True)], opacity=1
    )
    squares = _squares(terrain.tiles)
    outlines = vector_style(fill(CLEAR, "#303030", 0.2), '"id"', "#303030")
    layers = [
        MapLayer("tiles", "Terrain tiles", squares, outlines, False, "MultiPolygon"),
        MapLayer("dem", title, writer.raster, style),
    ]
    summary = {
        "headline": f"Terrain of {grid.shape[1]:,} x {grid.shape[0]:,} cells, from "
        f"{counted(len(terrain.tiles.tiles), 'tile')} of the Copernicus DEM.",
        "attribution": credit,
        "sea_squares": [str(square) for square in terrain.tiles.sea],
    }

    def page() -> list[Block]:
        extent = GeoDataFrame(geometry=[shapely.box(*terrain.tiles.bounds)], crs=WGS84)
        drawn = Map([extent], 0).raster(
            writer.raster, title, colours="YlOrBr", limits=(low_m, max(high_m, low_m + 5))
        )
        return [
            drawn.picture("The heights include forest and buildings.", most_height_in=5),
            Text(_LIABILITY.format(name[-2:])),
        ]

    return Result(summary, layers, WGS84, report(page))


def _squares(tiles: Copernicus) -> GeoDataFrame:
    sources = {tile.square: f"{tile.resolution_m} m" for tile in tiles.tiles} | dict.fromkeys(
        tiles.sea, "sea"
    )
    boxes = [shapely.box(west, south, west + 1, south + 1) for west, south in sources]
    return GeoDataFrame(
        {"id": list(map(str, sources)), "source": list(sources.values())}, geometry=boxes, crs=WGS84
    )
