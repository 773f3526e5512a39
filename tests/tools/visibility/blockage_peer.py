"""Beam blockage by wradlib's geometry and formulas, on rays that end at the centres of a result's cells."""

import numpy as np
import rasterio.transform
from pyproj import Transformer

from tests.landscapes import GEOD, DenseProfiles


def wradlib_blockage(dem, result, tilt_deg, *, cells, bin_m, band=1):
    """Return our values and wradlib's at random cells, for each of the two rasters. The beam is 1° wide."""
    import wradlib

    raster = result.rasters["blockage"]
    rows, columns = np.nonzero(np.isfinite(raster.read(band)))
    picked = np.random.default_rng(0).choice(len(rows), cells, replace=False)
    rows, columns = rows[picked], columns[picked]
    to_degrees = Transformer.from_crs(raster.crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*(rasterio.transform.xy(raster.transform, rows, columns)))
    radar = result.layers["radars"].to_crs("EPSG:4326").iloc[0]
    site, terrain = (radar.geometry.x, radar.geometry.y), DenseProfiles(dem)
    partial, cumulative = [], []
    for target in zip(lon, lat, strict=True):
        bearing_deg, _, length_m = GEOD.inv(*site, *target)
        ranges_m = np.arange(max(length_m, 1), 0, -bin_m)[::-1]
        along = GEOD.fwd(*(np.full(len(ranges_m), value) for value in (*site, bearing_deg)), ranges_m)
        beam_m = wradlib.georef.bin_altitude(ranges_m, tilt_deg, radar["antenna_m"], re=6_371_000, ke=4 / 3)
        radius_m = wradlib.util.half_power_radius(ranges_m, 1.0)
        with np.errstate(invalid="ignore"):
            shares = wradlib.qual.beam_block_frac(terrain.ground(*along[:2]), beam_m, radius_m)
        partial.append(shares[-1])
        cumulative.append(wradlib.qual.cum_beam_block_frac(shares[None, :])[0, -1])
    theirs = {"partial_blockage": partial, "blockage": cumulative}
    return {name: (result.rasters[name].read(band)[rows, columns], np.array(theirs[name])) for name in theirs}
