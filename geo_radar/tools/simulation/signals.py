"""Targets and turbines as one radar receives them."""

from __future__ import annotations

import numpy as np

from geo_radar.errors import InputError, counted, listing
from geo_radar.models.radar.detection import required_snr
from geo_radar.models.terrain.sightlines import Sightlines, sightlines
from geo_radar.models.wind.interference import Beam, Positions, Rotors
from geo_radar.study.terrain import MISSING_REMEDY
from geo_radar.tools.simulation.inputs import Study

_NEARLY_M = 10.0
_NEAREST_M = 10.0  # a point on the antenna itself would have an infinite signal


def snr_of(study: Study, radar: int, rcs_m2: np.ndarray, slant_m: np.ndarray) -> np.ndarray:
    options = study.options
    reference = required_snr(options.reference_pd, study.signals["false_alarm"][radar])
    return reference * rcs_m2 / options.reference_rcs_m2 * (study.sites.radars.range_m[radar] / slant_m) ** 4


def positions(
    study: Study, radar: int, bearing_deg: np.ndarray, distance_m: np.ndarray, altitude_m: np.ndarray
) -> tuple[Positions, np.ndarray]:
    """Also returns the slant ranges."""
    antenna_m = study.sites.radars.antennas[radar].altitude_m
    elevation_deg = np.degrees(np.arctan(study.surface.earth.slope_to(antenna_m, altitude_m, distance_m)))
    slant_m = np.maximum(np.hypot(distance_m, altitude_m - antenna_m), _NEAREST_M)
    return Positions(bearing_deg, distance_m, elevation_deg), slant_m


def beam_of(study: Study, radar: int) -> Beam:
    own = {name: float(values[radar]) for name, values in study.signals.items()}
    widths = own["beamwidth_deg"], own["vertical_beamwidth_deg"], own["range_resolution_m"]
    return Beam(*widths, 10 ** (own["range_sidelobe_db"] / 10), study.options.clutter_reach_km * 1000)


def visible_rotors(study: Study, radar: int, farms: np.ndarray) -> dict[int, Rotors]:
    """Return the turbines of each farm whose tips the radar sees."""
    layouts, found = study.layouts, {}
    rows, _, _, exposed_m = _trace(study, radar, np.flatnonzero(farms[layouts.farm]))
    # A ray's last digits depend on those traced with it, and a farm's harm must not depend on other farms.
    for farm in np.unique(layouts.farm[rows[~(exposed_m <= -_NEARLY_M)]]).tolist():
        own, lines, tip_m, exposed_m = _trace(study, radar, np.flatnonzero(layouts.farm == farm))
        unknown = np.isnan(lines.floor_m) | np.isnan(layouts.ground_m[own])
        _note_unknown(study, radar, own[unknown & ~(exposed_m <= 0)])
        if (seen := exposed_m > 0).any():
            place = lines.bearing_deg[seen], lines.distance_m[seen]
            middle, slant_m = positions(study, radar, *place, (tip_m - exposed_m / 2)[seen])
            tip_deg = positions(study, radar, *place, tip_m[seen])[0].elevation_deg
            rcs_m2 = study.options.turbine_rcs_m2 * (exposed_m / layouts.rotor_m[own])[seen]
            echo = snr_of(study, radar, rcs_m2, slant_m)
            found[study.radar_count + farm] = Rotors(middle, tip_deg, echo, study.options.turbine_width_m)
    return found


def _trace(
    study: Study, radar: int, rows: np.ndarray
) -> tuple[np.ndarray, Sightlines, np.ndarray, np.ndarray]:
    """Return the turbines in reach, the lines to them, their tips (msl), and how much rotor is above the floor."""
    layouts, radars, farms = study.layouts, study.sites.radars, study.sites.farms
    ground_m = layouts.ground_m[rows]
    ground_m = np.where(np.isnan(ground_m), farms.ground_m[layouts.farm[rows]], ground_m)
    lines = sightlines(
        study.surface,
        radars.antennas[radar],
        layouts.lon[rows],
        layouts.lat[rows],
        ground_m,
        radars.reach_m[radar],
    )
    rows = rows[lines.index]
    tip_m = lines.ground_m + layouts.tip_m[rows]
    return rows, lines, tip_m, np.minimum(tip_m - lines.least_floor_m, layouts.rotor_m[rows])


def _note_unknown(study: Study, radar: int, rows: np.ndarray) -> None:
    """An assumed rectangle may reach over the DEM's edge through no fault of the user's."""
    layouts, farms = study.layouts, study.sites.farms
    if not len(rows) or study.options.farm_model == "walls":
        return
    if len(given := rows[~layouts.assumed[rows]]):
        raise InputError(
            f"Terrain is missing from the DEM {study.surface.terrain.source} between the radar "
            f"'{study.sites.radars.ids[radar]}' and {counted(len(given), 'turbine')} of the farms "
            f"{listing(farms.ids[farm] for farm in np.unique(layouts.farm[given]))}. {MISSING_REMEDY}"
        )
    for farm in np.unique(layouts.farm[rows]):
        study.requirements.layer.warn(
            f"Terrain is missing under or before some assumed turbines of the farm '{farms.ids[farm]}'. They are "
            "taken to be in view, which may overstate its harm."
        )
