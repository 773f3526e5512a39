"""Whether a radar sees a blade tip, and if not, whether it is hidden by enough. See docs/assessment.md."""

from dataclasses import dataclass

import numpy as np

from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.paths import Radio, least_k, path_loss_db
from geo_radar.models.terrain.profiles import Bundles, profiles
from geo_radar.models.terrain.shadow import Margins, safe_altitude_m, safe_altitude_on, unresolved_m
from geo_radar.models.terrain.sightlines import Sightlines, sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.safeguarding import NOT_ASSESSED

VISIBLE, MARGINAL, HIDDEN = "visible", "marginal", "hidden"
DIFFRACTION, REFRACTION, DEM_ERROR, COARSE_DEM = "diffraction", "refraction", "DEM error", "coarse DEM"
TOGETHER = "margins together"


@dataclass(frozen=True)
class Verdicts:
    """By position, but for ``lines``, which holds the geometry of those in the radar's sector.

    ``safe_tip_m`` is as from ``safe_tips_m``. For a marginal tip, ``reason`` lists the margins that it
    fails even singly, or is ``TOGETHER``; for others it is empty. ``coarseness_decides`` marks marginal tips
    that would be hidden if the DEM's cells needed no margin. Figures that do not exist are NaN.
    """

    lines: Sightlines
    verdict: np.ndarray
    reason: np.ndarray
    coarseness_decides: np.ndarray
    safe_tip_m: np.ndarray
    diffraction_db: np.ndarray
    visible_from_k: np.ndarray


def safe_tips_m(
    surface: Surface,
    antenna: Antenna,
    frequency_ghz: float,
    margins: Margins,
    lon: np.ndarray,
    lat: np.ndarray,
    ground_m: np.ndarray | None = None,
) -> np.ndarray:
    """Return the highest tip (agl) whose verdict is hidden, rounded down to 0.1 m. The range is not applied.

    It is 0 where no tip is hidden, infinite where the radar does not look, and NaN behind missing terrain.
    A position's answer does not depend on the others. ``ground_m`` saves reading ``Terrain.ground_m`` again.
    """
    return np.maximum(_trace(surface, antenna, frequency_ghz, margins, lon, lat, ground_m)[1], 0.0)


def judge(
    surface: Surface,
    antenna: Antenna,
    radio: Radio,
    margins: Margins,
    lon: np.ndarray,
    lat: np.ndarray,
    tip_m: np.ndarray,
    ground_m: np.ndarray | None = None,
) -> Verdicts:
    """Return the verdicts on tips (agl). A tip above the ground is hidden exactly if it is at most the safe tip."""
    lines, safe_tip_m, rise_m = _trace(surface, antenna, radio.frequency_ghz, margins, lon, lat, ground_m)
    seen = np.zeros(len(lon), bool)
    seen[lines.index] = tip_m[lines.index] >= lines.floor_m - lines.ground_m
    outcomes = [np.isnan(tip_m) | np.isnan(safe_tip_m), seen, tip_m <= safe_tip_m]
    verdict = np.select(outcomes, [NOT_ASSESSED, VISIBLE, HIDDEN], MARGINAL).astype(object)
    reason, coarseness_decides = np.full(len(lon), "", object), np.zeros(len(lon), bool)
    diffraction_db, visible_from_k = np.full((2, len(lon)), np.nan)

    # A floor that is too steep to be seen says nothing of the terrain behind it.
    known = np.flatnonzero(
        (verdict[lines.index] != NOT_ASSESSED) & (lines.unknown_m >= lines.distance_m - 0.01)
    )
    target_m = lines.ground_m + tip_m[lines.index]
    singly = {
        DIFFRACTION: Margins(loss_db=margins.loss_db),
        REFRACTION: Margins(k_factor=margins.k_factor),
        DEM_ERROR: Margins(dem_error_m=margins.dem_error_m),
        TOGETHER: Margins(margins.loss_db, margins.k_factor, margins.dem_error_m),
    }
    failed = {name: np.zeros(len(lines.index), bool) for name in (*singly, COARSE_DEM)}
    marginal = verdict[lines.index] == MARGINAL
    for batch in profiles(surface, antenna, lines.bearing_deg[known], lines.distance_m[known], fine=True):
        own = known[batch.rays]
        paths = Bundles(batch, own, np.arange(len(own) + 1))
        ends = lines.distance_m[own], lines.ground_m[own], target_m[own]
        diffraction_db[lines.index[own]] = path_loss_db(paths, surface, antenna, radio, *ends)
        visible_from_k[lines.index[own]] = least_k(batch, surface, lines, own, target_m[own])
        for name, some in singly.items() if marginal[own].any() else ():
            altitude_m = safe_altitude_on(paths, surface, antenna, radio.frequency_ghz, some, ends[0])
            failed[name][own] = (target_m[own] > altitude_m) & (some != Margins())
    if marginal.any():
        places = lines.bearing_deg[marginal], lines.distance_m[marginal]
        if margins.dem_cells:
            cells = Margins(dem_cells=margins.dem_cells)
            altitude_m = safe_altitude_m(surface, antenna, radio.frequency_ghz, cells, *places)
            failed[COARSE_DEM][marginal] = (target_m + rise_m)[marginal] > altitude_m
            coarseness_decides[lines.index] = marginal & ~failed[TOGETHER]
        del failed[TOGETHER]
        for line in np.flatnonzero(marginal):
            reason[lines.index[line]] = ", ".join(name for name in failed if failed[name][line]) or TOGETHER
    return Verdicts(
        lines,
        verdict,
        reason,
        coarseness_decides,
        np.maximum(safe_tip_m, 0.0),
        diffraction_db,
        visible_from_k,
    )


def tip_under_m(
    surface: Surface,
    antenna: Antenna,
    altitude_m: np.ndarray,
    distance_m: np.ndarray,
    ground_m: np.ndarray,
    rise_m: np.ndarray,
) -> np.ndarray:
    """Turn safe altitudes into tips, on ground that may be higher by ``rise_m``. They may be negative.

    Where all that stands out of the shadow is above the highest elevation, any tip is safe.
    """
    lit_m = np.maximum(altitude_m, ground_m + surface.clutter_m)
    too_steep = surface.earth.slope_to(antenna.altitude_m, lit_m, distance_m) > antenna.max_slope
    return np.where(too_steep, np.inf, altitude_m - ground_m - rise_m)


def rounded_down_m(height_m: np.ndarray) -> np.ndarray:
    return np.floor(height_m * 10) / 10


def _trace(
    surface: Surface,
    antenna: Antenna,
    frequency_ghz: float,
    margins: Margins,
    lon: np.ndarray,
    lat: np.ndarray,
    ground_m: np.ndarray | None,
) -> tuple[Sightlines, np.ndarray, np.ndarray]:
    """The sightlines, every position's safe tip (negative if even the ground is not hidden), and each line's rise."""
    ground_m = surface.terrain.ground_m(lon, lat) if ground_m is None else ground_m
    lines = sightlines(surface, antenna, lon, lat, ground_m)
    known = ~np.isnan(lines.floor_m)
    places = lines.index[known]
    rise_m = np.zeros(len(known))
    rise_m[known] = unresolved_m(
        surface, *surface.terrain.grid.locate(lon[places], lat[places]), margins.dem_cells
    )
    bearing_deg, distance_m = lines.bearing_deg[known], lines.distance_m[known]
    altitude_m = safe_altitude_m(surface, antenna, frequency_ghz, margins, bearing_deg, distance_m)
    tip_m = tip_under_m(surface, antenna, altitude_m, distance_m, ground_m[places], rise_m[known])
    safe_tip_m = np.full(len(lon), np.inf)
    safe_tip_m[lines.index] = np.nan
    safe_tip_m[places] = rounded_down_m(np.minimum(tip_m, lines.floor_m[known] - ground_m[places] - 1e-6))
    return lines, safe_tip_m, rise_m
