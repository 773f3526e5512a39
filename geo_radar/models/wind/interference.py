"""What the turbines of one farm do to one radar's signal: clutter and shadow. See docs/simulation.md."""

import math
from dataclasses import dataclass

import numpy as np

# Weaker effects are left out of the model itself, which gives every farm a region with a sharp edge.
LEAST_CLUTTER = 0.01  # of the noise
LEAST_SHADOW = 0.001  # of the echo
BEAM_REACH = 1.5  # beamwidths off the axis, where the two-way gain is -54 dB
_BATCH = 200_000  # pairs of a target and a turbine


@dataclass(frozen=True)
class Beam:
    """Beamwidths are one-way, at half power. ``range_sidelobe`` is a ratio."""

    azimuth_deg: float
    elevation_deg: float
    resolution_m: float
    range_sidelobe: float
    clutter_reach_m: float


@dataclass(frozen=True)
class Positions:
    """As seen from the antenna. Elevations allow for the earth's curve."""

    bearing_deg: np.ndarray
    distance_m: np.ndarray
    elevation_deg: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Positions":
        return Positions(self.bearing_deg[kept], self.distance_m[kept], self.elevation_deg[kept])


@dataclass(frozen=True)
class Rotors:
    """Turbines in a radar's view. ``echo`` is each one's power on the beam's axis, over the noise."""

    middle: Positions
    tip_elevation_deg: np.ndarray
    echo: np.ndarray
    width_m: float


@dataclass(frozen=True)
class Interference:
    """For the targets that ``index`` names: the clutter over the noise, the share of the echo that the
    shadow passes, and the share of the detections that is kept."""

    index: np.ndarray
    clutter: np.ndarray
    passed: np.ndarray
    kept: np.ndarray


def interference(beam: Beam, rotors: Rotors, targets: Positions, by_bearing: np.ndarray) -> Interference:
    """Return the targets that the rotors affect. ``by_bearing`` orders the targets."""
    near = _in_sector(beam, rotors, targets, by_bearing)
    batches = np.array_split(near, 1 + len(near) * len(rotors.echo) // _BATCH)
    clutter, passed = np.concatenate([_effects(beam, rotors, targets[batch]) for batch in batches], axis=1)
    clutter[clutter < LEAST_CLUTTER] = 0
    passed[passed > 1 - LEAST_SHADOW] = 1
    hit = (clutter > 0) | (passed < 1)
    return Interference(near[hit], clutter[hit], passed[hit], np.ones(hit.sum()))


def turn_deg(bearing_deg: np.ndarray, from_deg: float | np.ndarray) -> np.ndarray:
    """Return the angle between bearings, from -180 to 180."""
    return (bearing_deg - from_deg + 180) % 360 - 180


def _in_sector(beam: Beam, rotors: Rotors, targets: Positions, by_bearing: np.ndarray) -> np.ndarray:
    first_deg, margin_deg = rotors.middle.bearing_deg[0], BEAM_REACH * beam.azimuth_deg
    offsets_deg = turn_deg(rotors.middle.bearing_deg, first_deg)
    edges_deg = first_deg + np.array([offsets_deg.min() - margin_deg, offsets_deg.max() + margin_deg])
    near = by_bearing
    if edges_deg[1] - edges_deg[0] < 359:
        start, stop = np.searchsorted(targets.bearing_deg, edges_deg % 360, sorter=by_bearing)
        wraps = edges_deg[0] % 360 > edges_deg[1] % 360
        near = np.concatenate([near[start:], near[:stop]]) if wraps else near[start:stop]
    return np.sort(near[targets.distance_m[near] >= rotors.middle.distance_m.min() - beam.clutter_reach_m])


def _two_way_gain(beamwidths_off: np.ndarray) -> np.ndarray:
    return np.exp(-8 * math.log(2) * beamwidths_off**2) * (abs(beamwidths_off) <= BEAM_REACH)


def _effects(beam: Beam, rotors: Rotors, targets: Positions) -> np.ndarray:
    turbines, elevation_deg = rotors.middle, targets.elevation_deg[:, None]
    across = _two_way_gain(turn_deg(targets.bearing_deg[:, None], turbines.bearing_deg) / beam.azimuth_deg)
    upward = _two_way_gain((elevation_deg - turbines.elevation_deg) / beam.elevation_deg)
    behind_m = targets.distance_m[:, None] - turbines.distance_m
    along = np.where(abs(behind_m) <= beam.resolution_m, 1.0, beam.range_sidelobe)
    clutter = (across * upward * along * (abs(behind_m) <= beam.clutter_reach_m) * rotors.echo).sum(axis=1)
    beam_width_m = math.radians(beam.azimuth_deg) * np.maximum(turbines.distance_m, 1.0)
    in_the_way = (behind_m > 0) & (elevation_deg <= rotors.tip_elevation_deg)
    blocked = np.minimum(rotors.width_m / beam_width_m, 1.0) * np.sqrt(across) * in_the_way
    return np.array([clutter, (1 - blocked).prod(axis=1) ** 2])
