"""The cells of a ceiling: the DEM's own, merged or split, and cut to a region."""

import math

import numpy as np
import shapely
from affine import Affine
from rasterio.features import rasterize

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84
from geo_radar.gis.grid import Grid, Window
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.study.floor_map import Canvas, dem_canvas
from geo_radar.study.radars import Radars

_SMALL_CELLS = 4  # a polygon of fewer may hold no cell's centre


def ceiling_canvas(
    surface: Surface, radars: Radars, resolution_m: float | None, region: Layer | None
) -> Canvas:
    canvas = dem_canvas(surface, radars, radars.range_m, resolution_m)
    if region is not None:
        canvas = _cropped(canvas, region)
    if resolution_m is None or canvas.merge != (1, 1):
        return canvas
    grid, antenna = canvas.grid, radars.antennas[0]
    down, across = (
        math.ceil(side_m / resolution_m - 0.01) or 1 for side_m in grid.cell_size_m(antenna.lon, antenna.lat)
    )
    if down == across == 1:
        return canvas
    a, b, c, d, e, f = grid.transform[:6]
    split = Affine(a / across, b / down, c, d / across, e / down, f)
    return Canvas(Grid(grid.crs, split, (grid.shape[0] * down, grid.shape[1] * across)))


def in_cells(region: Layer, grid: Grid) -> np.ndarray:
    """Return the region's polygons with columns as x and rows as y, whole numbers at the cells' corners."""

    def located(lonlat: np.ndarray) -> np.ndarray:
        return np.column_stack(grid.locate(*lonlat.T)[::-1]) + 0.5

    return shapely.transform(shapely.get_parts(region.projected(WGS84)), located)


def held_cells(polygons: np.ndarray, tile: Window) -> np.ndarray:
    """Mark the cells whose centre the polygons of ``in_cells`` hold, and all that a very small one touches."""
    held, small = np.zeros(tile.shape, np.uint8), shapely.area(polygons) < _SMALL_CELLS
    for some, touched in ((polygons[~small], False), (polygons[small], True)):
        if len(some):
            corner = Affine.translation(tile.left, tile.top)
            rasterize(some, out=held, transform=corner, all_touched=touched)
    return held > 0


def _cropped(canvas: Canvas, region: Layer) -> Canvas:
    assert canvas.on_dem is not None
    west, north, east, south = np.nan_to_num(
        shapely.total_bounds(in_cells(region, canvas.grid)), posinf=-1, neginf=-1
    )
    wanted = Window(
        math.floor(north + 1e-6), math.floor(west + 1e-6), math.ceil(south - 1e-6), math.ceil(east - 1e-6)
    )
    window = wanted.overlap(canvas.grid.window)
    if not window.cells:
        raise InputError(
            f"{region.label} lies outside the DEM, or beyond the range of every radar. Check its position and CRS, "
            "and the radars' range_km."
        )
    if window != wanted:
        region.warn(
            f"The map ends at the radars' range or the DEM's edge, short of the whole of {region.label}."
        )
    down, across = canvas.merge
    fine = Window(window.top * down, window.left * across, window.bottom * down, window.right * across)
    on_dem = fine.moved(canvas.on_dem.top, canvas.on_dem.left).overlap(canvas.on_dem)
    return Canvas(canvas.grid.part(window), on_dem, canvas.merge)
