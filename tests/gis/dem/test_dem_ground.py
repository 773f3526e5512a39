"""Ground that a plain reading gets wrong: the sea floor, crests in coarser tiles, and a void under a radar."""

import pickle

import numpy as np
import pytest
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import binary_fill_holes

import geo_radar
from geo_radar.gis.dem import sea_floor
from geo_radar.gis.dem.resample import resample
from geo_radar.gis.grid import Window
from tests.gis.dem.rasters import read_all, tile, vrt
from tests.landscapes import hills, sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def at(lon, lat):
    return {"crs": "EPSG:4326", "transform": Affine(0.001, 0, lon, 0, -0.001, lat)}


@pytest.mark.parametrize("depth_m", [1, 8, 40, 3000])
def test_a_sea_floor_of_any_depth_warns_and_can_be_raised(tmp_path, depth_m):
    land = np.indices((60, 60))[1] < 35
    dem = write_dem(tmp_path / "dem.tif", np.where(land, 20, -depth_m))
    heights, warning = read_all(dem)
    assert heights.min() == -depth_m
    assert "sea_floor" in warning
    assert read_all(dem, sea_floor="keep")[1] == ""
    raised, warning = read_all(dem, sea_floor="raise")
    assert (raised.tolist(), warning) == (np.where(land, 20, 0).tolist(), "")


def test_raising_the_sea_floor_shows_an_offshore_turbine(tmp_path):
    """The horizon of an antenna at 20 m lies at 18 km, and 12 km beyond it the ray is 8 m above the sea."""
    heights = np.full((41, 81), -45.0)
    heights[:, :41] = 0
    study = {
        "dem": write_dem(tmp_path / "dem.tif", heights, 1000),
        "radars": sites([(-19_000, 0)], mast_m=[20]),
    }
    study |= {"points": sites([(11_000, 0)], tip_m=[40]), "range_km": 35}
    sunk, raised = geo_radar.profile(**study), geo_radar.profile(**study, sea_floor="raise")
    assert [result.layers["sightlines"]["visible"][0] for result in (sunk, raised)] == [0, 1]
    assert any("sea floor" in warning for warning in sunk.summary["warnings"])


def test_scattered_cells_below_zero_are_no_sea_floor_but_a_narrow_fjord_is(tmp_path):
    noise = np.random.default_rng(0).normal(2, 3, (200, 200))
    assert read_all(write_dem(tmp_path / "dem.tif", noise))[1] == ""
    noise[:, 100] = -60
    assert "sea_floor" in read_all(write_dem(tmp_path / "fjord.tif", noise))[1]


def test_polders_and_the_dead_sea_are_not_raised(tmp_path):
    coast = np.full((60, 60), -25.0)
    coast[10:40, 10:40], coast[11:39, 11:39] = 6, -5
    heights, warning = read_all(write_dem(tmp_path / "diked.tif", coast), sea_floor="raise")
    assert np.array_equal(heights, np.where(coast == -25, 0, coast))
    assert "not raised" in warning
    # A dike too thin for the DEM, round a polder that runs off its edge.
    dutch = np.where(np.indices((60, 60))[1] < 20, -20, -4)
    assert np.array_equal(
        read_all(write_dem(tmp_path / "nl.tif", dutch, **at(4.5, 52.3)), sea_floor="raise")[0],
        dutch * (dutch == -4),
    )
    rift = write_dem(tmp_path / "rift.tif", np.full((60, 60), -430), **at(35.45, 31.5))
    for rule in ("warn", "raise"):
        heights, warning = read_all(rift, sea_floor=rule)
        assert (heights.max(), warning) == (-430, "")


@pytest.mark.parametrize("seed", range(5))
def test_the_sea_is_what_a_flood_from_the_edge_reaches_whichever_window_is_read_first(
    tmp_path, monkeypatch, seed
):
    monkeypatch.setattr(sea_floor, "_BLOCK", 8)
    ground = hills(seed, (49, 60), 100, 1.5).astype("float32") - 50
    expected = np.where(binary_fill_holes(ground >= 0), ground, 0)
    assert (expected < 0).any()
    terrain = geo_radar.Terrain(write_dem(tmp_path / "dem.tif", ground), sea_floor="raise")
    assert np.array_equal(terrain.heights(Window(20, 21, 30, 33)), expected[20:30, 21:33])
    assert np.array_equal(pickle.loads(pickle.dumps(terrain)).heights(terrain.grid.window), expected)
    assert np.array_equal(terrain.heights(terrain.grid.window), expected)


@given(st.integers(0, 999), st.floats(0.2, 2), st.floats(0, 0.5))
def test_resampling_keeps_every_crest_and_every_plane_and_invents_no_height(seed, step, start):
    source = np.random.default_rng(seed).uniform(0, 100, (30, 1)).astype("float32")
    count = int((29 - start) / step) + 1
    places, found = start + step * np.arange(count), resample(source, 0, start, step, count)[:, 0]
    line = source[:, 0]
    assert (found >= np.interp(places, np.arange(30), line) - 1e-3).all()
    for crest in np.flatnonzero((line[2:-2] > line[1:-3]) & (line[2:-2] > line[3:-1])) + 2:
        assert found[abs(places - crest) <= step / 2 + 1e-4].max() >= line[crest]
    for place, height in zip(places[1:-1], found[1:-1], strict=True):
        assert height <= line[abs(np.arange(30) - place) < 2.01].max() + 1e-3
    plane = resample(np.arange(30, dtype="float32")[:, None] * 7, 0, start, step, count)
    assert plane[:-1, 0] == pytest.approx(7 * places[:-1], abs=1e-3)


@pytest.mark.parametrize("form", ["folder", "vrt"])
@pytest.mark.parametrize(("narrow", "wide"), [(1, 1.5), (1.5, 2), (2, 3)])
def test_tiles_of_two_widths_keep_their_crests_and_leave_no_seam(tmp_path, form, narrow, wide):
    for name, top, width in (("north", 60.01, wide), ("south", 60, narrow)):
        heights = np.full((10, round(120 / width)), 100.0)
        heights[:, 3::7] = 180
        corner = Affine(width / 1000, 0, 20 - width / 2000, 0, -0.001, top)
        tile(tmp_path / f"{name}.tif", heights, crs="EPSG:4326", transform=corner)
    terrain = geo_radar.Terrain(
        tmp_path if form == "folder" else vrt(tmp_path / "d.vrt", "north.tif", "south.tif")
    )
    heights = terrain.heights(terrain.grid.window)
    assert np.isfinite(heights).all()
    for row, width in ((2, wide), (15, narrow)):
        assert (heights[row] == 180).sum() == len(range(3, round(120 / width), 7))
    for part in terrain.grid.window.tiles(7, 11):
        assert terrain.heights(part) == pytest.approx(heights[part.inside(terrain.grid.window)], abs=1e-3)


def test_a_radar_with_antenna_m_may_stand_on_a_small_void(tmp_path):
    def floor(dem, **height):
        result = geo_radar.mask(dem=dem, radars=sites([(0, 0)], **height), range_km=2.5)
        return result.rasters["floor"].read(), " ".join(result.summary["warnings"])

    heights = hills(3, (61, 61), 100)
    antenna = {"antenna_m": [heights[30, 30] + 40]}
    expected, _ = floor(write_dem(tmp_path / "whole.tif", heights), **antenna)
    heights[30:32, 30] = np.nan
    terrain = geo_radar.Terrain(write_dem(tmp_path / "void.tif", heights))
    found, warning = floor(terrain, **antenna)
    assert "small voids" in warning
    assert np.allclose(found, expected, atol=3, equal_nan=True)
    assert np.isfinite(pickle.loads(pickle.dumps(terrain)).ground_m(10, 45))
    with pytest.raises(geo_radar.InputError, match="a void"):
        floor(terrain, mast_m=[40])
    heights[20:40, 20:40] = np.nan
    with pytest.raises(geo_radar.InputError, match="a void"):
        floor(write_dem(tmp_path / "wide.tif", heights), **antenna)
