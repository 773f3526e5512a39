import numpy as np
import pytest

import geo_radar
from geo_radar.tools.visibility import diffraction_map
from tests.landscapes import hills, sites, value_at, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def test_the_map_has_the_least_loss_of_the_sightlines_to_each_altitude(tmp_path):
    radars = sites([(-2000, 0), (2000, 1000)], frequency_mhz=[1300, 5600])
    common = {"dem": write_dem(tmp_path / "dem.tif", hills(5, (61, 61))), "radars": radars, "clutter_m": 5}
    raster = geo_radar.coverage(**common, altitudes_m=[20, 120], height_ref="agl", diffraction=True).rasters[
        "diffraction"
    ]
    places = np.random.default_rng(0).integers(-30, 31, (60, 2)) * 100
    for band, tip_m in ((1, 20), (2, 120)):
        lines = geo_radar.profile(**common, points=sites(places), tip_m=tip_m).layers["sightlines"]
        expected_db = lines.groupby("turbine", sort=False)["diffraction_db"].min().to_numpy()
        assert (expected_db > 10).any()
        assert [value_at(raster.path, *place, band) for place in places] == pytest.approx(
            expected_db, abs=0.2
        )


def test_there_is_no_loss_underground_out_of_reach_or_behind_a_void(tmp_path, monkeypatch):
    heights = np.zeros((61, 61))
    heights[28:33, 40], heights[:, 20] = np.nan, 200
    options = {"dem": write_dem(tmp_path / "dem.tif", heights), "radars": sites([(0, 0)]), "range_km": 2}
    path = (
        (result := geo_radar.coverage(**options, altitudes_m=[100], diffraction=True))
        .rasters["diffraction"]
        .path
    )
    assert np.isnan([value_at(path, *place) for place in [(-1000, 0), (2800, 2800), (2000, 0)]]).all()
    assert value_at(path, 0, 2000) == 0 < 40 < value_at(path, -2000, 0)
    monkeypatch.setattr(diffraction_map, "MOST_STEPS", 10_000)
    coarse = geo_radar.coverage(**options, altitudes_m=[100], diffraction=True)
    assert coarse.rasters["diffraction"].transform.a == 3 * result.rasters["diffraction"].transform.a
    assert any("blocks of 3 by 3" in text for text in coarse.summary["warnings"])
    with pytest.raises(geo_radar.InputError, match="needs altitudes_m"):
        geo_radar.coverage(**options, tilts_deg=[0.5], diffraction=True)
