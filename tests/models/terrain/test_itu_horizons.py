"""Horizon angles of the validation profiles of Recommendation ITU-R P.452."""

import numpy as np
import pandas as pd
import pytest
from affine import Affine

import geo_radar
from tests.landscapes import sites, value_at, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.mark.parametrize(
    "name",
    [
        "b2iseac_eqdist_no_clutter",
        "b2iseac_land_eqdist_no_clutter",
        "cebreros_3995_no_clutter",
        "flat_land_5km",
        "flat_land_100km",
        "flat_land_1000km",
        "land_70km",
        "mixed_109km",
        "rburg_rural_no_clutter",
        "tropo_7001",
    ],
)
def test_the_horizon_angle_is_the_published_one(shared, tmp_path, name):
    folder = shared / "data/reference/itu_p452"
    distance_km, height_m = (
        pd.read_csv(folder / f"profiles/test_profile_{name}.csv").to_numpy()[:, :2].astype(float).T
    )
    published = pd.read_csv(folder / f"results/test_result_{name}.csv").rename(columns=str.strip).iloc[0]
    length_m, radius_m = distance_km[-1] * 1000, published["ae"] * 1000
    step_m = length_m / (len(distance_km) - 1)
    heights = np.tile(np.interp(np.arange(len(height_m)) * step_m, distance_km * 1000, height_m), (5, 1))
    dem = write_dem(
        tmp_path / "dem.tif", heights, transform=Affine(step_m, 0, -step_m / 2, 0, -step_m, 2.5 * step_m)
    )
    radar = sites([(0, 0)], antenna_m=[published["hts"]])
    result = geo_radar.mask(
        dem=dem, radars=radar, range_km=distance_km[-1] * 1.001, k_factor=radius_m / 6_371_000
    )
    # On a line-of-sight path the Recommendation gives the angle to the receiver.
    end_m = max(value_at(result.rasters["floor"].path, length_m, 0), published["hrs"])
    angle_mrad = 1000 * np.arctan((end_m - published["hts"]) / length_m - length_m / (2 * radius_m))
    assert angle_mrad == pytest.approx(published["theta_t"], abs=0.3)
