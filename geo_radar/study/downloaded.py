"""Terrain that is downloaded for a run."""

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from geo_radar.errors import InputError
from geo_radar.gis.dem.copernicus.area import Patch, Plane, Square
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.runtime.progress import Progress
from geo_radar.study.reach import ground_in_reach

if TYPE_CHECKING:
    from geo_radar.gis.dem.copernicus.download import Copernicus

_MOST_IDLE_TILES = 8


def _download(resolution_m: int, url: str | None, patches: list[Patch], progress: Progress) -> "Copernicus":
    from geo_radar.gis.dem.copernicus.download import (
        download,
    )  # a run on a file need not load the web libraries

    return download(resolution_m, url, patches, progress)


class DownloadedTerrain(Terrain):
    """The ground in reach of a run. The sea is known, so what was not fetched stays unknown."""

    def __init__(self, name: str, options: Any, progress: Progress) -> None:
        patches, radar_lists = ground_in_reach(options)
        self.tiles = _download(int(name[-2:]), options.terrain_url, patches, progress)
        super().__init__(self.tiles)
        self._progress = progress
        for radars in radar_lists:
            squares = (Square.at(*corner) for corner in np.floor(radars.lonlat).astype(int).T.tolist())
            if (
                at_sea := np.isin([str(square) for square in squares], [str(sea) for sea in self.tiles.sea])
            ).any():
                progress.warn(
                    f"Radars of {radars.label} stand in the open sea, where the Copernicus DEM has no tile: "
                    f"{radars.named(at_sea)}. If they are on land, check that longitude and latitude are not swapped."
                )

    def ground_out_of_reach_m(self, sites: Layer, idle: np.ndarray) -> np.ndarray:
        """Fetch the ground under a few sites that play no part, for a tool that lists them all the same."""
        lon, lat = (axis[idle] for axis in sites.lonlat)
        spots = [
            Patch(Plane(*place), shapely.Point(0, 0))
            for place in zip(lon.tolist(), lat.tolist(), strict=True)
        ]
        squares = {tuple(corner) for corner in np.floor([lon, lat]).T.tolist()}
        if len(squares) > _MOST_IDLE_TILES:
            raise InputError(
                f"{sites.label} has {len(lon):,} sites out of reach of the study: {sites.named(idle)}. Their ground "
                f"would take {len(squares):,} more terrain tiles. Clip the layer to the study."
            )
        sites.warn(
            f"Sites of {sites.label} are out of reach of the study: {sites.named(idle)}. Check their positions."
        )
        return Terrain(_download(self.tiles.resolution_m, self.tiles.url, spots, self._progress)).ground_m(
            lon, lat
        )
