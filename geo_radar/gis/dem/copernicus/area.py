"""The ground that a run needs, and the degree squares that hold it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from geo_radar.gis.crs import bearing_and_distance, destination, middle, nearest_branch

_MARGIN_M = 500.0  # a few cells, for interpolation and slopes
_STEP_M = 5000.0
_SIDE = np.linspace(0, 1, 8, endpoint=False)
_SQUARE_OUTLINE = np.concatenate(
    [[_SIDE, 0 * _SIDE], [1 + 0 * _SIDE, _SIDE], [1 - _SIDE, 1 + 0 * _SIDE], [0 * _SIDE, 1 - _SIDE]], 1
)

Bounds = tuple[float, float, float, float]  # west, south, east, north; east may pass 180


class Square(NamedTuple):
    west: int
    south: int

    @staticmethod
    def at(west: int, south: int) -> "Square":
        return Square((west + 180) % 360 - 180, south)

    def tile_name(self, resolution_m: int) -> str:
        row = f"{'S' if self.south < 0 else 'N'}{abs(self.south):02d}"
        column = f"{'W' if self.west < 0 else 'E'}{abs(self.west):03d}"
        return f"Copernicus_DSM_COG_{resolution_m // 3}_{row}_00_{column}_00_DEM"

    def __str__(self) -> str:
        return "".join(self.tile_name(30).split("_")[4:7:2])


class Plane(NamedTuple):
    """Metres east and north of a place. Bearings and distances from it are true."""

    lon: float
    lat: float

    def xy(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        bearing_deg, distance_m = bearing_and_distance(self.lon, self.lat, lon, lat)
        return (
            np.stack([np.sin(np.radians(bearing_deg)), np.cos(np.radians(bearing_deg))], -1)
            * distance_m[..., None]
        )

    def lonlat(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return destination(self.lon, self.lat, np.degrees(np.arctan2(*xy.T)), np.hypot(*xy.T))


class Patch(NamedTuple):
    plane: Plane
    shape: shapely.Geometry

    def outline(self) -> tuple[np.ndarray, np.ndarray]:
        return self.plane.lonlat(shapely.get_coordinates(shapely.segmentize(self.shape, _STEP_M)))


def cover(patches: Sequence[Patch]) -> tuple[set[Square], Bounds]:
    """Return the squares that the patches touch, and the box round the patches."""
    grown = [Patch(plane, shape.buffer(_MARGIN_M)) for plane, shape in patches]
    boxes = np.array([_bounds(patch) for patch in grown])
    squares = {square for patch, box in zip(grown, boxes, strict=True) for square in _squares(patch, box)}
    centres = boxes[:, [0, 2]].mean(1)
    boxes[:, [0, 2]] += (nearest_branch(centres, middle(centres, 0)[0], 360.0) - centres)[:, None]
    (west, south), (east, north) = boxes[:, :2].min(0).tolist(), boxes[:, 2:].max(0).tolist()
    return squares, (west, south, east, north) if east - west < 359 else (-180.0, south, 180.0, north)


def _bounds(patch: Patch) -> Bounds:
    lon, lat = patch.outline()
    pole = math.copysign(90.0, patch.plane.lat)
    if shapely.intersects_xy(patch.shape, *patch.plane.xy(0.0, pole)):
        return -180.0, min(lat.min(), pole), 180.0, max(lat.max(), pole)
    return lon.min(), lat.min(), lon.max(), lat.max()


def _squares(patch: Patch, bounds: np.ndarray) -> list[Square]:
    west, south, east, north = map(math.floor, bounds)
    corners = np.mgrid[west : east + 1, south : min(north, 89) + 1].reshape(2, -1)
    outlines = patch.plane.xy(*(corners[:, :, None] + _SQUARE_OUTLINE[:, None]))
    touched = shapely.intersects(shapely.convex_hull(shapely.multipoints(outlines)), patch.shape)
    return [Square.at(*corner) for corner in corners.T[touched].tolist()]
