"""Stands a study's radars and turbines on the DEM. National lists of either reach far beyond it."""

from dataclasses import dataclass

import numpy as np

from geo_radar.errors import counted
from geo_radar.gis.crs import bearing_and_distance
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.surface import Surface
from geo_radar.study.radars import Radars, stand_radars
from geo_radar.study.turbine_farms import seems_swapped


@dataclass(frozen=True)
class RadarsOnDem:
    """``left_out`` names the radars that are off the DEM and have nothing in range."""

    radars: Radars
    left_out: list[str]

    @property
    def remark(self) -> str:
        """For the end of a headline."""
        return f" Left out, off the DEM: {counted(len(self.left_out), 'radar')}." if self.left_out else ""


def stand_relevant_radars(
    layer: Layer, surface: Surface, places: tuple[np.ndarray, np.ndarray] | None
) -> RadarsOnDem:
    """Leave out, by name, radars off the DEM whose range holds none of the places; or without places, no DEM.

    Any other radar off the DEM is an error, as is one whose coordinates look swapped.
    """
    grid = surface.terrain.grid
    lon, lat = layer.lonlat
    range_m = layer.setting("range_km") * 1000
    needed = grid.holds(lon, lat) | seems_swapped(surface.terrain, layer)
    for row in np.flatnonzero(~needed):
        if places is None:
            needed[row] = grid.clip(grid.window_within(lon[row], lat[row], range_m[row])).cells > 0
        else:
            needed[row] = (bearing_and_distance(lon[row], lat[row], *places)[1] <= range_m[row]).any()
    if needed.all() or not needed.any():
        return RadarsOnDem(stand_radars(layer, surface), [])
    layer.warn(
        f"Radars of {layer.label} lie outside the DEM, with nothing to assess in their range, and are left "
        f"out: {layer.named(~needed)}. If one of them belongs in the study, check its coordinates."
    )
    left_out = [layer.ids[row] for row in np.flatnonzero(~needed)]
    return RadarsOnDem(
        stand_radars(layer.leave_out(~needed, "off the DEM, with nothing in range"), surface), left_out
    )
