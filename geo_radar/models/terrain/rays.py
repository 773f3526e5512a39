"""Casts rays from an antenna, over as much terrain at a time as fits in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geo_radar.gis.grid import Window
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.geodesics import Geodesics
from geo_radar.models.terrain.march import CREST_M, SLOPE, UNKNOWN_M, march
from geo_radar.models.terrain.surface import Surface

MAX_PATCH_CELLS = 24_000_000
_MAX_KNOTS = 1_000_000
_CREST_BATCH = 200_000


@dataclass(frozen=True)
class Rays:
    """What each ray met: the steepest slope and where, and where missing terrain began (or infinity).

    ``crests`` has a row of ray, distance and slope wherever the ground drops out of sight, in that order.
    """

    slope: np.ndarray
    crest_m: np.ndarray
    unknown_m: np.ndarray
    crests: np.ndarray


@dataclass(frozen=True)
class Start:
    """Rays that begin at a ``share`` of their length, with what is known of the way there."""

    share: float
    slope: np.ndarray
    unknown_m: np.ndarray


def cast(
    surface: Surface,
    antenna: Antenna,
    bearing_deg: np.ndarray,
    length_m: np.ndarray,
    *,
    with_crests: bool = False,
    start: Start | None = None,
) -> Rays:
    """March rays. Their slope starts at the antenna's lowest elevation; its sector is not applied."""
    states = np.tile([antenna.min_slope, 0.0, 0.0, np.inf], (len(bearing_deg), 1))
    if start:  # as if rising, so that the slope so far becomes a crest unless the ground climbs on
        states = np.column_stack([start.slope, start.share * length_m, np.ones(len(states)), start.unknown_m])
    found = [np.empty((0, 3))]
    if len(states):
        geodesics = Geodesics(surface.terrain.grid, antenna.lon, antenna.lat, float(length_m.max()))
        order = np.argsort(bearing_deg, kind="stable")
        batches = -(-len(order) * len(geodesics.shares) // _MAX_KNOTS)
        for batch in np.array_split(order, batches):
            knots = geodesics.knots(bearing_deg[batch], length_m[batch], start.share if start else 0.0)
            for rays, piece, window in pieces(surface, batch, knots):
                found += _march(surface, antenna, rays, piece, window, states, with_crests)
    crests = np.concatenate(found)
    if (np.diff(crests[:, 0]) < 0).any():
        crests = crests[np.argsort(crests[:, 0], kind="stable")]
    return Rays(states[:, SLOPE], states[:, CREST_M], states[:, UNKNOWN_M], crests)


def pieces(
    surface: Surface, rays: np.ndarray, knots: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, Window]]:
    """Cut a fan of rays, across or along, until each piece's terrain fits. Near pieces come first."""
    window = Window.around(knots[0], knots[1]).grown(1)
    if surface.cells_to_read(window) <= MAX_PATCH_CELLS:
        yield rays, knots, window
        return
    if knots.shape[2] == 2:
        knots = np.insert(knots, 1, knots.mean(2), axis=2)
    half_ray, half_knot = len(rays) // 2, knots.shape[2] // 2
    cuts = [[(rays, knots[:, :, : half_knot + 1]), (rays, knots[:, :, half_knot:])]]
    if half_ray:
        cuts.append([(rays[:half_ray], knots[:, :half_ray]), (rays[half_ray:], knots[:, half_ray:])])
    largest = [max(Window.around(*piece[:2]).grown(1).cells for _, piece in cut) for cut in cuts]
    # Rays of unequal length stay far apart however short the pieces get, so they must be parted.
    for part in cuts[-1] if largest[0] > min(largest[-1], 0.8 * window.cells) else cuts[0]:
        yield from pieces(surface, *part)


def _march(
    surface: Surface,
    antenna: Antenna,
    rays: np.ndarray,
    knots: np.ndarray,
    window: Window,
    states: np.ndarray,
    with_crests: bool,
) -> list[np.ndarray]:
    patch = surface.patch(window)
    knots = knots - np.array([patch.window.top, patch.window.left, 0.0])[:, None, None]
    antenna_m = antenna.altitude_m - surface.clutter_m  # the same as raising all the ground
    found, room = [], _CREST_BATCH if with_crests else 0
    while len(rays):
        own, crests, counts = states[rays], np.empty((room, 3)), np.zeros(2, np.int64)
        march(
            patch.heights,
            patch.peaks,
            np.ascontiguousarray(knots),
            antenna_m,
            surface.earth.curve_per_m,
            own,
            crests,
            counts,
        )
        states[rays], (done, count) = own, counts
        crests = crests[:count].copy()
        crests[:, 0] = rays[crests[:, 0].astype(int)]
        found.append(crests)
        rays, knots, room = rays[done:], knots[:, done:], 2 * room
    return found
