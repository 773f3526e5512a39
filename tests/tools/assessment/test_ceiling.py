import numpy as np
import pytest
import shapely
from rasterio.transform import rowcol

import geo_radar
from geo_radar.tools.assessment import ceiling_map
from tests.landscapes import EFFECTIVE_RADIUS_M, hills, sites, value_at, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def test_on_a_smooth_earth_the_ceiling_rises_beyond_the_horizon(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", np.full((301, 301), 50), 500)
    result = geo_radar.ceiling(dem=dem, radars=sites([(0, 0)]), mast_m=10, range_km=70, tip_heights_m=[100])
    horizon_m, path = np.sqrt(2 * EFFECTIVE_RADIUS_M * 10), result.rasters["ceiling"].path
    assert value_at(path, 10_000, 0) == 0
    assert value_at(path, 60_000, 0) == pytest.approx(
        (60_000 - horizon_m) ** 2 / (2 * EFFECTIVE_RADIUS_M), abs=0.1
    )
    first_km = (horizon_m + np.sqrt(2 * EFFECTIVE_RADIUS_M * 100)) / 1000
    assert result.summary["hidden_km2"] == pytest.approx(np.pi * (70**2 - first_km**2), rel=0.005)


@pytest.mark.parametrize(("resolution_m", "spacing_m"), [(None, 100), (20, 20)])
def test_the_ceiling_and_the_assessment_agree_on_what_is_hidden(tmp_path, resolution_m, spacing_m):
    radars = sites([(-3000, 1000), (3000, -2000)], range_km=[12, 5], min_elevation_deg=[-90, 0.5])
    common = {"dem": write_dem(tmp_path / "dem.tif", hills(7, (121, 121))), "radars": radars, "clutter_m": 8}
    places = (np.random.default_rng(1).uniform(-5000, 5000, (300, 2)) / spacing_m).round() * spacing_m
    turbines = geo_radar.impact(
        **common, turbines=sites(places, tip_m=[120] * 300, farm=["one"] * 300), cell_km=2
    ).layers["turbines"]
    result = geo_radar.ceiling(**common, tip_heights_m=[120], resolution_m=resolution_m)
    raster = result.rasters["ceiling"]
    rows, columns = rowcol(raster.transform, *places.T)
    ceiling_m = raster.read()[rows, columns]
    hidden = (turbines["result"] == "hidden").to_numpy()
    assert 30 < hidden.sum() < 270
    assert np.percentile(abs(ceiling_m - turbines["ceiling_m"]), 99) < 1
    assert ((ceiling_m > 120) == hidden).all()
    assert (shapely.contains_xy(result.layers["hidden"].geometry[0], *places.T) == hidden).all()


def test_nodata_is_told_apart_as_out_of_range_or_unknown(tmp_path):
    heights = np.zeros((101, 101))
    heights[48:53, 60] = np.nan
    result = geo_radar.ceiling(
        dem=write_dem(tmp_path / "dem.tif", heights), radars=sites([(0, 0)]), range_km=4
    )
    blank = result.layers["no_ceiling"].set_index("reason").geometry
    for reason, place in {"unknown": (2000, 0), "out of range": (3500, 3500)}.items():
        assert np.isnan(value_at(result.rasters["ceiling"].path, *place))
        assert blank.index[blank.contains(shapely.Point(place))].tolist() == [reason]
    assert result.layers["hidden"].is_empty.all()
    assert result.write(tmp_path / "out").joinpath("ceiling.tif").exists()


def test_coarser_outlines_take_in_no_visible_ground(tmp_path, monkeypatch):
    options = {"dem": write_dem(tmp_path / "dem.tif", hills(2, (301, 301))), "radars": sites([(0, 0)])}
    fine = geo_radar.ceiling(**options, tip_heights_m=[100]).layers["hidden"].geometry[0]
    monkeypatch.setattr(ceiling_map, "MAX_OUTLINED_CELLS", 11_000)
    coarse = geo_radar.ceiling(**options, tip_heights_m=[100]).layers["hidden"].geometry[0]
    assert coarse.area > 0.8 * fine.area
    assert coarse.intersection(shapely.box(-15_000, -15_000, 15_000, 15_000)).difference(fine).area < 1
