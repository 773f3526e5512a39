"""Radar sites, stood on the terrain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import permutations
from typing import TYPE_CHECKING, Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.layers.doubts import other_candidates
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.surface import Surface
from geo_radar.study.terrain import antenna_ground_m

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

MAX_RADARS = 20_000
_LEAST_MAST_M = 0.001  # from the very surface, the first slope would be 0 / 0
_TALLEST_MAST_M = 600.0
_DEM_ERROR_M = 100.0  # an antenna further under the ground than this is a mistake in the data


@dataclass(frozen=True)
class Radars:
    layer: Layer
    antennas: tuple[Antenna, ...]
    ground_m: np.ndarray
    range_m: np.ndarray

    def __len__(self) -> int:
        return len(self.antennas)

    @property
    def ids(self) -> list[str]:
        return self.layer.ids

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        """Return the radars with the values that were used, fit to be another tool's input."""
        antenna_m = np.array([antenna.altitude_m for antenna in self.antennas])
        used = {
            "ground_m": self.ground_m.round(3),
            "antenna_m": antenna_m,
            "mast_m": (antenna_m - self.ground_m).round(3),
            "range_km": self.range_m / 1000,
        }
        limits = {
            "sector_start_deg": (0, [antenna.sector_start_deg for antenna in self.antennas]),
            "sector_end_deg": (360, [_sector_end_deg(antenna) for antenna in self.antennas]),
            "min_elevation_deg": (-90, [antenna.min_elevation_deg for antenna in self.antennas]),
            "max_elevation_deg": (90, [antenna.max_elevation_deg for antenna in self.antennas]),
        }
        used |= {name: np.array(own) for name, (unlimited, own) in limits.items() if set(own) != {unlimited}}
        return self.layer.output({**used, **(columns or {})}, rows)


def stand_radars(layer: Layer, surface: Surface, *, warn_range: bool = True) -> Radars:
    """Give each site of a layer, read for a tool with ``RadarOptions``, its antenna."""
    if len(layer) > MAX_RADARS:
        raise InputError(
            f"{layer.label} has {len(layer):,} radars; the limit is {MAX_RADARS:,}. Thin them out first."
        )
    ground_m = antenna_ground_m(surface.terrain, layer)
    antenna_m = _antenna_m(layer, ground_m)
    if (buried := antenna_m <= ground_m + surface.clutter_m).any():
        row = int(np.argmax(buried))
        raise layer.error(
            row,
            f"its antenna is {antenna_m[row] - ground_m[row]:.0f} m above ground, inside clutter of "
            f"{surface.clutter_m:g} m. Raise the mast, or lower clutter_m.",
        )
    lowest_deg, highest_deg = layer.setting("min_elevation_deg"), layer.setting("max_elevation_deg")
    if (crossed := lowest_deg >= highest_deg).any():
        raise layer.error(
            int(np.argmax(crossed)), "min_elevation_deg is not below max_elevation_deg. Swap or widen them."
        )
    antennas = tuple(
        replace(antenna, altitude_m=top_m, min_elevation_deg=low_deg, max_elevation_deg=high_deg)
        for antenna, (top_m, low_deg, high_deg) in zip(
            level_antennas(layer), np.column_stack([antenna_m, lowest_deg, highest_deg]).tolist(), strict=True
        )
    )
    return Radars(layer, antennas, ground_m, layer.setting("range_km", warn_default=warn_range) * 1000)


def level_antennas(layer: Layer) -> tuple[Antenna, ...]:
    """Return each site's antenna for a study without terrain: only its position and sector count."""
    _warn_of_half_sectors(layer)
    sites = np.column_stack(
        [*layer.lonlat, layer.setting("sector_start_deg"), layer.setting("sector_end_deg")]
    )
    return tuple(Antenna(lon, lat, 0.0, *sector(start, end)) for lon, lat, start, end in sites.tolist())


def sector(start_deg: float, end_deg: float) -> tuple[float, float]:
    """Return a sector's start and width. One that ends where it starts is a full turn."""
    return start_deg, (end_deg - start_deg) % 360 or 360.0


def checked_tilts_deg(tilts_deg: list[float] | None) -> np.ndarray:
    if any(abs(tilt_deg) > 90 for tilt_deg in tilts_deg or []):
        raise InputError(f"The option tilts_deg (--tilts-deg) is {tilts_deg}. Give -90 to 90 degrees.")
    return np.array(tilts_deg or [], float)


def _warn_of_half_sectors(layer: Layer) -> None:
    for given, lacking in permutations(("sector_start_deg", "sector_end_deg")):
        half = ~np.isnan(layer.numbers(given)) & np.isnan(layer.numbers(lacking))
        if half.any() and not layer.options.given(lacking):
            layer.warn(
                f"{layer.label} gives {given} but no {lacking} for {layer.named(half)}, so north is assumed."
                f"{other_candidates(layer.columns, lacking)}"
            )


def _sector_end_deg(antenna: Antenna) -> float:
    return (antenna.sector_start_deg + antenna.sector_width_deg) % 360 or 360.0


def _antenna_m(layer: Layer, ground_m: np.ndarray) -> np.ndarray:
    given_m = layer.numbers("antenna_m")
    layer.check_range("antenna_m", given_m, le=30_000)
    for row in np.flatnonzero(given_m < ground_m - _DEM_ERROR_M)[:1]:
        raise layer.error(
            row,
            f"antenna_m is {given_m[row]:g} m above sea level, but the DEM's ground there is {ground_m[row]:.1f} m. "
            "For a height above ground, use the field mast_m.",
        )
    if (lofty := given_m > ground_m + _TALLEST_MAST_M).any():
        layer.warn(
            f"antenna_m is over {_TALLEST_MAST_M:g} m above the DEM's ground for {layer.named(lofty)}. Check that it "
            "is in metres, and that the DEM has not cut off a summit."
        )
    usable = given_m >= ground_m
    mast_m = layer.setting("mast_m", warn_default=np.isnan(given_m))
    for row in np.flatnonzero(given_m < ground_m):
        layer.warn(
            f"Radar '{layer.ids[row]}' has antenna_m {given_m[row]:g} m, below the DEM's ground of "
            f"{ground_m[row]:.1f} m. It is put on a mast of {mast_m[row]:g} m instead. Check the height."
        )
    return np.maximum(np.where(usable, given_m, ground_m + mast_m), ground_m + _LEAST_MAST_M)
