"""Pictures of the map's view, a byte to a pixel: a radar's cover, and the relief."""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from affine import Affine

from geo_radar.errors import InputError
from geo_radar.gis.crs import bearing_and_distance, horizontal, parse_crs
from geo_radar.gis.grid import Grid, Window
from geo_radar.live.ground import WORKERS, Ground
from geo_radar.models.terrain.horizon import Sweep, ray_count, sweep
from geo_radar.models.terrain.polar import Polar
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.jit import kernel
from geo_radar.runtime.progress import Progress

NOT_LOOKED_AT, OUT_OF_SIGHT, TIP_IN_SIGHT, GROUND_IN_SIGHT, UNKNOWN = range(5)
_MOST_PIXELS = 40_000_000
_STRIP_ROWS = 128
_LATTICE_PIXELS = 16
_NOTHING = {"window": [0, 0, 0, 0], "pixels": ""}


def cover(ground: Ground, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    """Class each pixel by the floor at its centre, for the radar at the index ``radar`` and a tip of ``tip_m``."""
    site, view = request["radars"][request["radar"]], _view(request["view"])
    radar = ground.radar(site)
    window = view.window_within(site["lon"], site["lat"], radar.range_m).overlap(view.window)
    if radar.antenna is None or not window.cells:
        return _NOTHING
    surface = ground.holding(ground.reach(site).grown(2), request["radars"], progress)
    plan = _plan(surface, view, window, Sweep(radar.antenna, radar.range_m))
    (horizon,) = sweep(surface, [plan], WORKERS, Progress())
    polar = Polar(view, window, site["lon"], site["lat"])

    def classed(strip: Window) -> np.ndarray:
        ground_m = _ground_m(surface, view, strip)
        floor_m, doubt_m = np.full((2, *strip.shape), np.inf, np.float32)
        horizon.lower_tile(floor_m, doubt_m, ground_m, strip, polar)
        over_m = floor_m - ground_m
        classes = (floor_m < np.inf).astype(np.uint8) + (over_m <= request["tip_m"]) + (over_m <= 0)
        classes[doubt_m < np.inf] = UNKNOWN
        return classes

    strips = window.tiles(_STRIP_ROWS, window.shape[1])
    return _picture(window, np.vstack(WORKERS.map(classed, strips, Progress())))


def relief(ground: Ground, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    """Shade the ground round the radars from the screen's upper left: 1 is dark, 255 light and 0 unknown."""
    view, sites = _view(request["view"]), request["radars"]
    reaches = [view.window_within(one["lon"], one["lat"], ground.radar(one).range_m) for one in sites]
    window = Window.enclosing(reaches).overlap(view.window)
    if min(window.shape) < 2:
        return _NOTHING
    surface = ground.holding(Window.enclosing(map(ground.reach, sites)), sites, progress)
    down_m, across_m = np.gradient(_ground_m(surface, view, window))
    rise_m = down_m + across_m
    known = np.isfinite(rise_m)
    # Scaled to the view, so that plains show their hills too.
    usual_m = np.percentile(abs(rise_m[known][::7]), 90) if known.any() else 1.0
    shade = 128 + 126 * np.tanh(rise_m / np.float32(1.5 * max(usual_m, 0.1)))
    return _picture(window, np.where(known, shade, 0).astype(np.uint8))


def _view(view: Mapping[str, Any]) -> Grid:
    grid = Grid(horizontal(parse_crs(view["crs"], "crs")), Affine(*view["transform"]), tuple(view["shape"]))
    if not 0 < grid.window.cells <= _MOST_PIXELS or grid.transform.is_degenerate:
        raise InputError(f"A view needs an extent, and 1 to {_MOST_PIXELS:,} pixels.")
    return grid


def _plan(surface: Surface, view: Grid, window: Window, whole: Sweep) -> Sweep:
    """Rays need not run past the view, nor lie closer than its pixels or the DEM's cells."""
    antenna = whole.antenna
    rows, columns = np.linspace(window[:2], window[2:], 9).T
    places = view.lonlat(rows[:, None], columns)
    furthest_m = float(bearing_and_distance(antenna.lon, antenna.lat, *places)[1].max())
    reach_m = min(whole.reach_m, 1.02 * furthest_m + 10.0) if math.isfinite(furthest_m) else whole.reach_m
    sides_m = [min(grid.cell_size_m(antenna.lon, antenna.lat)) for grid in (surface.terrain.grid, view)]
    return Sweep(antenna, reach_m, ray_count(reach_m, float(np.nanmax(sides_m))))


def _ground_m(surface: Surface, view: Grid, window: Window) -> np.ndarray:
    """The ground at the pixels' centres. They are placed on the DEM exactly on a lattice, and linearly between."""
    step = min(max(max(window.shape) // 32, 1), _LATTICE_PIXELS)
    rows, columns = (
        start + step * np.arange(size // step + 2)
        for start, size in zip(window[:2], window.shape, strict=True)
    )
    lattice = np.array(surface.terrain.grid.locate(*view.lonlat(rows[:, None], columns), lines=True))
    placed = np.isfinite(lattice).all(0)
    ground_m = np.full(window.shape, np.nan, np.float32)
    if not placed.any():
        return ground_m
    needed = Window.around(*lattice[:, placed])
    if not surface.is_held(needed) and needed.cells > 16 * ground_m.size:
        return surface.terrain.ground_m(*view.centres(window)).astype(np.float32)
    patch = surface.patch(needed)
    lattice -= np.array(patch.window[:2], float)[:, None, None]
    _sample(patch.heights, lattice, step, ground_m)
    return ground_m


@kernel
def _sample(heights: np.ndarray, lattice: np.ndarray, step: int, ground_m: np.ndarray) -> None:
    """Past its edge, a patch is as at that edge."""
    last_row, last_column = heights.shape[0] - 1, heights.shape[1] - 1
    for y in range(ground_m.shape[0]):
        node, share = y // step, y % step / step
        places = lattice[:, node] * (1 - share) + lattice[:, node + 1] * share
        for span in range(places.shape[1] - 1):
            down, across = (places[0, span + 1] - places[0, span]), (places[1, span + 1] - places[1, span])
            for x in range(span * step, min((span + 1) * step, ground_m.shape[1])):
                along = (x - span * step) / step
                row, column = places[0, span] + down * along, places[1, span] + across * along
                if math.isfinite(row + column):
                    row, column = min(max(row, 0.0), last_row), min(max(column, 0.0), last_column)
                    top, left = min(int(row), last_row - 1), min(int(column), last_column - 1)
                    v, u = row - top, column - left
                    upper = heights[top, left] * (1 - u) + heights[top, left + 1] * u
                    lower = heights[top + 1, left] * (1 - u) + heights[top + 1, left + 1] * u
                    ground_m[y, x] = upper * (1 - v) + lower * v


def _picture(window: Window, pixels: np.ndarray) -> dict[str, Any]:
    packed = base64.b64encode(zlib.compress(pixels.tobytes(), 1))
    return {"window": list(window), "pixels": packed.decode("ascii")}
