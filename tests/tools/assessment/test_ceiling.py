import geopandas
import numpy as np
import pytest
import shapely
from affine import Affine
from rasterio.transform import rowcol, xy

import geo_radar
from geo_radar.tools.assessment import ceiling_map
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, hills, sites, value_at, write_dem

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


@pytest.mark.parametrize(
    ("geographic", "options"),
    [
        (False, {"clutter_m": 8}),
        (True, {}),
        (False, {"resolution_m": 50, "max_elevation_deg": 2, "sector_end_deg": 270}),
        (True, {"resolution_m": 300}),
    ],
)
def test_the_safe_ceiling_is_the_assessments_safe_tip_at_each_centre_and_never_more(
    tmp_path, geographic, options
):
    place = (
        {"crs": "EPSG:4326", "transform": Affine(0.0012, 0, 9.95, 0, -0.0009, 45.04)} if geographic else {}
    )
    radars = sites([(-2000, 1000), (2000, -2000)], range_km=[12, 4], frequency_mhz=[5600, 1300])
    common = {"dem": write_dem(tmp_path / "dem.tif", hills(7, (81, 81)), **place), "radars": radars}
    rasters = geo_radar.ceiling(**common, **options).rasters
    safe_m, plain_m = rasters["safe_ceiling"].read(), rasters["ceiling"].read()
    assert not (safe_m > plain_m).any()
    rows, columns = np.random.default_rng(0).integers(min(safe_m.shape), size=(2, 600))
    centres = np.column_stack(xy(rasters["safe_ceiling"].transform, rows, columns))
    turbines = sites(centres, rasters["safe_ceiling"].crs, tip_m=[100] * 600)
    others = {name: value for name, value in options.items() if name != "resolution_m"}
    found_m = geo_radar.profile(**common, **others, turbines=turbines).layers["points"]["safe_tip_m"]
    assert (found_m > 20).sum() > 100
    assert np.isfinite(safe_m[rows, columns][found_m.notna()]).all()
    short_m = (found_m - safe_m[rows, columns].astype(float)).dropna()
    assert short_m.min() >= 0
    if options.get("resolution_m") != 300:  # a merged cell stands on its highest ground
        assert short_m.quantile(0.99) < 0.11


def test_a_region_cuts_the_map_and_changes_no_height(tmp_path):
    common = {"dem": write_dem(tmp_path / "dem.tif", hills(2, (101, 101))), "radars": sites([(-4000, 0)])}
    triangle, speck = (
        shapely.Polygon([(960, -2040), (4040, -2040), (4040, 2040)]),
        shapely.box(1010, 1010, 1020, 1020),
    )
    region = geopandas.GeoDataFrame(geometry=[triangle, speck], crs=PLANE).to_crs("EPSG:4326")
    whole, part = (geo_radar.ceiling(**common, region=area, tip_heights_m=[50]) for area in (None, region))
    raster = part.rasters["safe_ceiling"]
    assert raster.read().shape == (41, 31)
    for place in [(3000, 0), (4000, -2000), (1000, 1000)]:
        expected_m = value_at(whole.rasters["safe_ceiling"].path, *place)
        assert value_at(raster.path, *place) == pytest.approx(expected_m, abs=0.11)
    assert np.isnan(value_at(raster.path, 1500, 1500))
    assert part.layers["no_ceiling"].empty
    expected_km2 = whole.layers["safe"].geometry[0].intersection(triangle).area / 1e6
    assert part.summary["safe_km2"] == pytest.approx(expected_km2, rel=0.03)
    assert 0 < part.summary["safe_km2"] < part.summary["hidden_km2"]
    with pytest.raises(geo_radar.InputError, match="beyond the range of every radar"):
        geo_radar.ceiling(**common, region=region, range_km=2)
