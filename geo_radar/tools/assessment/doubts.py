"""Warnings about verdicts that rest on missing terrain, a coarse DEM or an assumed frequency."""

import numpy as np
import pandas as pd

from geo_radar.errors import counted, listing
from geo_radar.gis.crs import destination
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.shadow import Margins, unresolved_m
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import HIDDEN, Verdicts
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import Radars
from geo_radar.study.terrain import MISSING_REMEDY

COARSE_CELL_M = 120.0  # wider cells miss ridges and hilltops that matter to a turbine
FINER_DEM = "Use a finer DEM, such as copernicus-30."
_L_BAND_DB = 4.0  # a crest takes about this much less at 1.3 GHz than at 3 GHz


def cell_m(surface: Surface, antenna: Antenna) -> float:
    return max(surface.terrain.grid.cell_size_m(antenna.lon, antenna.lat))


def too_coarse(surface: Surface, verdicts: Verdicts, tip_m: np.ndarray, on_mast: bool) -> np.ndarray:
    """Mark the verdicts that a finer DEM could change.

    Those are the tips that only the margin for the cells keeps from being hidden. On a coarse DEM, they are
    also those nearer to the floor than the relief within half a cell of the crest and of both ends can move it.
    """
    marked, lines = verdicts.coarseness_decides.copy(), verdicts.lines
    antenna, grid = lines.antenna, surface.terrain.grid
    if cell_m(surface, antenna) <= COARSE_CELL_M:
        return marked
    screened = (lines.crest_m > 0) & (lines.crest_m < lines.distance_m - 1) & np.isfinite(lines.floor_m)
    rows, crest_m, distance_m = lines.index[screened], lines.crest_m[screened], lines.distance_m[screened]

    def relief_m(along_m: np.ndarray) -> np.ndarray:
        places = destination(antenna.lon, antenna.lat, lines.bearing_deg[screened], along_m)
        return unresolved_m(surface, *grid.locate(*places), 0.5)

    lever = distance_m / crest_m
    doubt_m = lever * relief_m(crest_m) + relief_m(distance_m)
    if on_mast:
        doubt_m += (lever - 1) * relief_m(0 * crest_m)
    marked[rows] |= abs(tip_m[rows] + (lines.ground_m - lines.floor_m)[screened]) < doubt_m
    return marked


def warn_of_doubts(
    surface: Surface, radars: Radars, margins: Margins, pairs: pd.DataFrame, progress: Progress
) -> None:
    if len(unknown := pairs[pairs["unknown"]]):
        first = unknown.iloc[0]
        antenna = radars.antennas[first["radar_row"]]
        lon, lat = destination(antenna.lon, antenna.lat, first["bearing_deg"], first["gap_m"])
        progress.warn(
            f"Missing terrain leaves {counted(len(unknown), 'sightline')} not assessed, to "
            f"{listing(unknown['turbine'].unique())}. Radar '{first['radar']}' meets "
            f"{surface.terrain.describe_gap(float(lon), float(lat))}. {MISSING_REMEDY}"
        )
    if "kind" in pairs:
        pairs = pairs[pairs["kind"] != "backdrop"]
    if len(names := pairs["turbine"][pairs["dem_too_coarse"]].unique()):
        size_m = cell_m(surface, radars.antennas[0])
        progress.warn(
            f"The DEM, with cells of {size_m:.0f} m, is too coarse to settle the verdict on {listing(names)}: relief "
            f"that its cells cannot show could change it. {FINER_DEM if size_m > 40 else 'Have the crest surveyed.'}"
        )
    close = pairs[(pairs["verdict"] == HIDDEN) & (pairs["diffraction_db"] < margins.loss_db + _L_BAND_DB)]
    if len(close):
        # Each radar's frequency has been read already. Here it is only asked whether that was the default.
        radars.layer.setting(
            "frequency_mhz", warn_default=np.isin(np.arange(len(radars)), close["radar_row"])
        )
