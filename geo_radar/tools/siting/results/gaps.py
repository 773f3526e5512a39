"""What no radar sees, at each altitude."""

from typing import Any

import numpy as np
from geopandas import GeoDataFrame
from scipy import ndimage

from geo_radar.gis.polygons import outline
from geo_radar.gis.results.result import MapLayer
from geo_radar.gis.results.styles import CLEAR, fill, vector_style
from geo_radar.study.area_cells import AreaCells

GAP_COLOUR = "#8c2d04"


def gap_figures(cells: AreaCells, unseen: np.ndarray) -> dict[str, Any]:
    """Return the area of the unseen cells, and the size and innermost cell of the largest patch of them."""
    figures: dict[str, Any] = {"gap_km2": float(unseen.sum() * cells.cell_km**2)}
    if not unseen.any():
        return figures | dict.fromkeys(("largest_gap_km2", "largest_gap_lon", "largest_gap_lat"))
    patch = ndimage.label(cells.marked_on_grid(unseen))[0]
    largest = patch == np.bincount(patch[patch > 0]).argmax()
    innermost = ndimage.distance_transform_edt(np.pad(largest, 1))[cells.rows + 1, cells.columns + 1].argmax()
    return figures | {
        "largest_gap_km2": float(largest.sum() * cells.cell_km**2),
        "largest_gap_lon": round(cells.lon[innermost], 4),
        "largest_gap_lat": round(cells.lat[innermost], 4),
    }


def gap_layer(cells: AreaCells, unseen: np.ndarray, altitudes_m: np.ndarray) -> MapLayer:
    """``unseen`` is by cell and altitude. The features overlap, so a gap is darker the higher it reaches."""
    levels = np.flatnonzero(unseen.any(axis=0))
    table = {"altitude_m": altitudes_m[levels], "area_km2": unseen[:, levels].sum(axis=0) * cells.cell_km**2}
    shapes = [outline(cells.grid, cells.marked_on_grid(unseen[:, level])) for level in levels]
    frame = GeoDataFrame(table, geometry=shapes, crs=cells.grid.crs)
    style = vector_style(fill(f"{GAP_COLOUR}{round(255 * gap_opacity(len(altitudes_m))):02x}", CLEAR))
    return MapLayer("gaps", "Not seen (darker: at more altitudes)", frame, style, False, "MultiPolygon")


def gap_opacity(altitude_count: int) -> float:
    """Of one altitude, so that all together let a quarter of the map through."""
    return 1 - 0.25 ** (1 / altitude_count)
