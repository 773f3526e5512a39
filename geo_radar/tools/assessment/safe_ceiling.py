"""The lowest safe tip over the radars, for the cells of a raster."""

from dataclasses import dataclass

import numpy as np

from geo_radar.gis.grid import Grid, Window
from geo_radar.models.terrain.exact_polar import exact_polar
from geo_radar.models.terrain.shadow import Margins, safe_altitude_m, unresolved_m
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import rounded_down_m, tip_under_m
from geo_radar.study.radars import Radars

# Wherever rounding could decide, it must leave the map below what a turbine at the cell's centre gets.
_SLACK_M, _SHORT_M, _RIM_M, _RIM_DEG = 0.005, 0.001, 1.0, 0.01


@dataclass(frozen=True)
class SafeCeiling:
    """``grid`` is in the DEM's CRS. ``reaches`` has each radar's window on it."""

    surface: Surface
    radars: Radars
    frequency_ghz: np.ndarray
    margins: Margins
    grid: Grid
    reaches: list[Window]

    def tile_m(self, tile: Window, ground_m: np.ndarray, ceiling_m: np.ndarray) -> np.ndarray:
        """Lower the geometric ceiling by the margins. It stays NaN where that is unknown."""
        # Where terrain lifts the floor above the highest elevation, the margins may bring it back into view.
        capped = any(antenna.max_elevation_deg < 90 for antenna in self.radars.antennas)
        wanted = (ceiling_m > 0) & np.isfinite(ground_m) & (np.isfinite(ceiling_m) | capped)
        safe_m, rise_m = ceiling_m.astype(float), np.zeros(tile.shape)
        rows, columns = np.nonzero(wanted)
        a, b, c, d, e, f = (~self.surface.terrain.grid.transform)[:6]
        x, y = self.grid.xy(rows + tile.top, columns + tile.left)
        on_dem = d * x + e * y + f - 0.5, a * x + b * y + c - 0.5
        rise_m[wanted] = unresolved_m(self.surface, *on_dem, self.margins.dem_cells)
        for radar, antenna in enumerate(self.radars.antennas):
            window = self.reaches[radar].overlap(tile)
            part = window.inside(tile)
            if not window.cells or not wanted[part].any():
                continue
            bearing_deg, distance_m = exact_polar(self.grid, window, antenna.lon, antenna.lat)
            faced = antenna.faces(bearing_deg - _RIM_DEG) | antenna.faces(bearing_deg + _RIM_DEG)
            own = (
                wanted[part]
                & (safe_m[part] > 0)
                & faced
                & (distance_m <= self.radars.range_m[radar] + _RIM_M)
            )
            places = bearing_deg[own], np.maximum(distance_m[own] - _SHORT_M, 0.0)
            altitude_m = safe_altitude_m(
                self.surface, antenna, self.frequency_ghz[radar], self.margins, *places
            )
            tip_m = tip_under_m(
                self.surface, antenna, altitude_m, places[1], ground_m[part][own], rise_m[part][own]
            )
            safe_m[part][own] = np.minimum(safe_m[part][own], tip_m)
        safe_m = np.maximum(rounded_down_m(safe_m - _SLACK_M), 0.0)
        stored_m = safe_m.astype(np.float32)
        return np.where(stored_m > safe_m, np.nextafter(stored_m, np.float32(0)), stored_m)
