"""Independent truth about returned routes: dense sampling of the very lines. It shares no code with the product."""

import numpy as np
from pyproj import Transformer

from tests.landscapes import EFFECTIVE_RADIUS_M, GEOD, PLANE

INNER_KM, OUTER_KM = 1.22746, 2.91076  # Tezcaner Öztürk (2013), section 5.1
RADII = {"inner_km": INNER_KM, "outer_km": OUTER_KM}


def lonlat(places, crs=PLANE):
    x, y = np.array(places, float).reshape(-1, 2).T
    return np.column_stack(Transformer.from_crs(crs, 4326, always_xy=True).transform(x.tolist(), y.tolist()))


def costs(result):
    return np.array([(one["distance_km"], one["exposure_km"]) for one in result.summary["solutions"]])


def least_exposure(front, distance_km):
    return front[front[:, 0] <= distance_km, 1].min()


def samples(line, crs, step_m=5.0):
    """Return longitude, latitude, height and length (km) of short pieces, straight in the line's own CRS."""
    points = np.array(line.coords)
    ends = lonlat(points[:, :2], crs)
    lengths_m = GEOD.inv(*ends[:-1].T.tolist(), *ends[1:].T.tolist())[2]
    along = np.append(0, np.cumsum(lengths_m))
    count = int(along[-1] / step_m) + 1
    marks = (np.arange(count) + 0.5) * along[-1] / count
    dense = np.column_stack([np.interp(marks, along, axis) for axis in points.T])
    heights = dense[:, 2] if line.has_z else np.full(count, np.nan)
    return *lonlat(dense[:, :2], crs).T, heights, np.full(count, along[-1] / count / 1000)


def integral(line, crs, radars, *, independent=False, terrain=None, step_m=5.0):
    """Return distance and exposure. A radar is (lon, lat, inner km, outer km), and with terrain its antenna (msl)."""
    lon, lat, heights, pieces_km = samples(line, crs, step_m)
    each = []
    for radar in radars:
        bearing, _, distance_m = GEOD.inv(np.full(len(lon), radar[0]), np.full(len(lon), radar[1]), lon, lat)
        pd = np.clip(np.log(1000 * radar[3] / distance_m) / np.log(radar[3] / radar[2]), 0, 1)
        if terrain and (near := pd > 0).any():
            steps_m = distance_m[near, None] * np.linspace(0, 1, 201)[1:] ** 1.5
            starts = (
                np.broadcast_to(value, steps_m.shape).ravel() for value in (*radar[:2], bearing[near, None])
            )
            ground = terrain.ground(*GEOD.fwd(*starts, steps_m.ravel())[:2]).reshape(steps_m.shape)
            horizon = ((ground - radar[4]) / steps_m - steps_m / (2 * EFFECTIVE_RADIUS_M)).max(1)
            slope = (heights[near] - radar[4]) / distance_m[near] - distance_m[near] / (
                2 * EFFECTIVE_RADIUS_M
            )
            pd[near] *= slope >= horizon
        each.append(pd)
    pd = 1 - np.prod(1 - np.array(each), axis=0) if independent else np.max(each, axis=0)
    return pieces_km.sum(), pd @ pieces_km


def nondominated(points):
    kept = []
    for point in sorted({(round(x, 9), round(y, 9)) for x, y in points}):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return np.array(kept).reshape(-1, 2)


def decision_maker(cost):
    """Answers questions as someone who minimises ``cost(distance, exposure)``."""

    def ask(question):
        values = {
            key: cost(one["distance_km"], one["exposure_km"]) for key, one in question["solutions"].items()
        }
        return min(values, key=values.get)

    return ask


def in_metres(frame):
    """Return each line's vertices as x, y and perhaps z on a plane that is true to scale."""
    return [np.array(line.coords) for line in frame.to_crs(PLANE).geometry]


def slopes_deg(points):
    moves = np.diff(points, axis=0)
    ground_m = np.hypot(moves[:, 0], moves[:, 1])
    return np.degrees(np.arctan2(moves[:, 2], ground_m))[ground_m > 0.01]


def least_radius_m(points):
    """The smallest circle through three vertices in a row."""
    a, b, c = (points[:, 0] + 1j * points[:, 1])[np.arange(len(points) - 2) + np.arange(3)[:, None]]
    return (abs(a - b) * abs(b - c) * abs(c - a) / (2 * abs((np.conj(b - a) * (c - a)).imag) + 1e-12)).min()


def length_3d_km(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1).sum() / 1000
