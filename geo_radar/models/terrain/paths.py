"""What a terrain profile does to the path to one target: the diffraction loss, and the refraction that clears it."""

from dataclasses import dataclass

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.diffraction import delta_bullington_db
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.profiles import DISTANCE, HEIGHT, Bundles, Profiles
from geo_radar.models.terrain.sightlines import Sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.jit import kernel

END_M = 0.5  # ground this near to a terminal is the terminal's own
BARE_M = 50.0  # P.452 leaves out the clutter this near to a terminal


@dataclass(frozen=True)
class Radio:
    """A radar's wave. Polarisation, and the share of the path over sea, matter only to the loss over smooth ground."""

    frequency_ghz: float
    vertical: bool = False
    sea_share: float = 0.0


def path_loss_db(
    batch: Bundles,
    surface: Surface,
    antenna: Antenna,
    radio: Radio,
    distance_m: np.ndarray,
    ground_m: np.ndarray,
    target_m: np.ndarray,
) -> np.ndarray:
    """Return the one-way diffraction loss to an altitude (msl) over each place of the batch."""
    rays, loss_db = batch.profiles, np.zeros(len(distance_m))
    _losses(
        rays.points,
        np.column_stack([rays.starts, rays.stops, batch.firsts[:-1], batch.firsts[1:]]),
        np.column_stack([distance_m, ground_m, target_m]),
        float(antenna.altitude_m),
        float(surface.clutter_m),
        surface.earth.curve_per_m,
        (float(radio.frequency_ghz), radio.vertical, float(radio.sea_share)),
        loss_db,
    )
    return loss_db


def least_k(
    rays: Profiles, surface: Surface, lines: Sightlines, among: np.ndarray, target_m: np.ndarray
) -> np.ndarray:
    """Return the least ``k_factor`` at which each target is in sight, or NaN if not even a flat earth shows it.

    ``rays`` are the fine profiles of ``lines``, at the indices ``among``.
    """
    antenna, curve = lines.antenna, surface.earth.curve_per_m
    length_m, crest_m = np.maximum(lines.distance_m[among], 1e-3), lines.crest_m[among]
    chord = (target_m - antenna.altitude_m) / length_m
    most = _most_curve(
        rays.points, rays.starts, rays.stops, length_m, chord, antenna.altitude_m - surface.clutter_m
    )
    # The horizon's crest is known exactly, so that the answer agrees with the sightline.
    between = (crest_m > 0) & (crest_m < length_m - END_M)
    over_crest = (chord - lines.slope[among] - curve * crest_m) / np.where(
        between, length_m - crest_m, np.nan
    )
    most = np.fmin(np.minimum(most, (chord - antenna.min_slope) / length_m), over_crest)
    seen = target_m >= lines.floor_m[among]
    most = np.where(seen, np.maximum(most, curve), np.minimum(most, curve * (1 - 1e-9)))
    # The lowest that is lit of the turbine must also be under the highest elevation.
    lit_m = np.where(seen, lines.ground_m[among] + surface.clutter_m, target_m)
    steep = surface.earth.slope_to(antenna.altitude_m, lit_m, length_m) + (curve - most) * length_m
    possible = (
        (most > 0) & (target_m >= lines.ground_m[among] + surface.clutter_m) & (steep <= antenna.max_slope)
    )
    return Earth(1.0).curve_per_m / np.where(possible, most, np.nan)


@kernel
def _losses(
    points: np.ndarray,
    spans: np.ndarray,
    ends: np.ndarray,
    antenna_m: float,
    clutter_m: float,
    curve: float,
    radio: tuple[float, bool, float],
    loss_db: np.ndarray,
) -> None:
    """``spans`` has each ray's first and last points and places; ``ends`` each place's distance, ground and target."""
    distance_m, ground_m, cover_m = np.zeros((3, (spans[:, 1] - spans[:, 0]).max() + 2))
    for ray in range(len(spans)):
        point, last = spans[ray, 0], 1
        if point == spans[ray, 1]:
            continue
        ground_m[0] = points[HEIGHT, point]
        for place in range(spans[ray, 2], spans[ray, 3]):
            length_m = ends[place, 0]
            while point < spans[ray, 1] and points[DISTANCE, point] < length_m - END_M:
                distance_m[last], ground_m[last] = points[DISTANCE, point], points[HEIGHT, point]
                point, last = point + 1, last + (distance_m[last] > END_M)
            distance_m[last], ground_m[last] = length_m, ends[place, 1]
            for at in range(last + 1 if clutter_m else 0):
                cover_m[at] = ground_m[at] + clutter_m * (BARE_M <= distance_m[at] <= length_m - BARE_M)
            if length_m > END_M:
                tops_m = cover_m if clutter_m else ground_m
                loss_db[place] = delta_bullington_db(
                    distance_m[: last + 1],
                    ground_m[: last + 1],
                    tops_m[: last + 1],
                    antenna_m,
                    ends[place, 2],
                    curve,
                    *radio,
                )


@kernel
def _most_curve(
    points: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    length_m: np.ndarray,
    chord: np.ndarray,
    antenna_m: float,
) -> np.ndarray:
    """The earth's curve at which its bulge first lifts some point of each profile to the chord."""
    most = np.full(len(starts), np.inf)
    for ray in range(len(starts)):
        for point in range(starts[ray], stops[ray]):
            here_m, rest_m = points[DISTANCE, point], length_m[ray] - points[DISTANCE, point]
            gap_m = antenna_m + chord[ray] * here_m - points[HEIGHT, point]
            if here_m > 0 and rest_m > END_M and gap_m < most[ray] * here_m * rest_m:
                most[ray] = gap_m / (here_m * rest_m)
    return most
