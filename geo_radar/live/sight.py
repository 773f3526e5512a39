"""Every radar's verdict on every turbine, and the profiles to one of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.gis.grid import Window
from geo_radar.live.ground import Ground
from geo_radar.live.sites import Radar, Site, lacking_ground
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.fresnel import zone_radius_m
from geo_radar.models.terrain.profiles import DISTANCE, HEIGHT, profiles
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import Verdicts, judge
from geo_radar.runtime.progress import Progress
from geo_radar.study.margins import margins_of
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE
from geo_radar.tools.assessment.tables import VERDICTS

_PROFILE_STEPS = 200
_PATH_SHARES = np.linspace(0.0, 1.0, 9)

Line = dict[str, Any]


def sight(ground: Ground, request: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    sites, turbines = request["radars"], request["turbines"]
    lon, lat, tip_m = (np.array([one.get(key) for one in turbines], float) for key in ("lon", "lat", "tip_m"))
    ground_m = ground.terrain.ground_m(lon, lat)
    plotted = np.array([one["id"] == request.get("profiles") for one in turbines], bool)
    targets = np.array([lon, lat, tip_m, ground_m, plotted])
    radars = [ground.radar(site) for site in sites]
    # A line's answer does not depend on the others, so only those that the last move changed are traced.
    known, keys = ground.last_lines, [[(one, own.tobytes()) for own in targets.T] for one in map(repr, sites)]
    for site, own in zip(sites, keys, strict=True):
        if rows := [row for row, key in enumerate(own) if key not in known]:
            traced = _lines(ground, site, sites, targets[:, rows], progress)
            known.update(zip((own[row] for row in rows), traced, strict=True))
    ground.last_lines = {key: known[key] for own in keys for key in own}
    lines = [[known[key] for key in own] for own in keys]
    return {
        "radars": [
            {"id": site["id"], "mast_m": _mast_m(radar), "problem": radar.problem}
            for site, radar in zip(sites, radars, strict=True)
        ],
        "turbines": [
            _overall(ground, turbine, ground_m[row], [own[row] for own in lines])
            for row, turbine in enumerate(turbines)
        ],
        "notes": [*ground.notes, *(note for radar in radars for note in radar.notes)],
    }


def _mast_m(radar: Radar) -> float | None:
    return None if radar.antenna is None else round(radar.antenna.altitude_m - radar.ground_m, 2)


def _overall(ground: Ground, turbine: Site, ground_m: float, lines: list[Line]) -> dict[str, Any]:
    verdict = min((line["verdict"] for line in lines), key=VERDICTS.index, default=OUT_OF_RANGE)
    tips_m = [line["safe_tip_m"] for line in lines if line["verdict"] != OUT_OF_RANGE]
    problem = ""
    if np.isnan(ground_m) and verdict != OUT_OF_RANGE:  # even where it is outside every sector
        problem = f"the turbine is {lacking_ground(ground.terrain, turbine['lon'], turbine['lat'])}"
        verdict, tips_m = NOT_ASSESSED, [None]
    safe_tip_m = None if None in tips_m else min(tips_m, key=float, default=None)
    return {
        "id": turbine["id"],
        "tip_m": turbine.get("tip_m"),
        "verdict": verdict,
        "safe_tip_m": safe_tip_m,
        "problem": problem,
        "lines": lines,
    }


def _lines(
    ground: Ground, site: Site, sites: list[Site], targets: np.ndarray, progress: Progress
) -> list[Line]:
    """One radar's line to each target: a column of lon, lat, tip_m, ground_m, and whether it is plotted."""
    radar, plotted = ground.radar(site), targets[4]
    bearing_deg, distance_m = bearing_and_distance(site["lon"], site["lat"], *targets[:2])
    paths = destination(site["lon"], site["lat"], bearing_deg[:, None], np.outer(distance_m, _PATH_SHARES))
    lines: list[Line] = [
        {"radar": site["id"], "verdict": OUT_OF_RANGE, "distance_m": round(length_m, 1), "safe_tip_m": None}
        for length_m in distance_m.tolist()
    ]
    near = np.flatnonzero(distance_m <= radar.range_m)
    for row in near:
        lines[row] |= {"verdict": NOT_ASSESSED, "reason": radar.problem}
        if plotted[row]:
            lines[row]["path"] = np.column_stack([paths[0][row], paths[1][row]]).round(7).tolist()
    if radar.antenna is None or not near.size:
        return lines
    if (surface := ground.held(ground.reach(site))) is None:
        cells = ground.terrain.grid.locate(paths[0][near], paths[1][near], lines=True)
        surface = ground.holding(
            Window.around(*np.nan_to_num(cells, posinf=0, neginf=0)).grown(8), sites, progress
        )
    lon, lat, tip_m, ground_m = targets[:4, near]
    found = judge(surface, radar.antenna, radar.radio, margins_of(ground.options), lon, lat, tip_m, ground_m)
    for at, row in enumerate(near):
        lines[row] |= _figures(surface, found, at, tip_m[at])
        if plotted[row] and distance_m[row] >= 1:
            ends = bearing_deg[row], distance_m[row], ground_m[at], tip_m[at]
            lines[row]["profile"] = _profile(surface, radar.antenna, radar, *ends)
    return lines


def _figures(surface: Surface, found: Verdicts, at: int, tip_m: float) -> Line:
    lines, reason, clearance_m = found.lines, found.reason[at], np.nan
    if not (faced := np.flatnonzero(lines.index == at)).size:
        reason = "outside the radar's sector"
    elif np.isnan(lines.floor_m[line := faced[0]]):
        gap_m = min(lines.unknown_m[line], lines.distance_m[line])
        antenna = lines.antenna
        lon, lat = destination(antenna.lon, antenna.lat, lines.bearing_deg[line], gap_m)
        reason = f"terrain is missing from {gap_m / 1000:.1f} km on"
        if surface.terrain.grid.holds(lon, lat):
            reason += f": {surface.terrain.describe_gap(float(lon), float(lat))}"
    elif np.isinf(lines.floor_m[line]):
        reason = "above the radar's highest elevation"
    else:
        clearance_m = tip_m - (lines.floor_m[line] - lines.ground_m[line])
    return {
        "verdict": found.verdict[at],
        "reason": "the turbine has no height" if np.isnan(tip_m) else reason,
        "safe_tip_m": "inf" if np.isposinf(found.safe_tip_m[at]) else _known(found.safe_tip_m[at]),
        "clearance_m": _known(clearance_m),
        "diffraction_db": _known(found.diffraction_db[at]),
    }


def _profile(
    surface: Surface,
    antenna: Antenna,
    radar: Radar,
    bearing_deg: float,
    length_m: float,
    ground_m: float,
    tip_m: float,
) -> dict[str, Any]:
    """Heights (msl) at even steps. Each step has the highest ground near it, so that no crest is lost."""
    (ray,) = profiles(surface, antenna, np.array([bearing_deg]), np.array([length_m]), fine=True)
    along_m, height_m = ray.points[[DISTANCE, HEIGHT], ray.starts[0] : ray.stops[0]]
    steps_m, earth = np.linspace(0.0, length_m, _PROFILE_STEPS + 1), surface.earth
    terrain_m, slopes = np.full((2, len(steps_m)), np.nan)
    if along_m.size:
        # A fine profile has two points to a cell, so a longer stride steps over missing terrain.
        after = np.searchsorted(along_m, steps_m).clip(1, len(along_m) - 1)
        missing = along_m[after] - along_m[after - 1] > radar.cell_m
        missing |= steps_m > along_m[-1] + 0.5
        terrain_m = np.interp(steps_m, along_m, height_m)
        nearest = np.rint(along_m / length_m * _PROFILE_STEPS).astype(int)
        np.maximum.at(terrain_m, nearest.clip(1, _PROFILE_STEPS - 1), height_m)
        terrain_m[[0, -1]], terrain_m[missing] = (height_m[0], ground_m), np.nan
        steepest = np.maximum.accumulate(
            earth.slope_to(antenna.altitude_m - surface.clutter_m, height_m, along_m)
        )
        before = (np.searchsorted(along_m, steps_m + 1e-6) - 1).clip(0)
        slopes = np.where(
            np.maximum.accumulate(missing), np.nan, np.maximum(steepest[before], antenna.min_slope)
        )
    to_tip = earth.slope_to(antenna.altitude_m, ground_m + tip_m, length_m)
    curves = {
        "terrain_m": terrain_m,
        "floor_m": np.maximum(earth.ray_altitude_m(antenna.altitude_m, slopes, steps_m), terrain_m),
        "ray_m": earth.ray_altitude_m(antenna.altitude_m, to_tip, steps_m),
        "fresnel_m": zone_radius_m(radar.radio.frequency_ghz, steps_m, length_m),
    }
    listed = {
        name: [one if one == one else None for one in own.round(1).tolist()] for name, own in curves.items()
    }
    return {"antenna_m": antenna.altitude_m, **listed}


def _known(value: float) -> float | None:
    return round(float(value), 2) if np.isfinite(value) else None
