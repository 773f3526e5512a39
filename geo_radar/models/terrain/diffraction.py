"""The median diffraction loss of Recommendation ITU-R P.452, section 4.2: the delta-Bullington model.

A profile's first and last points are the ground under the terminals. Everything is in metres, and
``curve`` is ``Earth.curve_per_m``. Losses are one-way.
"""

import math

import numpy as np

from geo_radar.runtime.jit import kernel

WAVELENGTH_M_GHZ = 0.2998  # as the Recommendation rounds it
_LAND, _SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, and conductivity in S/m
_LEAST_HEIGHT_M = 1e-3  # a terminal on the smooth surface itself would divide by zero


@kernel
def delta_bullington_db(
    distance_m: np.ndarray,
    ground_m: np.ndarray,
    cover_m: np.ndarray,
    antenna_m: float,
    target_m: float,
    curve: float,
    frequency_ghz: float,
    vertical: bool,
    sea_share: float,
) -> float:
    """Return Ld50 between two altitudes. ``cover_m`` is the top of the ground's clutter, or the ground again."""
    length_m, wavelength_m = distance_m[-1], WAVELENGTH_M_GHZ / frequency_ghz
    near_m, far_m = _smooth_surface_m(distance_m, ground_m, antenna_m, target_m)
    first_m, last_m = max(antenna_m - near_m, _LEAST_HEIGHT_M), max(target_m - far_m, _LEAST_HEIGHT_M)
    loss_db = _bullington_db(distance_m, cover_m, 1.0, antenna_m, target_m, curve, wavelength_m)
    sphere_db = _sphere_db(
        length_m / 1000, first_m, last_m, 0.0005 / curve, frequency_ghz, vertical, sea_share
    )
    if sphere_db > 0:
        smooth_db = _bullington_db(distance_m, cover_m, 0.0, first_m, last_m, curve, wavelength_m)
        loss_db += max(sphere_db - smooth_db, 0.0)
    return loss_db


@kernel
def edge_loss_db(nu: float, length_m: float) -> float:
    """Return Bullington's loss for the diffraction parameter ν: a knife edge's, and the empirical correction."""
    if nu <= -0.78:
        return 0.0
    edge_db = 6.9 + 20 * math.log10(math.sqrt((nu - 0.1) ** 2 + 1) + nu - 0.1)
    return edge_db + (1 - math.exp(-edge_db / 6)) * (10 + 0.02 * length_m / 1000)


@kernel
def _bullington_db(
    distance_m: np.ndarray,
    height_m: np.ndarray,
    relief: float,
    antenna_m: float,
    target_m: float,
    curve: float,
    wavelength_m: float,
) -> float:
    """Section 4.2.1. A ``relief`` of 0 flattens the profile.

    Where the two horizons rise by the angles a and b over the direct ray, ν² = 2 a b d / λ.
    """
    length_m = distance_m[-1]
    slope = (target_m - antenna_m) / length_m
    near_angle = far_angle = 0.0
    least_square = np.inf  # of the clearance, over the distances to both ends
    for point in range(1, len(distance_m) - 1):
        here_m, rest_m = distance_m[point], length_m - distance_m[point]
        over_m = relief * height_m[point] + (curve * rest_m - slope) * here_m - antenna_m
        if over_m > near_angle * here_m:
            near_angle = over_m / here_m
        if over_m > far_angle * rest_m:
            far_angle = over_m / rest_m
        if over_m * over_m < least_square * here_m * rest_m:
            least_square = over_m * over_m / (here_m * rest_m)
    signed = math.sqrt(near_angle * far_angle) if near_angle > 0 else -math.sqrt(least_square)
    return edge_loss_db(signed * math.sqrt(2 * length_m / wavelength_m), length_m)


@kernel
def _smooth_surface_m(
    distance_m: np.ndarray, ground_m: np.ndarray, antenna_m: float, target_m: float
) -> tuple[float, float]:
    """hstd and hsrd: a least-squares line, lowered by the highest obstruction and capped at the ground."""
    length_m = distance_m[-1]
    slope = (target_m - antenna_m) / length_m
    area = moment = highest_m = near_angle = far_angle = 0.0
    for point in range(1, len(distance_m)):
        before_m, here_m = distance_m[point - 1], distance_m[point]
        area += (here_m - before_m) * (ground_m[point] + ground_m[point - 1])
        moment += (here_m - before_m) * (
            ground_m[point] * (2 * here_m + before_m) + ground_m[point - 1] * (here_m + 2 * before_m)
        )
        over_m = ground_m[point] - antenna_m - slope * here_m
        if over_m > 0 and here_m < length_m:
            highest_m = max(highest_m, over_m)
            near_angle = max(near_angle, over_m / here_m)
            far_angle = max(far_angle, over_m / (length_m - here_m))
    near_m, far_m = (2 * area * length_m - moment) / length_m**2, (moment - area * length_m) / length_m**2
    if highest_m > 0:
        near_m -= highest_m * near_angle / (near_angle + far_angle)
        far_m -= highest_m * far_angle / (near_angle + far_angle)
    return min(near_m, ground_m[0]), min(far_m, ground_m[-1])


@kernel
def _sphere_db(
    length_km: float,
    first_m: float,
    last_m: float,
    radius_km: float,
    frequency_ghz: float,
    vertical: bool,
    sea_share: float,
) -> float:
    """Section 4.2.2: the loss over a smooth sphere, between two heights above it."""
    grazing_radius_km = 500 * (length_km / (math.sqrt(first_m) + math.sqrt(last_m))) ** 2
    share = 1.0
    if radius_km > grazing_radius_km:  # in line of sight
        c = (first_m - last_m) / (first_m + last_m)
        m = 250 * length_km**2 / (radius_km * (first_m + last_m))
        cosine = min(max(1.5 * c * math.sqrt(3 * m / (m + 1) ** 3), -1.0), 1.0)
        b = 2 * math.sqrt((m + 1) / (3 * m)) * math.cos((math.pi + math.acos(cosine)) / 3)
        near_km = length_km / 2 * (1 + min(max(b, -1 + 1e-9), 1 - 1e-9))
        far_km = length_km - near_km
        clearance_m = (first_m * far_km + last_m * near_km) / length_km - 500 * near_km * far_km / radius_km
        needed_m = 17.456 * math.sqrt(near_km * far_km * WAVELENGTH_M_GHZ / frequency_ghz / length_km)
        if clearance_m > needed_m:
            return 0.0
        share, radius_km = 1 - clearance_m / needed_m, grazing_radius_km
    loss_db = 0.0
    for ground, weight in ((_LAND, 1.0 - sea_share), (_SEA, float(sea_share))):
        if weight > 0:
            loss_db += weight * _first_term_db(
                length_km, first_m, last_m, radius_km, frequency_ghz, vertical, ground
            )
    return share * max(loss_db, 0.0)


@kernel
def _first_term_db(
    length_km: float,
    first_m: float,
    last_m: float,
    radius_km: float,
    frequency_ghz: float,
    vertical: bool,
    ground: tuple[float, float],
) -> float:
    """Section 4.2.2.1, with its symbols: the surface admittance K, and the normalised distance X and height B."""
    permittivity, conduction = ground[0], 18 * ground[1] / frequency_ghz
    k = 0.036 * (radius_km * frequency_ghz) ** (-1 / 3) / math.sqrt(math.hypot(permittivity - 1, conduction))
    if vertical:
        k *= math.hypot(permittivity, conduction)
    beta = (1 + 1.6 * k**2 + 0.67 * k**4) / (1 + 4.5 * k**2 + 1.53 * k**4)
    x = 21.88 * beta * (frequency_ghz / radius_km**2) ** (1 / 3) * length_km
    gain_db = 11 + 10 * math.log10(x) - 17.6 * x if x >= 1.6 else -20 * math.log10(x) - 5.6488 * x**1.425
    for height_m in (first_m, last_m):
        b = 0.9575 * beta**2 * (frequency_ghz**2 / radius_km) ** (1 / 3) * height_m
        if b > 2:
            height_db = 17.6 * math.sqrt(b - 1.1) - 5 * math.log10(b - 1.1) - 8
        else:
            height_db = 20 * math.log10(b + 0.1 * b**3)
        gain_db += max(height_db, 2 + 20 * math.log10(k))
    return -gain_db
