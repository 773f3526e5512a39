import geopandas
import numpy as np
import pytest
import rasterio
import shapely

import geo_radar
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, hills, sites, value_at, write_dem, write_sites

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.fixture
def plain(tmp_path):
    return write_dem(tmp_path / "plain.tif", np.full((301, 301), 100), 500)


def test_performance_is_linear_adds_up_and_ends_at_the_horizon(command, tmp_path, plain):
    radars = write_sites(tmp_path / "radars.gpkg", [(-10_000, 0), (10_000, 0)], range_km=[40, 20])
    run = command("coverage", dem=plain, radars=radars, mast_m=10, altitudes_m=[150, 5000])
    high = [value_at(run.out / "coverage.tif", x, 0, 2) for x in (-55_000, 0, 30_000, 45_000, 49_500)]
    assert high == pytest.approx([0.25, 1, 1 / 3 + 1 / 3, 5 / 60, 0.5 / 60], abs=1e-4)
    assert [value_at(run.out / "count.tif", x, 0, 2) for x in (-55_000, 30_000)] == [1, 2]
    horizon_m = np.sqrt(2 * EFFECTIVE_RADIUS_M * 10) + np.sqrt(2 * EFFECTIVE_RADIUS_M * 50)
    low = [value_at(run.out / "coverage.tif", -10_000 - horizon_m + shift, 0) for shift in (500, -500)]
    assert low[0] > 0.29
    assert low[1] == 0
    with rasterio.open(run.out / "coverage.tif") as file:
        assert file.descriptions == ("150 m msl", "5000 m msl")
    polygons = geopandas.read_file(run.out / "result.gpkg", layer="coverage")
    assert polygons["area_km2"][1] == pytest.approx(np.pi * 60**2, rel=0.005)
    assert polygons.crs == PLANE


def test_a_measurement_grid_has_edges_on_multiples_of_the_cell(plain):
    options = {"dem": plain, "radars": sites([(700, 0)]), "range_km": 20, "cell_km": 2, "grid_crs": PLANE}
    raster = geo_radar.coverage(**options, altitudes_m=[50], height_ref="agl").rasters["coverage"]
    assert raster.transform[:6] == (2000, 0, -30_000, 0, -2000, 30_000)
    assert value_at(raster.path, 9000, 1000) == pytest.approx(1 - np.hypot(8300, 1000) / 30_000, abs=1e-4)
    assert not geo_radar.coverage(**options, altitudes_m=[50]).rasters["coverage"].read().any()  # underground


def test_coverage_is_where_the_altitude_clears_the_floor(tmp_path):
    common = {"dem": write_dem(tmp_path / "dem.tif", hills(4)), "radars": sites([(0, 0)]), "range_km": 20}
    floor_m = geo_radar.mask(**common, height_ref="agl").rasters["floor"].read()
    covered = geo_radar.coverage(**common, altitudes_m=[120], height_ref="agl").rasters["coverage"].read() > 0
    assert 0.05 < covered.mean() < 0.95
    assert (covered != (floor_m <= 120)).mean() < 1e-4


def test_nothing_is_seen_in_the_cone_above_the_highest_elevation(plain):
    result = geo_radar.coverage(
        dem=plain, radars=sites([(0, 0)]), range_km=20, altitudes_m=[5130], max_elevation_deg=45
    )
    assert [value_at(result.rasters["count"].path, x, 0) for x in (4500, 5500)] == [0, 1]


def test_farms_take_their_share_and_losses_stop_at_zero(plain):
    options = {"dem": plain, "radars": sites([(0, 0)]), "range_km": 40, "altitudes_m": [600], "k_factor": 1e9}
    one = geo_radar.coverage(**options, farms=sites([(30_000, 0)])).rasters
    assert value_at(one["coverage"].path, 30_000, 0) == pytest.approx(0.25, abs=1e-3)
    assert value_at(one["loss"].path, 30_000, 0) == pytest.approx(0.25, abs=1e-3)
    assert value_at(one["loss"].path, -30_000, 0) == 0
    three = geo_radar.coverage(**options, farms=sites([(29_000, 0), (30_000, 0), (31_000, 0)])).rasters
    assert value_at(three["coverage"].path, 30_000, 0) == 0
    assert value_at(three["loss"].path, 30_000, 0) == pytest.approx(0.5, abs=1e-3)


def test_adverse_regions_are_the_wedges_behind_and_round_the_wall(plain):
    farms = sites([(0, 35_000), (70_000, 0)], id=["near", "out of range"])
    result = geo_radar.impact(dem=plain, radars=sites([(0, 0)]), farms=farms, range_km=50, cell_km=2)
    regions = result.layers["adverse_regions"].set_index("effect")
    assert set(regions["farm"]) == {"near"}
    angle = 2 * np.arctan(2.5 / 35)
    assert regions.geometry["shadow"].area / 1e6 == pytest.approx(angle / 2 * 50**2 - 2.5 * 35, rel=1e-3)
    assert regions.geometry["clutter"].bounds[1::2] == pytest.approx((5000, 65_000), abs=50)


def test_a_polygon_farm_is_as_wide_as_the_radar_sees_it(plain):
    farms = geopandas.GeoDataFrame(geometry=[shapely.box(-4000, 39_900, 4000, 40_100)], crs=PLANE)
    radars = sites([(0, 0), (-40_000, 40_000)], id=["across", "along"])
    regions = geo_radar.impact(dem=plain, radars=radars, farms=farms, range_km=45, cell_km=5).layers[
        "adverse_regions"
    ]
    assert dict(regions.groupby("radar")["wall_width_km"].first()) == pytest.approx(
        {"across": 8, "along": 0.2}, abs=0.03
    )


def test_all_loss_lies_in_the_adverse_regions_which_terrain_cuts_short(tmp_path):
    heights = hills(5, relief_m=150)
    heights[:, 70] = 1500
    farms = sites([(4000, 1000), (-6000, 0)], id=["open", "hidden"], farm_width_km=[1.5, 1.5])
    result = geo_radar.impact(
        dem=write_dem(tmp_path / "dem.tif", heights),
        radars=sites([(0, 0)]),
        farms=farms,
        range_km=9,
        clutter_reach_km=2,
    )
    regions, loss = result.layers["adverse_regions"], result.rasters["loss"]
    assert set(regions["farm"]) == {"open"}
    rows, columns = np.nonzero(sum(loss.read(band + 1) for band in range(len(loss.bands))) > 0)
    assert len(rows) > 300
    assert shapely.dwithin(regions.union_all(), shapely.points(*loss.grid.xy(rows, columns)), 20).all()
