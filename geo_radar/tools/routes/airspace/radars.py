"""The radars that can detect an aircraft in the search area."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from geopandas import GeoDataFrame

from geo_radar.errors import InputError
from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.radar.exposure import level, radar_constant_m4, radius_at
from geo_radar.models.radar.linear import sees
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.horizon import Horizon, Sweep, ray_count, sweep
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.walls import RadarWalls
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import level_antennas, stand_radars
from geo_radar.tools.routes.airspace.plane import Chart, Plane, seen_from
from geo_radar.tools.routes.airspace.wind_farms import WindFarms
from geo_radar.tools.routes.declarations._shared import RouteOptions

MAX_RADARS, MAX_RADARS_ON_TERRAIN = 5000, 300
_RIM_BEARINGS_DEG = np.arange(0.0, 360.0, 22.5)
_WARY_M, _WARY_SLOPE = 2.0, 5e-5
_RIM_MARGIN = 1 + 1e-5  # so that a path along the rim on the plane is outside it on the earth


@dataclass(frozen=True)
class Discs:
    """Radars' radii, and their outer circles on the plane. ``ranged`` marks those whose range was given."""

    layer: Layer
    inner_km: np.ndarray
    outer_km: np.ndarray
    centres: np.ndarray
    radii_km: np.ndarray
    ranged: np.ndarray

    @property
    def boxes(self) -> np.ndarray:
        return np.hstack([self.centres - self.radii_km[:, None], self.centres + self.radii_km[:, None]])


@dataclass(frozen=True)
class Detector:
    """One radar. ``centre`` and ``radius_km`` are its outer circle on the plane."""

    antenna: Antenna
    inner_km: float
    outer_km: float
    centre: np.ndarray
    radius_km: float
    horizon: Horizon | None = None
    walls: RadarWalls | None = None

    @property
    def all_round(self) -> bool:
        return self.horizon is None and self.antenna.sector_width_deg >= 360

    def look(
        self,
        places_m: np.ndarray,
        ground_m: np.ndarray,
        altitude_m: np.ndarray,
        *,
        wary: bool,
        doubt_sees: bool,
    ) -> tuple[np.ndarray, np.ndarray, bool]:
        """Return the S/N level at geocentric places, and the share of pd that terrain, sector and farms leave.

        If ``doubt_sees``, missing terrain hides nothing, and else all; the last value says whether that mattered.
        If ``wary``, the very edge of a shadow is in doubt too, so that no route is planned on a hair's breadth.
        """
        bearing_deg, distance_m = seen_from(self.antenna.lon, self.antenna.lat, places_m)
        levels = level(distance_m / 1000, self.inner_km, self.outer_km)
        if self.horizon is None:
            return levels, self.antenna.faces(bearing_deg).astype(float), False
        floor_m, doubt_m = np.full((2, len(levels)), np.inf, np.float32)
        places = (
            np.ascontiguousarray(values, np.float32) for values in (bearing_deg / 360, distance_m, ground_m)
        )
        self.horizon.lower(floor_m, doubt_m, *places)
        doubtful = (doubt_m < np.inf) & np.isfinite(ground_m)
        margin_m = wary * (_WARY_M + _WARY_SLOPE * distance_m)
        floor_m = np.fmin(floor_m, doubt_m) + (-margin_m if doubt_sees else margin_m)
        seen = sees(self.horizon.earth, self.antenna, distance_m, floor_m, altitude_m)
        doubtful &= seen
        seen = seen if doubt_sees else seen & ~doubtful
        shares, lit = seen.astype(float), np.flatnonzero(seen)
        if self.walls:
            for _, among, lost in self.walls.effects(
                bearing_deg[lit], distance_m[lit], altitude_m[None, lit]
            ):
                shares[lit[among]] -= lost[0]
        return levels, shares.clip(0, 1), bool(doubtful.any())


@dataclass(frozen=True)
class Detectors:
    """The radars in reach, with the layer that shows them."""

    detectors: tuple[Detector, ...] = ()
    radars: GeoDataFrame | None = None


def read_discs(options: RouteOptions, plane: Plane, progress: Progress) -> Discs:
    layer = read_layer(options, "radars", progress)
    inner_km, outer_km = _radii_km(layer, options)
    lon, lat = layer.lonlat
    rims = plane.xy(*destination(lon[:, None], lat[:, None], _RIM_BEARINGS_DEG, outer_km[:, None] * 1000))
    rims = np.nan_to_num(rims, nan=1e6, posinf=1e6, neginf=1e6)
    # The circle through the rim, by least squares. Its centre is not quite the radar.
    offsets = rims - rims.mean(1, keepdims=True)
    centres = rims.mean(1) + (np.linalg.pinv(2 * offsets) @ (offsets**2).sum(2, keepdims=True))[..., 0]
    radii_km = np.linalg.norm(rims - centres[:, None], axis=2).max(1) * _RIM_MARGIN
    ranged = options.given("range_km") | ~np.isnan(layer.numbers("range_km"))
    return Discs(layer, inner_km, outer_km, centres, radii_km, ranged)


def _radii_km(layer: Layer, options: RouteOptions) -> tuple[np.ndarray, np.ndarray]:
    if options.snr_low_db >= options.snr_high_db:
        raise InputError("The option snr_low_db is not below snr_high_db. Swap or widen them.")
    outer_km, peak_power_kw = layer.setting("outer_km"), layer.setting("peak_power_kw")
    derived = np.isnan(outer_km) & ~np.isnan(peak_power_kw)
    frequency_mhz = layer.setting("frequency_mhz", warn_default=derived)
    gain_db, noise_k, bandwidth_mhz = (
        layer.setting(name, warn_default=derived)
        for name in ("gain_db", "noise_temperature_k", "bandwidth_mhz")
    )
    constant_m4 = radar_constant_m4(
        peak_power_kw * 1e3, gain_db, frequency_mhz * 1e6, noise_k, bandwidth_mhz * 1e6,
        layer.setting("loss_db"), options.rcs_m2,
    )  # fmt: skip
    outer_km = np.where(derived, radius_at(constant_m4, options.snr_low_db) / 1000, outer_km)
    layer.check_range("the outer radius in km from the radar equation", outer_km, le=2000)
    outer_km = np.where(
        np.isnan(outer_km), layer.setting("range_km", warn_default=np.isnan(outer_km)), outer_km
    )
    inner_km = layer.setting("inner_km")
    ratio = 10 ** ((options.snr_low_db - options.snr_high_db) / 40)
    inner_km = np.where(np.isnan(inner_km), outer_km * ratio, inner_km)
    for row in np.flatnonzero(inner_km >= outer_km)[:1]:
        raise layer.error(
            row,
            f"inner_km is {inner_km[row]:g}, which is not below its outer radius of {outer_km[row]:g} km. Lower "
            "inner_km, or raise outer_km.",
        )
    return inner_km, outer_km


def detectors_over(
    discs: Discs, chart: Chart, surface: Surface | None, wind: WindFarms, job: Job, progress: Progress
) -> Detectors:
    """Stand the radars that reach the chart. The others need not be on the DEM."""
    gaps = np.maximum(chart.box[:2] - discs.centres, discs.centres - chart.box[2:]).clip(0)
    near = np.hypot(*gaps.T) < discs.radii_km
    astray = ~near & ~surface.terrain.grid.holds(*discs.layer.lonlat) if surface else np.zeros_like(near)
    if surface and astray.all():
        stand_radars(discs.layer, surface, warn_range=False)  # says where they are, and the likely cause
    if not near.any():
        progress.warn(
            f"No radar of {discs.layer.label} reaches the search area. Check their positions and radii."
        )
        return Detectors()
    if astray.any():
        progress.warn(f"Radars outside the DEM and out of reach are left out: {discs.layer.named(astray)}.")
    if near.sum() > (most := MAX_RADARS_ON_TERRAIN if surface else MAX_RADARS):
        raise InputError(
            f"{near.sum():,} radars of {discs.layer.label} reach the search area; the limit is {most:,}. Narrow it "
            "with bounds, or merge the radars into an exposure_raster."
        )
    layer = discs.layer.only(np.flatnonzero(near))
    detectors = [
        Detector(antenna, discs.inner_km[row], discs.outer_km[row], discs.centres[row], discs.radii_km[row])
        for antenna, row in zip(level_antennas(layer), np.flatnonzero(near), strict=True)
    ]
    radii = {"inner_km": discs.inner_km[near], "outer_km": discs.outer_km[near]}
    if surface is None:
        return Detectors(tuple(detectors), layer.output(radii))

    radars = stand_radars(layer, surface, warn_range=False)
    ranged = discs.ranged[near]
    radars = replace(radars, range_m=np.where(ranged, radars.range_m, radii["outer_km"] * 1000))
    walls = wind.walls_by_radar(radars, surface)
    horizons = _horizons(radars.antennas, radii["outer_km"], chart, surface, job, progress)
    detectors = [
        replace(detector, antenna=horizon.antenna, horizon=horizon, walls=walls.get(index))
        for index, (detector, horizon) in enumerate(zip(detectors, horizons, strict=True))
    ]
    return Detectors(tuple(detectors), radars.output(radii))


def _horizons(
    antennas: tuple[Antenna, ...],
    outer_km: np.ndarray,
    chart: Chart,
    surface: Surface,
    job: Job,
    progress: Progress,
) -> list[Horizon]:
    corners = np.ix_([0, -1], [0, -1])
    grid, plans = surface.terrain.grid, []
    for antenna, radius_km in zip(antennas, outer_km, strict=True):
        farthest_m = bearing_and_distance(antenna.lon, antenna.lat, chart.lon[corners], chart.lat[corners])[
            1
        ].max()
        reach_m = 1.001 * float(min(radius_km * 1000, farthest_m))
        plans.append(
            Sweep(antenna, reach_m, ray_count(reach_m, min(grid.cell_size_m(antenna.lon, antenna.lat))))
        )
    windows = [grid.window_within(plan.antenna.lon, plan.antenna.lat, plan.reach_m) for plan in plans]
    surface.hold(windows, job.workers, progress.part(0, 0.2))
    return sweep(surface, plans, job.workers, progress.part(0.2, 1))
