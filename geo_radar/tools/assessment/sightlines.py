"""The table of sightlines: a row for each radar and target."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.gis.grid import Window
from geo_radar.models.radar.beam import tilts_entered
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.fresnel import fresnel_clearance, zone_radius_m
from geo_radar.models.terrain.paths import Radio
from geo_radar.models.terrain.shadow import Margins
from geo_radar.models.terrain.sightlines import Sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, VISIBLE, judge
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.margins import margins_of, radios_of
from geo_radar.study.radars import Radars, checked_tilts_deg
from geo_radar.study.turbines import Turbines
from geo_radar.tools.assessment.declarations._shared import SightlineOptions
from geo_radar.tools.assessment.doubts import too_coarse, warn_of_doubts

OUT_OF_RANGE = "out of range"
MAX_PAIRS = 1_000_000  # also the most rows that a spreadsheet holds
_TASK_TARGETS = 2000


@dataclass(frozen=True)
class Beam:
    """What the sightlines need to know of one radar."""

    antenna: Antenna
    range_m: float
    radio: Radio
    margins: Margins
    on_mast: bool  # so its altitude is only as good as the DEM
    width_deg: float
    tilts_deg: np.ndarray


def beams_of(radars: Radars, options: SightlineOptions) -> list[Beam]:
    layer, tilts_deg = radars.layer, np.unique(checked_tilts_deg(options.tilts_deg))
    radios, margins = radios_of(layer, options), margins_of(options)
    width_deg, on_mast = layer.setting("vertical_beamwidth_deg"), np.isnan(layer.numbers("antenna_m"))
    return [
        Beam(
            antenna,
            float(radars.range_m[at]),
            radios[at],
            margins,
            on_mast[at],
            float(width_deg[at]),
            tilts_deg,
        )
        for at, antenna in enumerate(radars.antennas)
    ]


def turbine_targets(turbines: Turbines, ground_m: np.ndarray) -> pd.DataFrame:
    """Return the table that ``trace_sightlines`` takes."""
    lon, lat = turbines.lonlat
    names = {"turbine": turbines.ids, "farm": turbines.farm, "note": turbines.notes}
    heights = {"tip_m": turbines.tip_m, "hub_m": turbines.hub_m, "rotor_m": turbines.rotor_m}
    return pd.DataFrame({**names, "lon": lon, "lat": lat, "ground_m": ground_m, **heights})


def trace_sightlines(
    surface: Surface,
    radars: Radars,
    beams: list[Beam],
    targets: pd.DataFrame,
    job: Job,
    progress: Progress,
    *,
    beyond_range: bool = False,
) -> pd.DataFrame:
    """Return a row for each radar and target in its range, with the targets' columns.

    ``radar_row`` and ``target_row`` index the inputs. ``visible`` is 1, 0, or NaN where it is not known.
    """
    chosen = _choose(beams, targets, beyond_range)
    tasks = [
        (radar, beams[radar], targets.iloc[rows[first : first + _TASK_TARGETS]])
        for radar, rows in enumerate(chosen)
        for first in range(0, len(rows), _TASK_TARGETS)
    ]
    surface.hold((window_of(surface, *task[1:]) for task in tasks), job.workers, progress.part(0, 0.3))
    parts = list(job.workers.distribute(partial(_trace, surface), tasks, progress.part(0.3, 1)))
    pairs = pd.concat(parts or [_trace(surface, (0, beams[0], targets.iloc[:0]))], ignore_index=True)
    pairs.insert(0, "radar", np.array(radars.ids, object)[pairs["radar_row"]])
    warn_of_doubts(surface, radars, beams[0].margins, pairs, progress)
    return pairs


def _choose(beams: list[Beam], targets: pd.DataFrame, beyond_range: bool) -> list[np.ndarray]:
    chosen, count = [], 0
    for beam in beams:
        _, distance_m = bearing_and_distance(
            beam.antenna.lon, beam.antenna.lat, targets["lon"], targets["lat"]
        )
        chosen.append(np.flatnonzero((distance_m <= beam.range_m) | beyond_range))
        if (count := count + len(chosen[-1])) > MAX_PAIRS:
            raise InputError(
                f"The first {counted(len(chosen), 'radar')} already make {count:,} sightlines, and the limit is "
                f"{MAX_PAIRS:,}. Split the study, or clip the layers to it."
            )
    return chosen


def window_of(surface: Surface, beam: Beam, targets: pd.DataFrame) -> Window:
    antenna = beam.antenna
    bearing_deg, distance_m = bearing_and_distance(antenna.lon, antenna.lat, targets["lon"], targets["lat"])
    along = destination(antenna.lon, antenna.lat, bearing_deg[:, None], np.outer(distance_m, [0, 0.5, 1]))
    return Window.around(*np.nan_to_num(surface.terrain.grid.locate(*along), posinf=0, neginf=0)).grown(4)


def _trace(surface: Surface, task: tuple[int, Beam, pd.DataFrame]) -> pd.DataFrame:
    radar, beam, targets = task
    antenna = beam.antenna
    lon, lat, ground_m, tip_m = (
        targets[name].to_numpy(float) for name in ("lon", "lat", "ground_m", "tip_m")
    )
    bearing_deg, distance_m = bearing_and_distance(antenna.lon, antenna.lat, lon, lat)
    verdicts = judge(surface, antenna, beam.radio, beam.margins, lon, lat, tip_m, ground_m)
    lines = verdicts.lines
    faced = targets.iloc[lines.index]
    figures = _visibility(surface, beam, lines, faced) | _obstacle(surface, lines)
    figures |= _fresnel(surface, beam, lines, tip_m[lines.index])
    pairs = targets.assign(
        radar_row=radar,
        target_row=targets.index,
        distance_m=distance_m,
        bearing_deg=bearing_deg,
        verdict=verdicts.verdict,
        marginal_by=np.where(verdicts.reason == "", np.array(None), verdicts.reason),
        safe_tip_m=verdicts.safe_tip_m,
        diffraction_db=verdicts.diffraction_db,
        visible_from_k=verdicts.visible_from_k,
        dem_too_coarse=too_coarse(surface, verdicts, tip_m, beam.on_mast),
    )
    pairs = pairs.join(pd.DataFrame(figures, faced.index))
    unfaced = ~pairs.index.isin(faced.index)
    pairs.loc[unfaced, "hidden_by"] = "sector"
    pairs.loc[unfaced & pairs["tip_m"].notna(), ["visible", "tilt_count"]] = 0.0
    pairs.loc[unfaced & pairs["hub_m"].notna(), ["hub_visible", "rotor_visible"]] = 0.0
    pairs["hidden_by"] = pairs["hidden_by"].where(pairs["visible"] == 0)
    pairs["status"] = np.select(
        [pairs["visible"] == 1, pairs["visible"] == 0], [VISIBLE, HIDDEN], NOT_ASSESSED
    )
    pairs["unknown"] = pairs["floor_m"].isna() & ~unfaced
    screened = pairs["ground_m"] + pairs["tip_m"] < pairs.pop("least_floor_m")
    remarks = np.where(
        screened, "missing terrain, though the known part already screens the tip", "missing terrain"
    )
    pairs["note"] = [
        f"{note}; {remark}".lstrip("; ") if unknown else note
        for note, remark, unknown in zip(pairs["note"], remarks, pairs["unknown"], strict=True)
    ]
    return pairs


def _visibility(surface: Surface, beam: Beam, lines: Sightlines, targets: pd.DataFrame) -> dict[str, Any]:
    tip_m, hub_m, rotor_m = (targets[name].to_numpy(float) for name in ("tip_m", "hub_m", "rotor_m"))
    ceiling_m = lines.floor_m - lines.ground_m

    def seen(height_m: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(height_m - ceiling_m), np.nan, height_m >= ceiling_m)

    def elevation_deg(height_m: np.ndarray) -> np.ndarray:
        slope = surface.earth.slope_to(beam.antenna.altitude_m, lines.ground_m + height_m, lines.distance_m)
        return np.degrees(np.arctan(slope))

    bottom_m, visible = hub_m - rotor_m / 2, seen(tip_m)
    # Only what stands above the floor is lit. Without a known rotor, that is all taken for rotor.
    lit_deg = elevation_deg(np.fmax(bottom_m, ceiling_m)), elevation_deg(tip_m)
    entered = tilts_entered(*lit_deg, beam.tilts_deg, beam.width_deg) & (visible == 1)[:, None]
    in_the_open = tilts_entered(
        elevation_deg(np.nan_to_num(bottom_m)), lit_deg[1], beam.tilts_deg, beam.width_deg
    )
    labels = np.array([f"{tilt:g}°" for tilt in beam.tilts_deg])
    return {
        "visible": visible,
        "hub_visible": seen(hub_m),
        "rotor_visible": seen(bottom_m),
        "clearance_m": tip_m - ceiling_m,
        "ceiling_m": ceiling_m,
        "floor_m": lines.floor_m,
        "least_floor_m": lines.least_floor_m,
        "elevation_deg": lit_deg[1],
        "tilt_count": np.where(np.isnan(visible), np.nan, entered.sum(1)),
        "open_tilt_count": in_the_open.sum(1),
        "tilts": np.array([" ".join(labels[row]) for row in entered], object),
        "gap_m": np.minimum(lines.unknown_m, lines.distance_m),
    }


def _obstacle(surface: Surface, lines: Sightlines) -> dict[str, Any]:
    """The crest that sets the floor, where the floor is above the ground."""
    antenna = lines.antenna
    screened = lines.floor_m > lines.ground_m + surface.clutter_m + 1e-3
    crest_m = np.where(screened & (lines.crest_m > 0), lines.crest_m, np.nan)
    lon, lat = destination(antenna.lon, antenna.lat, lines.bearing_deg, crest_m)
    causes = [np.isinf(lines.floor_m), np.isfinite(crest_m), screened]
    return {
        "hidden_by": np.select(
            causes, ["highest elevation", "terrain", "lowest elevation"], "clutter"
        ).astype(object),
        "obstacle_km": crest_m / 1000,
        "obstacle_m": surface.earth.ray_altitude_m(antenna.altitude_m, lines.slope, crest_m),
        "obstacle_lon": (lon + 180) % 360 - 180,
        "obstacle_lat": lat,
    }


def _fresnel(surface: Surface, beam: Beam, lines: Sightlines, tip_m: np.ndarray) -> dict[str, Any]:
    ratio, at_m = np.full((2, len(tip_m)), np.nan)
    known = ~np.isnan(lines.floor_m) & (tip_m > 0)
    paths = (values[known] for values in (lines.bearing_deg, lines.distance_m, lines.ground_m + tip_m))
    bearing_deg, distance_m, target_m = paths
    ratio[known], at_m[known] = fresnel_clearance(
        surface, beam.antenna, bearing_deg, distance_m, target_m, beam.radio.frequency_ghz
    )
    radius_m = zone_radius_m(beam.radio.frequency_ghz, at_m, lines.distance_m)
    return {"fresnel_ratio": ratio, "fresnel_clearance_m": (ratio - 1) * radius_m}
