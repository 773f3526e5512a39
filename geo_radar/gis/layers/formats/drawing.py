"""Finds the features in a CAD drawing, which also holds labels and has no attributes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pyogrio
import shapely

from geo_radar.errors import listing
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.table import LeftOut, Table

_INLINE_BLOCKS = "DXF_INLINE_BLOCKS"
_ROUND_ENOUGH = 0.99  # of a circle's area


@contextmanager
def blocks_as_points(request: Request) -> Iterator[None]:
    """A site is often a symbol, of which only the insertion point matters."""
    earlier = pyogrio.get_gdal_config_option(_INLINE_BLOCKS)
    pyogrio.set_gdal_config_options({_INLINE_BLOCKS: "point" not in request.fields.declared.geometry})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_INLINE_BLOCKS: earlier})


def features_of_drawing(entities: Table, request: Request) -> Table:
    """Return points, or else circles' centres, and closed lines as polygons. A label names the nearest of them."""
    shapes, layers = np.array(entities.shapes, object), entities.columns["Layer"].astype(str)
    texts = entities.columns["Text"]
    label = np.array([bool(text) for text in texts], bool) & (shapely.get_dimensions(shapes) == 0)
    wanted = np.full(len(shapes), True)
    if request.wanted and request.wanted != "entities":
        wanted = layers == request.choose(list(dict.fromkeys(layers.tolist())), [])
    kept, geometry = wanted & ~label, request.fields.declared.geometry
    closed = np.flatnonzero(kept & shapely.is_closed(shapes) & (shapely.get_num_points(shapes) > 3))
    rings = np.array([shapely.Polygon(shape.coords) for shape in shapes[closed]], object)
    if "polygon" in geometry:
        shapes[closed] = rings
    elif not (kept & (shapely.get_dimensions(shapes) == 0)).any():
        circle = 4 * np.pi * shapely.area(rings) > _ROUND_ENOUGH * shapely.length(rings) ** 2
        shapes[closed[circle]] = shapely.centroid(rings[circle])
    sites = kept & np.isin(
        shapely.get_dimensions(shapes), [0] * ("point" in geometry) + [2] * ("polygon" in geometry)
    )
    if len(drawn := dict.fromkeys(layers[sites].tolist())) > 1:
        request.warn(
            f"The {request.role} of {request.label} come from several layers of the drawing: {listing(drawn)}. "
            "To read one, add |layername=NAME to the file's name."
        )
    columns = {"Layer": layers.astype(object), "name": _names(shapes, sites, label, texts)}
    left_out = tuple(
        LeftOut(f"entity {row + 1}", "a label" if label[row] else "a place on another layer", expected=True)
        for row in np.flatnonzero(~kept)
    )
    return replace(entities, columns=columns, shapes=shapes, left_out=left_out).take(np.flatnonzero(kept))


def _names(shapes: np.ndarray, sites: np.ndarray, label: np.ndarray, texts: np.ndarray) -> np.ndarray:
    """Name the sites if each has a nearest label of its own."""
    names = np.full(len(shapes), None)
    if sites.any() and label.any():
        nearest = shapely.STRtree(shapes[label]).nearest(shapes[sites])
        if len(set(texts[label][nearest])) == sites.sum():
            names[sites] = texts[label][nearest]
    return names
