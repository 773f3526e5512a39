"""Ground that is too steep to build on."""

import math

import numpy as np
import shapely
from pyproj import CRS

from geo_radar.gis.crs import WGS84, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.grid import Window
from geo_radar.gis.layers.layer import reproject
from geo_radar.gis.polygons import outline
from geo_radar.runtime.progress import Progress

MOST_OUTLINED_CELLS = 4_000_000
_TILE = 32, 2048  # low, because a cell's width on the ground changes with the latitude


def steep_ground(
    terrain: Terrain, region: shapely.Geometry, crs: CRS, max_slope_deg: float, progress: Progress
) -> np.ndarray:
    """Return polygons in ``crs`` of the DEM's cells round the region that are steeper than the limit."""
    grid = terrain.grid
    edge = shapely.get_coordinates(shapely.segmentize(region, region.length / 1000))
    rows, columns = (
        np.nan_to_num(index, posinf=0, neginf=0) for index in grid.locate(*transform(crs, WGS84, *edge.T))
    )
    window = grid.clip(Window.around(rows, columns).grown(1))
    if not window.cells:
        return np.empty(0, object)
    merge = math.ceil(math.sqrt(window.cells / MOST_OUTLINED_CELLS))
    if merge > 1:
        progress.warn(
            f"The DEM is too fine to outline each steep cell of so large a region. Blocks of {merge} x {merge} cells "
            "are left out where any of them is too steep. For every cell, use a smaller region."
        )
    blocks = grid.part(window, (merge, merge))
    steep = np.zeros(blocks.shape, bool)
    tiles = blocks.window.tiles(*(max(side // merge, 1) for side in _TILE))
    for done, tile in enumerate(tiles):
        progress.step(done / len(tiles), "Finding steep ground")
        cells = Window(*(merge * side for side in tile)).moved(window.top, window.left)
        marked = _steep_cells(terrain, cells, max_slope_deg)
        steep[tile.inside(blocks.window)] = marked.reshape(tile.shape[0], merge, -1, merge).any(axis=(1, 3))
    shapes = reproject(shapely.get_parts(outline(blocks, steep)), grid.crs, crs)
    return shapely.make_valid(shapes, method="structure", keep_collapsed=False)


def _steep_cells(terrain: Terrain, window: Window, max_slope_deg: float) -> np.ndarray:
    """Beside a void the slope is unknown, and counts as steep."""
    from geo_radar.models.terrain.hilltops import slope_deg  # RichDEM is slow to load

    heights, known = terrain.heights(window.grown(1)), window.overlap(terrain.grid.window)
    middle = terrain.grid.lonlat((known.top + known.bottom - 1) / 2, (known.left + known.right - 1) / 2)
    slope = slope_deg(heights, terrain.grid.cell_size_m(*map(float, middle)))
    return ~(slope <= max_slope_deg) & np.isfinite(heights[1:-1, 1:-1])
