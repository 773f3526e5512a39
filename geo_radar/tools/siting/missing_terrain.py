"""Collects where missing terrain leaves a value unknown, to report all of it at once."""

import numpy as np

from geo_radar.errors import InputError, counted
from geo_radar.gis.crs import destination
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.study.area_cells import AreaCells
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import MISSING_REMEDY
from geo_radar.tools.siting.floors import Floors


class MissingTerrain:
    def __init__(self, terrain: Terrain, radars: Radars, cells: AreaCells) -> None:
        self.terrain, self.radars, self.cells = terrain, radars, cells
        self.unknown = np.zeros(len(cells), bool)
        self.nearest: dict[int, tuple[float, float]] = {}

    def note(self, radar: int, floors: Floors, rays: np.ndarray) -> None:
        """``rays`` are the places in ``floors`` whose value is unknown."""
        if len(rays):
            self.unknown[floors.cell[rays]] = True
            ray = rays[floors.gap_m[rays].argmin()]
            self.nearest[radar] = floors.gap_m[ray], floors.bearing_deg[ray]

    def refuse(self) -> None:
        if not self.nearest:
            return
        radar = min(sorted(self.nearest), key=self.nearest.__getitem__)
        (distance_m, bearing_deg), antenna = self.nearest[radar], self.radars.antennas[radar]
        lon, lat = destination(antenna.lon, antenna.lat, bearing_deg, distance_m)
        areas, touched = self.cells.areas, self.cells.share_by_area(self.unknown) > 0
        raise InputError(
            f"Terrain is missing from the DEM {self.terrain.source} on the way to {self.unknown.sum():,} of "
            f"{counted(len(self.cells), 'cell')} ({self.unknown.mean():.1%}), in the {areas.role} "
            f"{areas.named(touched)}, as seen from {counted(len(self.nearest), 'radar site')}. The nearest gap is "
            f"{self.terrain.describe_gap(float(lon), float(lat))}, {distance_m / 1000:.1f} km from "
            f"'{self.radars.ids[radar]}'. {MISSING_REMEDY}"
        )
