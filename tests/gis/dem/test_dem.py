"""DEMs as people have them."""

import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine
from psutil import Process

import geo_radar
from tests.landscapes import (
    PLANE,
    DenseProfiles,
    floor_errors_mrad,
    hills,
    sites,
    value_at,
    write_dem,
    write_sites,
)

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
HEIGHTS = hills(7, (121, 121)).round()


def mask(dem, radars=None, **options):
    radars = sites([(0, 0)]) if radars is None else radars
    return geo_radar.mask(dem=dem, radars=radars, **{"range_km": 5, "mast_m": 20} | options)


def floor(dem, radars=None, **options):
    return mask(dem, radars, **options).rasters["floor"].read()


@pytest.fixture
def clean(tmp_path):
    return floor(write_dem(tmp_path / "clean.tif", HEIGHTS))


@pytest.fixture
def radar(tmp_path):
    return write_sites(tmp_path / "radar.gpkg", [(0, 0)], id=["North Hill"])


def test_feet_scale_and_offset_are_converted_once(tmp_path, clean):
    feet = write_dem(tmp_path / "feet.tif", HEIGHTS / 0.3048)
    assert np.allclose(floor(feet, dem_unit="ft"), clean, atol=0.02, equal_nan=True)
    with rasterio.open(feet, "r+") as file:
        file.units = ("ft",)
    for options in ({}, {"dem_unit": "ft"}):
        assert np.allclose(floor(feet, **options), clean, atol=0.02, equal_nan=True)
    scaled = write_dem(tmp_path / "scaled.tif", (HEIGHTS - 200) * 10, dtype="int16")
    with rasterio.open(scaled, "r+") as file:
        file.scales, file.offsets = (0.1,), (200,)
    assert np.allclose(floor(scaled), clean, atol=0.02, equal_nan=True)


def test_the_height_unit_of_a_compound_crs_counts_and_a_crs_in_feet_alone_warns(tmp_path):
    transform = Affine(300, 0, 3_000_000, 0, -300, 1_600_000)
    radar = sites([(3_015_000, 1_585_000)], "EPSG:2232")
    compound = write_dem(
        tmp_path / "a.tif", np.full((100, 100), 1000), crs="EPSG:2232+6360", transform=transform
    )
    assert np.nanmin(floor(compound, radar, range_km=2)) == pytest.approx(304.8, abs=0.01)
    plain = write_dem(tmp_path / "b.tif", np.full((100, 100), 1000), crs="EPSG:2232", transform=transform)
    assert "dem_unit" in mask(plain, radar, range_km=2).summary["warnings"][0]


def test_a_cloud_optimised_geotiff_and_a_zip(tmp_path, clean):
    cog = write_dem(tmp_path / "cog.tif", HEIGHTS, driver="COG")
    with zipfile.ZipFile(tmp_path / "kört ä.zip", "w") as archive:
        archive.write(cog, "inside/cog.tif")
    for dem in (cog, tmp_path / "kört ä.zip"):
        assert np.array_equal(floor(dem), clean, equal_nan=True)


@pytest.mark.parametrize(
    ("mark", "nodata"), [(np.nan, None), (-9999, None), (-32768, None), (-3e38, None), (-1, -1)]
)
def test_a_void_is_unknown_and_so_is_what_lies_behind_it(tmp_path, mark, nodata):
    heights = np.full((121, 121), 50.0)
    heights[55:66, 80:83] = mark
    dem = write_dem(tmp_path / "dem.tif", heights, nodata=nodata)
    result = mask(dem)
    assert [np.isnan(value_at(result.rasters["floor"].path, x, 0)) for x in (-4000, 1500, 2100, 4000)] == [
        0,
        0,
        1,
        1,
    ]
    assert any("a void at 45.00" in warning for warning in result.summary["warnings"])
    assert value_at(mask(dem, missing_terrain="fill").rasters["floor"].path, 2100, 0) == pytest.approx(50)
    assert value_at(mask(dem, missing_terrain="sea").rasters["floor"].path, 4000, 0) == pytest.approx(50)


def test_an_unknown_view_leaves_a_cell_known_only_if_it_cannot_be_the_lowest(tmp_path):
    heights = np.zeros((121, 121))
    heights[:, 30], heights[:, 100] = np.nan, 300
    raster = mask(
        write_dem(tmp_path / "dem.tif", heights), sites([(-5000, 0), (5000, 0)]), range_km=20
    ).rasters["floor"]
    assert value_at(raster.path, 4500, 0) == 0
    assert np.isnan(value_at(raster.path, 0, 0))


def test_filling_does_not_depend_on_the_window_and_closes_wide_voids(tmp_path):
    heights = hills(8, (700, 700))
    heights[100:650, 100:650] = np.nan
    dem = write_dem(tmp_path / "dem.tif", heights)
    whole = geo_radar.Terrain(dem, missing="fill")
    filled = whole.heights(whole.grid.window)
    assert filled.min() >= 0
    assert filled.max() <= 400
    part = whole.grid.window.grown(-200)
    assert np.array_equal(geo_radar.Terrain(dem, missing="fill").heights(part), filled[200:-200, 200:-200])


@pytest.fixture
def tiles(tmp_path):
    """Four tiles round 10° E, 45° N that share their edges, as SRTM's do; and the same as one raster."""
    (tmp_path / "tiles/nested").mkdir(parents=True)
    step = 0.001

    def write(path, top, left, size):
        corner = Affine(step, 0, 10 + (left - 60.5) * step, 0, -step, 45 - (top - 60.5) * step)
        return write_dem(
            path, HEIGHTS[top : top + size, left : left + size], crs="EPSG:4326", transform=corner
        )

    for name, top, left in [("nw", 0, 0), ("ne", 0, 60), ("sw", 60, 0), ("nested/se", 60, 60)]:
        write(tmp_path / f"tiles/{name}.tif", top, left, 61)
    return tmp_path / "tiles", write(tmp_path / "whole.tif", 0, 0, 121)


def test_a_folder_of_tiles_is_one_dem(tiles):
    folder, whole = tiles
    assert np.allclose(floor(folder), floor(whole), atol=0.01, equal_nan=True)


@pytest.mark.parametrize("form", ["folder", "gap in a vrt", "file of a vrt"])
def test_a_missing_tile_is_named_and_is_sea_only_on_request(tiles, tmp_path, form):
    dem, lost = tiles[0], tiles[0] / "ne.tif"
    if form != "folder":
        if not shutil.which("gdalbuildvrt"):
            pytest.skip("needs gdalbuildvrt")
        names = [str(path) for path in dem.rglob("*.tif") if path != lost or form == "file of a vrt"]
        dem = tmp_path / "dem.vrt"
        subprocess.run(["gdalbuildvrt", "-q", dem, *names], check=True)
    lost.unlink()
    radar = sites([(-1000, -1000)])
    result = mask(dem, radar)
    assert np.isnan(value_at(result.rasters["floor"].path, 10.02, 45.02))
    warnings = " ".join(result.summary["warnings"])
    assert "missing tile (the degree square N45E010)" in warnings
    assert ("ne.tif" in warnings) == (form == "file of a vrt")
    assert np.isfinite(value_at(mask(dem, radar, missing_terrain="sea").rasters["floor"].path, 10.02, 45.02))


def test_tiles_on_both_sides_of_180_degrees(tmp_path):
    for name, west, height in [("east", 179.5, 10), ("west", -180, 20)]:
        corner = Affine(0.01, 0, west, 0, -0.01, 0.25)
        write_dem(tmp_path / f"{name}.tif", np.full((50, 50), height), crs="EPSG:4326", transform=corner)
    terrain = geo_radar.Terrain(tmp_path)
    assert terrain.grid.shape == (50, 100)
    assert terrain.ground_m([179.9, 180, -179.9], 0) == pytest.approx([10, 15, 20])


def test_bad_dems_name_their_cause(command, tmp_path, radar):
    bare = write_dem(tmp_path / "bare.tif", HEIGHTS, crs=None)
    command("mask", dem=bare, radars=radar).refused("bare.tif", "--dem-crs")
    command("mask", dem=bare, radars=radar, dem_crs="EPSG:4326").refused("do not fit", "--dem-crs")
    command("mask", dem=bare, radars=radar, dem_crs="nowhere").refused("dem_crs", "nowhere")
    assert command("mask", dem=bare, radars=radar, dem_crs=PLANE, range_km=3).status == 0
    command("mask", dem=tmp_path / "lost.tif", radars=radar).refused("lost.tif", "does not exist")
    command("mask", dem=radar, radars=radar).refused("radar.gpkg", "cannot be read")
    whole = write_dem(tmp_path / "whole.tif", HEIGHTS).read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 3])
    command("mask", dem=tmp_path / "cut.tif", radars=radar).refused("cut.tif")
    (tmp_path / "none").mkdir()
    command("mask", dem=tmp_path / "none", radars=radar).refused("holds no tiles")


def test_bad_sites_name_the_feature_and_the_likely_cause(command, tmp_path, radar):
    heights = HEIGHTS.copy()
    dem = write_dem(tmp_path / "dem.tif", heights)
    table = tmp_path / "radars.csv"
    table.write_text("id,lon,lat\nfine,10,45\nfar,12,45\n")
    command("mask", dem=dem, radars=table).refused("radars.csv", "'far'", "outside the DEM")
    table.write_text("id,lon,lat\nturned,45,10\n")
    for rule in ("unknown", "sea"):
        command("mask", dem=dem, radars=table, missing_terrain=rule).refused("'turned'", "swapped")
    heights[58:63, 58:63] = np.nan
    command("mask", dem=write_dem(tmp_path / "void.tif", heights), radars=radar).refused(
        "'North Hill'", "a void"
    )
    command("mask", dem=dem, radars=radar, mast_m=10, clutter_m=15).refused("'North Hill'", "clutter_m")


def test_an_antenna_under_the_ground_is_reported_with_both_heights(command, tmp_path):
    dem, table = write_dem(tmp_path / "dem.tif", np.full((50, 50), 500)), tmp_path / "radars.csv"
    table.write_text("id,lon,lat,antenna_m\nA,10,45,30\n")
    command("mask", dem=dem, radars=table).refused("30 m", "500.0 m", "mast_m")
    table.write_text("id,lon,lat,antenna_m\nA,10,45,490\n")
    assert (
        "490 m, below the DEM's ground of 500.0 m"
        in command("mask", dem=dem, radars=table).summary["warnings"][0]
    )


@pytest.mark.parametrize(
    ("name", "range_km", "unit_m", "place"),
    [
        ("N38W029.SRTMGL3.hgt.zip", 20, 1, 0.52),
        ("SainteHelens.dem", 4, 1, 0.5),
        ("bonn_gtopo_nocrs.tif", 90, 1, 0.5),
        ("colorado_srtm3_nocrs.asc", 5, 1, 0.5),
        ("e025_n62.dt0", 20, 1, 0.5),
        ("idaho_100m_feet.tif", 30, 0.3048, 0.5),
        ("sagehen_10m.img", 2, 1, 0.5),
        ("w106_n39.dt0", 35, 1, 0.5),
    ],
)
def test_every_public_format(shared, tmp_path, name, range_km, unit_m, place):
    dem, crs = shared / "data/dem/formats" / name, None
    reference = dem
    if "nocrs" in name:
        with pytest.raises(geo_radar.InputError, match="--dem-crs"):
            geo_radar.Terrain(dem)
        crs = "EPSG:4326"
        with rasterio.open(dem) as file:
            reference = write_dem(tmp_path / "dem.tif", file.read(1), crs=crs, transform=file.transform)
    terrain = geo_radar.Terrain(dem, crs=crs)
    radar = tuple(map(float, terrain.grid.lonlat(*np.multiply(terrain.grid.shape, place))))
    raster = mask(terrain, sites([radar], "EPSG:4326"), range_km=range_km).rasters["floor"]
    errors_mrad = floor_errors_mrad(raster.path, DenseProfiles(reference, unit_m), radar, 20, 40)
    assert np.nanpercentile(errors_mrad, 95) < 0.5
    assert np.isnan(errors_mrad).mean() < 0.1  # known only where the profile is


@pytest.mark.parametrize(
    ("dem_crs", "sites_crs", "lon", "warns"),
    [
        ("EPSG:32631", "EPSG:27700", 0.5, False),
        ("EPSG:32631", "EPSG:27700", 2.5, True),  # beyond the area of OSGB36's transformations
        ("EPSG:27700", "EPSG:27700", 2.5, False),
        ("+proj=utm +zone=31 +ellps=intl", "EPSG:4326", 2.5, True),
        ("+proj=utm +zone=31 +ellps=intl +towgs84=-87,-98,-121", "EPSG:4326", 2.5, False),
        ("+proj=utm +zone=31 +ellps=GRS80", "EPSG:4326", 2.5, False),
    ],
)
def test_a_missing_datum_shift_warns(tmp_path, dem_crs, sites_crs, lon, warns):
    radar = sites([(lon, 54)], "EPSG:4326")
    x, y = radar.to_crs(dem_crs).total_bounds[:2]
    corner = Affine(100, 0, x - 2000, 0, -100, y + 2000)
    dem = write_dem(tmp_path / "dem.tif", np.zeros((40, 40)), crs=dem_crs, transform=corner)
    warnings = mask(dem, radar.to_crs(sites_crs), range_km=1).summary["warnings"]
    assert any("No datum shift" in warning for warning in warnings) == warns


def test_the_file_closes_with_its_terrain(tmp_path):
    """Windows lets nobody replace or delete an open file."""
    terrain = geo_radar.Terrain(write_dem(tmp_path / "dem.tif", HEIGHTS), missing="fill")
    assert np.isfinite(terrain.ground_m(10, 45))
    assert any(
        file.path.endswith("dem.tif") and str(tmp_path) in file.path for file in Process().open_files()
    )
    del terrain
    assert not any(str(tmp_path) in file.path for file in Process().open_files())
