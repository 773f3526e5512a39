import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given, strategies
from scipy.ndimage import label, maximum_filter
from scipy.spatial.distance import pdist

import geo_radar
from geo_radar import InputError
from geo_radar.models.terrain.hilltops import prominence_m
from geo_radar.tools.siting import relief
from tests.landscapes import GEOD, hills, sites, write_dem
from tests.tools.siting.conftest import boxes

REGION = boxes((-9000, -9000, 0, 9000), (0, -9000, 9000, 9000), id=["West", "East"])


@pytest.fixture
def cones(tmp_path):
    """A high cone with a shoulder on its flank, and a low cone by itself."""
    y, x = np.mgrid[10_000:-10_001:-100, -10_000:10_001:100]
    tops = [(-4000, 0, 500), (-2000, 0, 400), (6000, 5000, 200)]
    heights = np.max([top - 0.1 * np.hypot(x - east, y - north) for east, north, top in tops], axis=0)
    return {"dem": write_dem(tmp_path / "cones.tif", heights.clip(0)), "region": REGION}


def radars(study, **changes):
    return geo_radar.candidates(**study | changes).layers["radars"]


def places(frame):
    return sorted(map(tuple, shapely.get_coordinates(frame.geometry).round().tolist()))


@given(strategies.integers(0, 1000))
def test_prominence_equals_lowering_the_water_until_higher_ground_joins(seed):
    heights = hills(seed, (14, 14), smoothness=0.8)
    expected = np.zeros_like(heights)
    for summit in map(tuple, np.argwhere(heights == maximum_filter(heights, 3))):
        for level in np.sort(heights[heights <= heights[summit]])[::-1]:
            islands = label(heights >= level, np.ones((3, 3)))[0]
            if heights[islands == islands[summit]].max() > heights[summit]:
                break
        expected[summit] = heights[summit] - level
    assert prominence_m(heights) == pytest.approx(expected)


@pytest.mark.parametrize("most_blocks", [10**6, 5000])
def test_the_summits_are_found_with_their_prominence(cones, most_blocks, monkeypatch, capfd):
    monkeypatch.setattr(relief, "MAX_BLOCKS", most_blocks)
    found = radars(cones).sort_values("ground_m")
    assert places(found) == [(-4000, 0), (-2000, 0), (6000, 5000)]
    assert list(found["prominence_m"]) == pytest.approx([200, 50, 500], abs=0.1 if most_blocks > 5000 else 20)
    assert list(found["group"]) == ["East", "West", "West"]
    assert capfd.readouterr() == ("", "")


def test_a_lone_hill_outranks_a_higher_shoulder(cones):
    one_window = {"window_km": 30, "sites_per_window": 2, "radar_site_spacing_km": 1.9}
    assert places(radars(cones, **one_window)) == [(-4000, 0), (6000, 5000)]
    assert places(radars(cones, **one_window, rank_by="elevation")) == [(-4000, 0), (-2000, 0)]


def test_the_border_and_exclusions_keep_sites_out(cones):
    inland = radars(cones, border_km=3.5)
    assert places(inland) == [(-4000, 0), (-2000, 0)] and sorted(inland["border_km"]) == pytest.approx([5, 7])
    assert len(radars(cones, exclusions=boxes((-5000, -500, -1000, 500)))) == 1
    assert len(radars(cones, exclusions=sites([(6000, 5400)]), exclusion_buffer_m=500)) == 2


def test_real_hills_keep_their_spacing_and_feed_place(cumberland):
    study = {"dem": cumberland / "dem.tif", "region": cumberland / "areas.shp"}
    found = radars(study, window_km=8, radar_site_spacing_km=3, sites_per_window=1, max_slope_deg=8)
    lonlat = shapely.get_coordinates(found.to_crs(4326).geometry)
    assert pdist(lonlat, lambda one, other: GEOD.inv(*one, *other)[2]).min() >= 3000
    assert found["slope_deg"].max() <= 8
    assert geo_radar.Terrain(study["dem"]).ground_m(*lonlat.T) == pytest.approx(found["ground_m"], abs=0.1)
    plan = geo_radar.place(dem=study["dem"], areas=study["region"], radars=found, n_radars=2, cell_km=2)
    assert set(plan.summary["radars"]) < set(found["id"])


def test_farm_sites_keep_to_gentle_ground(cones):
    farms = geo_radar.candidates(**cones, farm_site_spacing_km=1, max_farm_slope_deg=2).layers["farms"]
    assert pdist(shapely.get_coordinates(farms.geometry)).min() == pytest.approx(1000, rel=1e-4)
    assert farms.distance(shapely.Point(6000, 5000)).min() > 1900 and 180 < len(farms) < 18 * 18


def test_slope_is_true_in_degrees_with_cells_that_are_not_square(tmp_path):
    lat, lon = np.mgrid[60.5:60:101j, 20:21:201j]
    east_m = GEOD.inv(20, 60.25, 21, 60.25)[2] * (lon - 20)
    heights = 0.03 * east_m + 0.04 * 111_400 * (lat - 60)
    dem = write_dem(
        tmp_path / "ramp.tif", heights, crs=4326, transform=Affine(0.005, 0, 19.9975, 0, -0.005, 60.5025)
    )
    region = boxes((20.1, 60.1, 20.9, 60.4)).set_crs(4326, allow_override=True)
    layers = geo_radar.candidates(dem=dem, region=region, rank_by="elevation", farm_site_spacing_km=8).layers
    for role in ("radars", "farms"):
        assert layers[role]["slope_deg"].to_numpy() == pytest.approx(np.degrees(np.arctan(0.05)), abs=0.02)


def test_voids_give_no_site_and_are_told(tmp_path):
    heights = hills(0)
    heights[:, :100] = np.nan
    result = geo_radar.candidates(dem=write_dem(tmp_path / "half.tif", heights), region=REGION)
    assert result.layers["radars"].geometry.x.min() > 0
    assert any("is void" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"region": boxes((50_000, 0, 60_000, 9000))}, "outside the DEM"),
        ({"border_km": 20}, "Lower border_km"),
        ({"min_prominence_m": 600}, "Lower min_prominence_m"),
        ({"exclusions": REGION}, "exclusions"),
        ({"exclusions": sites([(0, 0)])}, "Set exclusion_buffer_m"),
        ({"window_km": 0.01}, "Raise window_km"),
        ({"farm_site_spacing_km": 0.01}, "Raise farm_site_spacing_km"),
    ],
)
def test_bad_input(cones, changes, words):
    with pytest.raises(InputError, match=words):
        radars(cones, **changes)


def test_a_highest_elevation_and_a_greatest_distance_from_roads(cones):
    assert places(radars(cones, max_elevation_m=450)) == [(-2000, 0), (6000, 5000)]
    road = boxes((0, 0, 1, 1)).set_geometry(
        [shapely.LineString([(7500, -9000), (7500, 9000)])], crs=REGION.crs
    )
    result = geo_radar.candidates(**cones, access=road, max_access_km=2, farm_site_spacing_km=1)
    near = result.layers["radars"]
    assert places(near) == [(6000, 5000)] and near["access_km"][0] == pytest.approx(1.5, abs=0.01)
    assert set(result.layers["farms"].geometry.x.round(-2)) - {5500} == {6500, 7500, 8500}
    with pytest.raises(InputError, match="Raise max_access_km"):
        radars(cones, access=road, max_access_km=1)
    with pytest.raises(InputError, match="needs a layer"):
        radars(cones, max_access_km=1)
