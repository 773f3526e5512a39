"""The plane on which routes are searched, and rasters as seen from it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS
from scipy.ndimage import map_coordinates

from geo_radar.gis.crs import GEOD, WGS84, middle, nearest_branch, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.grid import Grid, Window

MAX_REACH_KM = 3000.0  # from the middle of the waypoints
MAX_SHEET_CELLS = 60_000_000
STRETCH = 1 / (4 * 6371.0**2)  # a stereographic plane's scale is 1 + r² / 4R²
# Over this length, a straight line strays by centimetres from one in any other usual CRS.
LONGEST_SEGMENT_KM = 2.0


@dataclass(frozen=True)
class Plane:
    """A stereographic projection in km. It keeps angles, so a radar's circle stays a circle."""

    crs: CRS
    lon: float

    @staticmethod
    def around(lon: np.ndarray, lat: np.ndarray) -> Plane:
        lon_0, lat_0 = (round(value, 3) for value in middle(lon, lat))
        return Plane(CRS(f"+proj=stere +lat_0={lat_0} +lon_0={lon_0} +datum=WGS84 +units=m"), lon_0)

    def xy(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.stack(transform(WGS84, self.crs, lon, lat), -1) / 1000

    def lonlat(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Longitudes do not jump at 180 degrees."""
        lon, lat = transform(self.crs, WGS84, points[..., 0] * 1000, points[..., 1] * 1000)
        return nearest_branch(lon, self.lon, 360.0), lat

    def extent(self, grid: Grid) -> np.ndarray:
        """Return the box round a raster; no limit at all for one that spans much of the earth."""
        rows, columns = (np.linspace(-0.5, size - 0.5, 33) for size in grid.shape)
        points = self.xy(*grid.lonlat(rows[:, None], columns)).reshape(-1, 2)
        if not (abs(points) < 8000).all():
            return np.array([-np.inf, -np.inf, np.inf, np.inf])
        return grown(box_of(points), 0.002 * np.ptp(points, axis=0).max())

    def raster_grid(self, box: np.ndarray, cell_km: float) -> Grid:
        shape = math.ceil((box[3] - box[1]) / cell_km), math.ceil((box[2] - box[0]) / cell_km)
        return Grid(
            self.crs, Affine(cell_km * 1000, 0, box[0] * 1000, 0, -cell_km * 1000, box[3] * 1000), shape
        )


def box_of(points: np.ndarray) -> np.ndarray:
    return np.concatenate([points.min(0), points.max(0)])


def grown(box: np.ndarray, margin: float | np.ndarray) -> np.ndarray:
    return box + np.multiply.outer(margin, [-1.0, -1.0, 1.0, 1.0])


def overlap(box: np.ndarray, other: np.ndarray) -> np.ndarray:
    return np.concatenate([np.maximum(box[:2], other[:2]), np.minimum(box[2:], other[2:])])


def nodes_over(box: np.ndarray, cell_km: float) -> np.ndarray:
    """Return points by row (northwards) and column, from the box's corner to just past its far sides."""
    x, y = (low + cell_km * np.arange(int((high - low) / cell_km) + 2) for low, high in box.reshape(2, 2).T)
    return np.stack(np.meshgrid(x, y), -1)


def divided(line: np.ndarray, pieces: np.ndarray) -> np.ndarray:
    """Cut each segment into a number of equal pieces."""
    owner = np.repeat(np.arange(len(pieces)), pieces)
    share = (np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]) / pieces[owner]
    return np.concatenate([line[owner] + share[:, None] * (line[owner + 1] - line[owner]), line[-1:]])


def densified(line: np.ndarray, longest_km: float = LONGEST_SEGMENT_KM) -> np.ndarray:
    lengths_km = np.hypot(*(line[1:, :2] - line[:-1, :2]).T)
    return divided(line, np.maximum(np.ceil(lengths_km / longest_km), 1).astype(int))


def scale_at(points: np.ndarray) -> np.ndarray:
    """Km on the plane per km on the earth."""
    return 1 + STRETCH * (points[..., 0] ** 2 + points[..., 1] ** 2)


def steps_km(line: np.ndarray) -> np.ndarray:
    """The length of each short segment over the ground."""
    return np.hypot(*(line[1:, :2] - line[:-1, :2]).T) / scale_at((line[1:] + line[:-1]) / 2)


def in_km(shapes: Any) -> Any:
    return shapely.transform(shapes, lambda xy: xy / 1000)


def rings_as_edges(shape: shapely.Geometry) -> np.ndarray:
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    return np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]


class Chart:
    """A box of the plane, tied to the earth at nodes close enough to interpolate between to a decimetre."""

    def __init__(self, plane: Plane, box: np.ndarray) -> None:
        self.plane, self.box = plane, box
        side_km = float(max(box[2:] - box[:2]))
        self.step_km = max(min(side_km / 64, LONGEST_SEGMENT_KM), side_km / 1000)
        self.lon, self.lat = plane.lonlat(nodes_over(box, self.step_km))
        self._geocentric = geocentric_m(self.lon, self.lat)

    def at(self, channels: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Interpolate arrays that have a value at each node."""
        places = ((points - self.box[:2]) / self.step_km).T[::-1]
        return np.array([map_coordinates(values, places, order=1, mode="nearest") for values in channels])

    def geocentric_m(self, points: np.ndarray) -> np.ndarray:
        return self.at(self._geocentric, points)


def geocentric_m(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    east, north = np.radians(lon), np.radians(lat)
    normal_m = GEOD.a / np.sqrt(1 - GEOD.es * np.sin(north) ** 2)
    ring_m = normal_m * np.cos(north)
    return np.array([ring_m * np.cos(east), ring_m * np.sin(east), normal_m * (1 - GEOD.es) * np.sin(north)])


def seen_from(lon: float, lat: float, places_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return bearing (degrees) and distance (m) to geocentric places; within 1e-5 of the geodesic's to 1000 km."""
    east, north = math.radians(lon), math.radians(lat)
    offsets = places_m - geocentric_m(np.array([lon]), np.array([lat]))
    outward = math.cos(east) * offsets[0] + math.sin(east) * offsets[1]
    x = math.cos(east) * offsets[1] - math.sin(east) * offsets[0]
    y = math.cos(north) * offsets[2] - math.sin(north) * outward
    diameter_m = 2 * GEOD.b / (1 - GEOD.es * math.sin(north) ** 2)
    chord_m = np.sqrt(np.einsum("ij,ij->j", offsets, offsets))
    return np.degrees(np.arctan2(x, y)) % 360, diameter_m * np.arcsin(chord_m / diameter_m)


class Sheet:
    """The part of a raster that lies under a chart, as a bilinear surface."""

    def __init__(self, raster: Terrain, chart: Chart) -> None:
        self.raster, self._chart = raster, chart
        grid = raster.grid
        cells = np.nan_to_num(
            grid.locate(chart.lon, chart.lat, lines=True), nan=-9.0, posinf=-9.0, neginf=-9.0
        )
        self.window = window_under(grid, *cells)
        self.values = raster.heights(self.window)
        self.cells = cells - np.array(self.window[:2])[:, None, None]
        self.cell_km = min(grid.cell_size_m(*map(float, chart.plane.lonlat(np.zeros(2))))) / 1000

    def cells_at(self, points: np.ndarray) -> np.ndarray:
        return self._chart.at(self.cells, points)

    def at(self, points: np.ndarray) -> np.ndarray:
        return map_coordinates(self.values, self.cells_at(points), np.float64, order=1, mode="nearest")

    def draped(self, line: np.ndarray, sag_m: float) -> tuple[np.ndarray, np.ndarray]:
        """Add a vertex wherever the surface kinks, between its cells, and within a cell as its curve demands.

        Also return each vertex's place on the given line, as a fractional index.
        """
        marks = [np.arange(len(line), dtype=float)]
        for cells in self.cells_at(line):
            low = np.floor(np.minimum(cells[:-1], cells[1:]))
            counts = (np.floor(np.maximum(cells[:-1], cells[1:])) - low).astype(int)
            owner = np.repeat(np.arange(len(counts)), counts)
            crossed = low[owner] + 1 + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
            marks.append(owner + (crossed - cells[owner]) / (cells[owner + 1] - cells[owner]))
        along = np.unique(np.concatenate(marks).round(6))
        line = np.column_stack([np.interp(along, marks[0], axis) for axis in line.T])
        ends_m = self.at(line)
        bulge_m = abs(self.at((line[:-1] + line[1:]) / 2) - (ends_m[:-1] + ends_m[1:]) / 2)
        finer = divided(
            np.column_stack([line, along]), np.sqrt(np.nan_to_num(bulge_m) / sag_m).astype(int) + 1
        )
        return finer[:, :2], finer[:, 2]


def window_under(grid: Grid, rows: np.ndarray, columns: np.ndarray) -> Window:
    """From three cells outside a raster on, nothing changes any more."""
    columns = columns if grid.wrap_columns else columns.clip(-3, grid.shape[1] + 2)
    return Window.around(rows.clip(-3, grid.shape[0] + 2), columns).grown(1)
