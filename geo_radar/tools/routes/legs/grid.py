"""Legs that move between neighbouring nodes of a grid, as in chapter 4 of Tezcaner Öztürk (2013)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, bearing_and_distance, local_equal_area, metres_per_unit, transform
from geo_radar.gis.grid import Grid, grid_projection, round_cell_km
from geo_radar.gis.layers.layer import Layer, reproject
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.airspace.search_area import SearchArea
from geo_radar.tools.routes.solver.paths.field import segment_costs
from geo_radar.tools.routes.solver.paths.graph import KING_MOVES, Graph, lattice_edges, make_graph
from geo_radar.tools.routes.solver.paths.labels import MAX_LABELS, Goal, GraphFront

MAX_NODES = 4_200_000
_DEFAULT_NODES = 5000
_ON_NODE = 1e-4  # of a cell
_QUANTUM = 2.0**-30  # sums of its multiples are exact, whatever their order


@dataclass(frozen=True)
class GridSpace:
    """``grid`` has its cell centres at the nodes. Waypoints off the nodes follow them in ``points``."""

    grid: Grid
    cell_km: float
    points: np.ndarray
    graph: Graph
    stops: list[int]

    def fronts(
        self, epsilon: float, deadline: Deadline, job: Job, progress: Progress
    ) -> dict[tuple[int, int], GraphFront]:
        max_labels = MAX_LABELS if len(self.stops) == 2 else MAX_LABELS // 5

        def to_stop(end: int) -> list[GraphFront]:
            goal = Goal(self.graph, self.stops[end])
            return [goal.front(start, epsilon, deadline, max_labels) for start in self.stops[:end]]

        found = job.workers.map(to_stop, range(1, len(self.stops)), progress)
        return {(start, end): front for end, row in enumerate(found, 1) for start, front in enumerate(row)}


def grid_space(
    search_area: SearchArea, cell_km: float | None, crs: str | None, bounds: list[float] | None
) -> GridSpace:
    grid, airspace = _node_grid(search_area, cell_km, crs, bounds), search_area.airspace
    if grid.window.cells > MAX_NODES:
        raise InputError(
            f"The grid would have {grid.window.cells:,} nodes, and the limit is {MAX_NODES:,}. Raise cell_km "
            f"{math.sqrt(grid.window.cells / MAX_NODES):.2g} times or more, or narrow the area with bounds."
        )
    points = airspace.chart.plane.xy(*grid.centres(grid.window)).reshape(-1, 2)
    stops, extra_points, links = _attached(grid, search_area)
    points = np.concatenate([points, extra_points])
    moves = [lattice_edges(grid.shape, [move]) for move in KING_MOVES]
    lengths_km = [_lengths_km(search_area, points, edges, alike=True) for edges in moves]
    lengths_km.append(_lengths_km(search_area, points, links, alike=False))
    edges, length_km = np.concatenate([*moves, links]), np.concatenate(lengths_km)
    usable = np.isfinite(length_km)
    sides_km = np.array(grid.cell_size_m(*(values[0] for values in search_area.waypoints.lonlat))) / 1000
    # Equation 4.16, on the mean of the S/N at an edge's two ends.
    levels = airspace.quiet().level(points, beyond_rims_km=3 * float(sides_km.max()))
    pd = ((levels[edges[:, 0]] + levels[edges[:, 1]]) / 2).clip(0, 1)
    per_km = 1 - pd if airspace.goal.covered else pd
    costs = np.column_stack([length_km, np.where(usable, length_km, 0.0) * per_km])
    graph = make_graph(len(points), edges, np.round(costs / _QUANTUM) * _QUANTUM)
    return GridSpace(grid, float(sides_km.min()), points, graph, stops)


def _lengths_km(search_area: SearchArea, points: np.ndarray, edges: np.ndarray, *, alike: bool) -> np.ndarray:
    """Infinite where blocked. Like moves within 0.005% count as equally long, or each near tie would be efficient."""
    lengths_km = segment_costs(search_area.obstacles, points.take(edges, axis=0).reshape(-1, 4), 0.0)[:, 0]
    if not alike or not (usable := np.isfinite(lengths_km)).any():
        return lengths_km
    usual_km = np.median(lengths_km[usable])
    return np.round(lengths_km / usual_km, 4) * usual_km


def _attached(grid: Grid, search_area: SearchArea) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Return each waypoint's node, the new nodes, and the edges that join those to the corners of their cells."""
    stops, links, extra = [], [], list[np.ndarray]()
    places = np.column_stack(grid.locate(*search_area.waypoints.lonlat))
    last = np.array(grid.shape) - 1
    for point, place in zip(search_area.points, places, strict=True):
        nearest = place.round().clip(0, last)
        if abs(place - nearest).max() <= _ON_NODE:
            stops.append(int(np.ravel_multi_index(tuple(nearest.astype(int)), grid.shape)))
            continue
        stops.append(grid.window.cells + len(extra))
        corners = (np.floor(place) + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])).clip(0, last).astype(int)
        links += [(stops[-1], node) for node in np.unique(np.ravel_multi_index(tuple(corners.T), grid.shape))]
        extra.append(point)
    return stops, np.reshape(extra, (-1, 2)), np.array(links, np.int32).reshape(-1, 2)


def _node_grid(
    search_area: SearchArea, cell_km: float | None, grid_crs: str | None, bounds: list[float] | None
) -> Grid:
    chart, own, waypoints = search_area.airspace.chart, search_area.airspace.own, search_area.waypoints
    if own and cell_km is None and grid_crs is None:
        return own.raster.grid.part(own.raster.grid.clip(own.window))
    crs = grid_projection(grid_crs) if grid_crs else _true_to_scale(waypoints)
    area_km2 = float(np.prod(chart.box[2:] - chart.box[:2]))
    size = (cell_km or round_cell_km(area_km2, _DEFAULT_NODES)) * 1000 / metres_per_unit(crs)
    if bounds and crs.equals(waypoints.crs, ignore_axis_order=True):
        west, south, east, north = bounds
    else:
        frame = shapely.segmentize(shapely.box(*chart.box * 1000), 20 * math.sqrt(area_km2))
        west, south, east, north = reproject(frame, chart.plane.crs, crs).bounds
        if not math.isfinite(west + south + east + north):
            raise InputError(f"The search area lies outside what {crs.name} can show. Change grid_crs.")
        west, south = math.ceil(west / size) * size, math.ceil(south / size) * size
    rows, columns = (max(int(span / size + 1e-6), 0) + 1 for span in (north - south, east - west))
    return Grid(crs, Affine(size, 0, west - size / 2, 0, -size, south + (rows - 0.5) * size), (rows, columns))


def _true_to_scale(waypoints: Layer) -> CRS:
    crs = waypoints.crs
    if crs.is_projected:
        x, y = shapely.get_coordinates(waypoints.shapes[0])[0]
        lon, lat = transform(crs, WGS84, [x, x + 100, x], [y, y, y + 100])
        scales = bearing_and_distance(lon[0], lat[0], lon[1:], lat[1:])[1] / (100 * metres_per_unit(crs))
        if (abs(scales - 1) <= 0.02).all():
            return crs
    return local_equal_area(*waypoints.lonlat)
