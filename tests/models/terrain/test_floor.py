"""The floor against closed forms and dense profiles."""

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

import geo_radar
from geo_radar.gis.crs import destination
from geo_radar.gis.layers.layer import read_layer
from geo_radar.models.terrain import rays, surface
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.study import floor_map
from geo_radar.study.radars import stand_radars
from geo_radar.study.terrain import open_surface
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from tests.landscapes import (
    EFFECTIVE_RADIUS_M,
    GEOD,
    DenseProfiles,
    floor_errors_mrad,
    hills,
    sites,
    value_at,
    write_dem,
)

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
ORIGIN = sites([(0, 0)])


def floor_of(dem, radars=ORIGIN, **options):
    return geo_radar.mask(dem=dem, radars=radars, **{"mast_m": 20} | options).rasters["floor"]


def smooth_earth_floor(distance_m, mast_m, radius_m=EFFECTIVE_RADIUS_M):
    return np.maximum(distance_m - np.sqrt(2 * radius_m * mast_m), 0) ** 2 / (2 * radius_m)


def distances_m(raster, lon, lat):
    cell_lon, cell_lat = raster.grid.centres(raster.grid.window)
    return GEOD.inv(np.full_like(cell_lon, lon), np.full_like(cell_lon, lat), cell_lon, cell_lat)[2]


@pytest.mark.parametrize(
    ("crs", "transform", "shape", "radar"),
    [
        ("EPSG:32632", Affine(500, 0, 400_000, 0, -500, 5_100_000), (400, 400), (9.0, 45.15)),
        ("EPSG:4326", Affine(1 / 60, 0, 22, 0, -1 / 120, 66), (240, 360), (25.0, 65.0)),
        ("EPSG:3857", Affine(1000, 0, 2_600_000, 0, -1000, 8_600_000), (400, 400), (25.1, 60.0)),
        ("EPSG:2232", Affine(1500, 0, 2_700_000, 0, -1500, 1_900_000), (440, 440), (-105.4, 39.4)),
        ("EPSG:4326", Affine(0.01, 0, 9, 0, 0.01, 44), (200, 250), (10.2, 45.0)),
        ("EPSG:32632", Affine(400, 300, 360_000, 300, -400, 5_020_000), (400, 400), (9.0, 45.15)),
        ("EPSG:4326", Affine(0.01, 0, -1.5, 0, -0.01, 52), (200, 300), (0.0, 51.0)),
        ("EPSG:4326", Affine(0.01, 0, 178.5, 0, -0.01, -16), (200, 300), (-179.9, -17.0)),
        ("EPSG:4326", Affine(0.1, 0, -180, 0, -0.02, 1), (100, 3600), (179.9, 0.0)),
        ("EPSG:4326", Affine(1, 0, -180, 0, -0.01, 90), (150, 360), (30.0, 89.7)),
        ("EPSG:3031", Affine(500, 0, -100_000, 0, -500, 100_000), (400, 400), (0.0, -89.9)),
    ],
    ids=[
        "utm",
        "oblong cells",
        "mercator",
        "feet",
        "south up",
        "rotated",
        "0°",
        "180°",
        "global",
        "pole",
        "polar",
    ],
)
def test_smooth_earth_horizon_and_a_true_circle_in_any_crs(tmp_path, crs, transform, shape, radar):
    dem = write_dem(tmp_path / "dem.tif", np.zeros(shape), crs=crs, transform=transform)
    raster = floor_of(dem, sites([radar], "EPSG:4326"), range_km=70, mast_m=30)
    floor_m, distance_m = raster.read(), distances_m(raster, *radar)
    inside = distance_m < 69_980
    assert inside.sum() > 500
    assert np.allclose(floor_m[inside], smooth_earth_floor(distance_m[inside], 30), atol=0.1)
    assert np.isnan(floor_m[distance_m > 70_020]).all()
    rim = destination(*radar, np.arange(0, 360, 5), 69_900)
    assert raster.grid.holds(*rim).all()


def test_refraction_factor_scales_the_earth(tmp_path):
    raster = floor_of(write_dem(tmp_path / "dem.tif", np.zeros((201, 201)), 500), range_km=50, k_factor=1)
    assert value_at(raster.path, 40_000, 0) == pytest.approx(
        smooth_earth_floor(40_000, 20, 6_371_000), abs=0.01
    )


def ray_over(crest_m, height_m, distance_m, antenna_m=20):
    slope = (height_m - antenna_m) / crest_m - crest_m / (2 * EFFECTIVE_RADIUS_M)
    return antenna_m + slope * distance_m + distance_m**2 / (2 * EFFECTIVE_RADIUS_M)


@pytest.mark.parametrize("resolution_m", [None, 500])
def test_a_thin_ridge_and_a_higher_one_behind_it_both_cast_shadows(tmp_path, resolution_m):
    heights = np.zeros((25, 1005))
    heights[:, 112], heights[:, 402] = 150, 900
    dem = write_dem(tmp_path / "dem.tif", heights, transform=Affine(100, 0, -250, 0, -100, 1250))
    raster = floor_of(dem, range_km=100, resolution_m=resolution_m)
    assert raster.transform.a == (resolution_m or 100)
    assert value_at(raster.path, 30_000, 0) == pytest.approx(ray_over(11_000, 150, 30_000), abs=0.1)
    assert value_at(raster.path, 95_000, 0) == pytest.approx(ray_over(40_000, 900, 95_000), abs=0.1)
    assert value_at(raster.path, 40_000, 0) == 900


def test_a_one_cell_summit_gives_a_symmetric_floor(tmp_path):
    heights = np.zeros((101, 101))
    heights[50, 50] = 50
    rows, columns = np.ogrid[-50:51, -50:51]
    heights[(abs(rows) == 20) & (abs(columns) <= 5) | (abs(columns) == 20) & (abs(rows) <= 5)] = 120
    floor_m = floor_of(write_dem(tmp_path / "dem.tif", heights), range_km=8, mast_m=2).read()
    for mirrored in (floor_m[::-1], floor_m[:, ::-1], floor_m.T):
        assert np.allclose(floor_m, mirrored, atol=0.05)
    assert floor_m.max() > 150


def test_a_slope_that_faces_the_radar_is_its_own_floor(tmp_path):
    rows, columns = np.ogrid[-100:101, -100:101]
    heights = (0.05 * (rows**2 + columns**2) + 3 * columns + 500).astype("float32")
    dem = write_dem(tmp_path / "dem.tif", heights)
    assert np.array_equal(floor_of(dem, range_km=15).read(), heights)
    assert not floor_of(dem, range_km=15, height_ref="agl").read().any()


def test_sector_elevation_limits_and_clutter(tmp_path):
    heights = np.zeros((201, 201))
    dem = write_dem(tmp_path / "flat.tif", heights)
    sector = floor_of(dem, range_km=10, sector_start_deg=300, sector_end_deg=45, min_elevation_deg=1)
    beam_m = 20 + np.tan(np.radians(1)) * 5000 + 5000**2 / (2 * EFFECTIVE_RADIUS_M)
    assert value_at(sector.path, 0, 5000) == pytest.approx(beam_m, abs=0.01)
    assert value_at(sector.path, -3000, 4000) == pytest.approx(beam_m, abs=0.01)
    assert np.isnan([value_at(sector.path, *place) for place in [(4000, 3000), (0, -5000), (-5000, 0)]]).all()
    wooded = floor_of(dem, range_km=10, clutter_m=19)
    assert value_at(wooded.path, 9000, 0) == pytest.approx(19 + smooth_earth_floor(9000, 1), abs=0.01)
    heights[:, 110] = 500
    walled = floor_of(write_dem(tmp_path / "wall.tif", heights), range_km=10, max_elevation_deg=10)
    assert np.isnan(value_at(walled.path, 5000, 0))
    assert value_at(walled.path, -5000, 0) == 0


def test_several_radars_give_the_lowest_of_their_floors(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", hills(1))
    places = [(-3000, 2000), (4000, -1000)]
    singles = [floor_of(dem, sites([place]), range_km=30).read() for place in places]
    assert np.array_equal(floor_of(dem, sites(places), range_km=30).read(), np.minimum(*singles))


@given(seed=st.integers(0, 10**6), relief_m=st.sampled_from([5, 60, 400]), voids=st.integers(0, 2))
@settings(max_examples=8)
def test_blocks_that_skip_their_look_ups_hold_the_same_floor(tmp_path_factory, seed, relief_m, voids):
    """The truth looks every cell up, one radar at a time."""
    random = np.random.default_rng(seed)
    heights = hills(seed, (900, 1100), relief_m)
    heights[*random.integers(0, 900, (2, voids))] = np.nan
    dem = write_dem(tmp_path_factory.mktemp("blocks") / "dem.tif", heights)
    layer = sites(
        random.uniform(-40_000, 40_000, (3, 2)),
        mast_m=random.uniform(5, 300, 3),
        range_km=random.uniform(30, 160, 3),
        sector_start_deg=[0, 0, random.uniform(0, 360)],
        max_elevation_deg=[90, 0.5, 90],
    )
    options = resolve_options(get_tool("mask"), {"dem": str(dem), "radars": layer}, None)
    job = Job(Progress(), Workers())
    ground = open_surface(options, job.progress)
    radars = stand_radars(read_layer(options, "radars", job.progress), ground)
    canvas = floor_map.dem_canvas(ground, radars, radars.range_m)
    floors = floor_map.FloorMap(ground, radars, radars.range_m, canvas, job, job.progress)
    for tile in floors.tiles():
        ground_m = canvas.ground_m(ground, tile)
        truth = np.full((2, *tile.shape), np.inf, np.float32)
        for view in floors.views(tile):
            own = np.full((2, view.turns.size), np.inf, np.float32)
            view.horizon.lower(*own, view.turns.ravel(), view.distance_m.ravel(), ground_m[view.part].ravel())
            truth[:, *view.part] = np.minimum(truth[:, *view.part], own.reshape(2, *view.turns.shape))
        floor_m, doubt_m = floors.lowest(tile, ground_m)
        np.testing.assert_allclose(floor_m, truth[0], atol=0.01)
        np.testing.assert_allclose(np.minimum(floor_m, doubt_m), truth.min(0), atol=0.01)


def test_the_floor_is_the_same_in_small_patches_and_on_one_thread(tmp_path, monkeypatch):
    dem = write_dem(tmp_path / "dem.tif", hills(2))
    whole = floor_of(dem, range_km=12).read()
    assert np.array_equal(floor_of(dem, range_km=12, workers=1).read(), whole, equal_nan=True)
    monkeypatch.setattr(surface, "MAX_HELD_CELLS", 0)
    monkeypatch.setattr(rays, "MAX_PATCH_CELLS", 2000)
    assert np.allclose(floor_of(dem, range_km=12).read(), whole, atol=0.01, equal_nan=True)


def test_dense_rays_take_over_from_sparse_ones_without_a_seam(tmp_path, monkeypatch):
    heights = hills(9)
    heights[95:105, 108] = np.nan
    dem = write_dem(tmp_path / "dem.tif", heights)
    sparse = floor_of(dem, range_km=10).read()
    monkeypatch.setattr(floor_map, "ray_count", lambda *_: 30_000)
    dense = floor_of(dem, range_km=10)
    assert (np.isnan(dense.read()) != np.isnan(sparse)).mean() < 1e-3
    assert np.nanpercentile(abs(dense.read() - sparse), 99) < 0.2
    assert np.nanpercentile(floor_errors_mrad(dense.path, DenseProfiles(dem), (10, 45), 20, 60), 95) < 0.05


@given(st.integers(0, 10**6), st.floats(0.5, 80), st.sampled_from([1, 2, 6]))
def test_sightlines_are_never_below_dense_profiles_and_hardly_above(
    tmp_path_factory, seed, mast_m, smoothness
):
    dem = write_dem(tmp_path_factory.mktemp("dem") / "dem.tif", hills(seed, (61, 61), 300, smoothness))
    profiles, random = DenseProfiles(dem), np.random.default_rng(seed)
    lon, lat = destination(10, 45, random.uniform(0, 360, 7), random.uniform(10, 2900, 7))
    antenna = Antenna(lon[0], lat[0], profiles.ground(lon[0], lat[0])[0] + mast_m)
    terrain = geo_radar.Terrain(dem)
    found = sightlines(
        surface.Surface(terrain, Earth()), antenna, lon[1:], lat[1:], terrain.ground_m(lon[1:], lat[1:])
    )
    truth_m, distance_m = profiles.floor((lon[0], lat[0]), antenna.altitude_m, lon[1:], lat[1:], 6000)
    excess_mrad = (found.floor_m - truth_m) / distance_m * 1000
    assert (excess_mrad > -0.02).all()
    assert (excess_mrad < 0.5).all()


@pytest.mark.parametrize(
    ("crs", "transform", "shape", "radar"),
    [
        ("EPSG:4326", Affine(0.05, 0, -180, 0, -0.05, 2), (80, 7200), (-179.93, 0.1)),
        ("EPSG:4326", Affine(1, 0, -180, 0, -0.02, 90), (80, 360), (100.0, 89.6)),
    ],
    ids=["over the seam", "over the pole"],
)
def test_hills_of_a_global_dem(tmp_path, crs, transform, shape, radar):
    heights = hills(3, shape, 1500, 2)
    if transform.f == 90:
        heights *= np.minimum(np.arange(shape[0])[:, None] / 30, 1)  # all meridians meet at the pole
    dem = write_dem(tmp_path / "dem.tif", heights, crs=crs, transform=transform)
    raster = floor_of(dem, sites([radar], crs), range_km=100)
    assert (
        np.percentile(floor_errors_mrad(raster.path, DenseProfiles(dem, wrap=True), radar, 20, 60), 95) < 0.5
    )


def test_the_sample_terrain(cumberland):
    radar = (-84.27, 36.31)
    raster = floor_of(cumberland / "dem.tif", sites([radar], "EPSG:4326"), range_km=15)
    assert (
        np.percentile(floor_errors_mrad(raster.path, DenseProfiles(cumberland / "dem.tif"), radar, 20), 95)
        < 0.5
    )


@pytest.mark.parametrize(
    ("name", "range_km"),
    [
        ("highres/N44W072.hgt", 40),
        ("highres/bigtujunga_30m_utm11.tif", 15),
        ("highres/mackay_30m_utm12.tif", 12),
        ("highres/missoula_31m_utm11.tif", 12),
        ("regional/colorado_dted0_30s.tif", 300),
        ("regional/fennoscandia_dted0_30x60s.tif", 400),
    ],
)
def test_real_terrain_is_within_half_a_milliradian(shared, name, range_km):
    dem = shared / "data/dem" / name
    grid = geo_radar.Terrain(dem).grid
    radar = tuple(map(float, grid.lonlat(grid.shape[0] * 0.47, grid.shape[1] * 0.53)))
    raster = floor_of(dem, sites([radar], "EPSG:4326"), range_km=range_km)
    assert np.percentile(floor_errors_mrad(raster.path, DenseProfiles(dem), radar, 20), 95) < 0.5
    with rasterio.open(dem) as source:
        corner = np.array((~source.transform)[:6]).reshape(2, 3) @ (raster.transform.c, raster.transform.f, 1)
        assert np.allclose(corner, corner.round(), atol=1e-6)
        assert raster.transform.a == source.transform.a
