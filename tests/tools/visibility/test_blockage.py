import numpy as np
import pytest

import geo_radar
from tests.landscapes import hills, sites, value_at, write_dem
from tests.tools.visibility.blockage_peer import wradlib_blockage

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def test_a_ridge_on_the_beams_axis_takes_half_and_one_above_it_all(tmp_path):
    heights = np.zeros((201, 201))
    heights[:, 150], heights[:, 50], heights[40, 95:106] = 100 + 5000 * np.tan(np.radians(1)), 2000, np.nan
    options = {"dem": write_dem(tmp_path / "dem.tif", heights), "radars": sites([(0, 0)]), "mast_m": 100}
    result = geo_radar.coverage(**options, range_km=9, tilts_deg=[1, 1.6], k_factor=1e9, min_elevation_deg=3)
    total, local = (result.rasters[name].path for name in ("blockage", "partial_blockage"))
    eastings = (0, 4000, 5000, 8000, -5000, -8000)
    assert [value_at(total, x, 0) for x in eastings] == pytest.approx([0, 0, 0.5, 0.5, 1, 1], abs=2e-3)
    assert [value_at(local, x, 0) for x in eastings] == pytest.approx([0, 0, 0.5, 0, 1, 0], abs=2e-3)
    assert value_at(total, 8000, 0, band=2) == 0
    assert np.isnan([value_at(total, 0, 8000), value_at(total, 8000, 8000)]).all()
    assert result.summary["blockage"][1]["half_blocked_share"] == pytest.approx(
        np.arccos(5.09 / 9) / np.pi, abs=0.02
    )


def test_the_least_blocked_radar_counts(tmp_path):
    heights = np.zeros((101, 101))
    heights[:, 50] = 500
    radars = sites([(-2000, 0), (2000, 0)], range_km=[9, 1.5])
    dem = write_dem(tmp_path / "dem.tif", heights)
    rasters = geo_radar.coverage(dem=dem, radars=radars, tilts_deg=[1], altitudes_m=[900]).rasters
    assert [value_at(rasters["blockage"].path, x, 0) for x in (3000, 4000)] == [0, 1]
    assert "coverage" in rasters


def test_blockage_matches_wradlib_on_the_same_dem(tmp_path):
    pytest.importorskip("wradlib")
    dem = write_dem(tmp_path / "dem.tif", hills(6, relief_m=150, smoothness=8))
    result = geo_radar.coverage(dem=dem, radars=sites([(0, 0)]), range_km=9, tilts_deg=[0.3])
    for name, (ours, theirs) in wradlib_blockage(dem, result, 0.3, cells=150, bin_m=10).items():
        assert ((theirs > 0.05) & (theirs < 0.95)).sum() > 15, name
        assert abs(ours - theirs).max() < 0.01, name
