"""Cuts any polygon into convex parts (Han et al. 2025, section 3.1): triangles, merged while they stay convex."""

from collections.abc import Iterator

import numpy as np
import shapely

from geo_radar.runtime.progress import Progress

_MOST_VERTICES = 4000  # triangulation takes quadratic time, so larger polygons are halved first
_MOST_HALVINGS = 60
Point = tuple[float, float]
Edge = tuple[Point, Point]


def convex_parts(region: shapely.Geometry, progress: Progress) -> np.ndarray:
    """Return convex, anticlockwise polygons that do not overlap and add up to a valid region."""
    parts: list[shapely.Polygon] = []
    done_area, whole_area = 0.0, region.area
    for polygon in polygons_of(region):
        for triangles in _triangulations(polygon, _MOST_HALVINGS):
            parts += map(shapely.Polygon, _merged(triangles))
            done_area += _signed_areas(triangles).sum()
            progress.step(done_area / whole_area)
    return np.array(parts, object)


def polygons_of(shape: shapely.Geometry) -> np.ndarray:
    """Return a shape's polygons, without the points and lines that an overlay may leave."""
    pieces = shapely.get_parts(shapely.get_parts(shape))
    return pieces[shapely.area(pieces) > 0]


def _triangulations(polygon: shapely.Polygon, halvings_left: int) -> Iterator[np.ndarray]:
    """Yield the anticlockwise triangles of the polygon, or of its pieces if it is too large or GEOS fails."""
    if shapely.get_num_coordinates(polygon) <= _MOST_VERTICES or not halvings_left:
        triangles = _triangles(polygon)
        if triangles is not None:
            yield triangles
            return
    if halvings_left:  # after so many, nothing of measurable size is left
        for piece in _halves(polygon):
            yield from _triangulations(piece, halvings_left - 1)


def _triangles(polygon: shapely.Polygon) -> np.ndarray | None:
    try:
        mesh = shapely.constrained_delaunay_triangles(polygon)
    except shapely.errors.GEOSException:  # as on some holes that touch each other
        return None
    triangles = shapely.get_coordinates(mesh).reshape(-1, 4, 2)[:, :3]
    areas = _signed_areas(triangles)
    if abs(abs(areas).sum() - polygon.area) > 1e-9 * polygon.area:
        return None
    return np.where(areas[:, None, None] > 0, triangles, triangles[:, ::-1])[areas != 0]


def _signed_areas(triangles: np.ndarray) -> np.ndarray:
    one, other = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    return (one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2


def _halves(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    bounds = np.array(polygon.bounds)
    axis = int(np.argmax(bounds[2:] - bounds[:2]))
    low, high = bounds.copy(), bounds.copy()
    low[axis + 2] = high[axis] = (bounds[axis] + bounds[axis + 2]) / 2
    return [piece for half in (low, high) for piece in polygons_of(polygon.intersection(shapely.box(*half)))]


def _merged(triangles: np.ndarray) -> Iterator[list[Point]]:
    """Remove each diagonal, the longest first, if both its ends stay convex. Yield the rings that remain."""
    after: dict[Edge, Point] = {}
    before: dict[Edge, Point] = {}
    for corners in triangles.tolist():
        a, b, c = ((x, y) for x, y in corners)
        for start, end, third in ((a, b, c), (b, c, a), (c, a, b)):
            after[start, end] = before[start, end] = third
    diagonals = [(a, b) for a, b in after if a < b and (b, a) in after]
    diagonals.sort(key=lambda edge: -((edge[0][0] - edge[1][0]) ** 2 + (edge[0][1] - edge[1][1]) ** 2))
    for a, b in diagonals:
        corners = [(before[a, b], a, after[b, a]), (before[b, a], b, after[a, b])]
        if all(_is_convex(*corner) for corner in corners):
            for previous, here, following in corners:
                after[previous, here], before[here, following] = following, previous
            del after[a, b], after[b, a]
    while after:
        edge, ring = next(reversed(after)), []
        while edge in after:
            ring.append(edge[0])
            edge = edge[1], after.pop(edge)
        yield ring


def _is_convex(previous: Point, here: Point, following: Point) -> bool:
    in_x, in_y = here[0] - previous[0], here[1] - previous[1]
    out_x, out_y = following[0] - here[0], following[1] - here[1]
    turn = in_x * out_y - in_y * out_x
    return turn > 0 or (turn == 0 and in_x * out_x + in_y * out_y > 0)
