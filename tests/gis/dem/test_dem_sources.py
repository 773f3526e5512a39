"""The same tiles read alike from every kind of source, and a damaged source says what is wrong."""

import gzip
import hashlib
import os
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from affine import Affine
from scipy.io import netcdf_file

import geo_radar
from tests.gis.dem.rasters import LEVEL, gdal, read, read_all, tile, vrt, zipped
from tests.landscapes import hills, sites

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
FORMS = [
    *("folder", "zip", "folder of zips", "one zip among tiles", "nested zip", "tar.gz", "gzipped tiles"),
    *("vrt", "vrt of a vrt", "vrt in a zip", "remote vrt", "remote zip"),
]
DEGREES = {"crs": "EPSG:4326", "transform": Affine(0.001, 0, 9, 0, -0.001, 45)}


def packed(form, tiles, url):
    folder = tiles[0].parent
    names, archive = [file.name for file in tiles], folder.parent / "order.zip"
    if "vrt" in form:
        listed = vrt(folder / "dem.vrt", *names)
        if form == "vrt in a zip":
            return f"/vsizip/{zipped(archive, listed, *tiles).as_posix()}/dem.vrt"
        outer = vrt(folder / "outer.vrt", "dem.vrt") if form == "vrt of a vrt" else listed
        return f"{url}/{folder.name}/dem.vrt" if form == "remote vrt" else outer
    if form == "tar.gz":
        with tarfile.open(folder.parent / "order.tar.gz", "w:gz") as file:
            file.add(folder, ".")
        return file.name
    if form == "gzipped tiles":
        for file in tiles:
            file.with_name(f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
            file.unlink()
    if form in ("folder of zips", "one zip among tiles", "nested zip"):
        tiles = [zipped(file.with_suffix(".zip"), file) for file in tiles[form.startswith("one") :]]
    if form in ("zip", "nested zip", "remote zip"):
        zipped(archive, *tiles)
        return f"/vsicurl/{url}/order.zip" if form == "remote zip" else archive
    return folder


@pytest.mark.parametrize("form", FORMS)
def test_gaps_voids_and_each_tiles_unit_count_in_every_source(tmp_path, url, form):
    west = tile(tmp_path / "tiles/a.tif", LEVEL - [0, 10_499, 0, 0], unit="metre")
    east = tile(tmp_path / "tiles/b.tif", LEVEL / 0.3048, column=6, unit="ft")
    dem = packed(form, [west, east], url)
    before = sorted(tmp_path.rglob("*"))
    assert read(dem)[0] == [500, -1, 500, 500, -1, -1, 500, 500, 500, 500]
    assert read(dem, missing="sea")[0][3:7] == [500, 0, 0, 500]
    terrain = geo_radar.Terrain(dem)
    assert "missing tile" in terrain.describe_gap(*map(float, terrain.grid.lonlat(1, 4)))
    assert [name[:5] for name in terrain.record()["tiles"]] == ["a.tif", "b.tif"]
    assert terrain.record()["unit"] == "m, ft"
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("form", ["folder", "nested zip", "vrt", "remote vrt"])
def test_a_tile_without_a_unit_beside_one_in_feet_needs_dem_unit(tmp_path, url, form):
    tiles = [
        tile(tmp_path / "t/a.tif", LEVEL / 0.3048),
        tile(tmp_path / "t/b.tif", LEVEL / 0.3048, 4, unit="ft"),
    ]
    dem = packed(form, tiles, url)
    with pytest.raises(geo_radar.InputError, match=r"b\.tif is in ft.*a\.tif gives no.*dem_unit"):
        read(dem)
    assert read(dem, unit="ft") == ([500] * 8, "")


@pytest.mark.parametrize("form", ["folder", "zip"])
def test_dem_crs_serves_a_tile_without_one_but_does_not_join_two_crs(tmp_path, url, form):
    dem = packed(form, [tile(tmp_path / "t/a.tif", crs=None), tile(tmp_path / "t/b.tif", column=4)], url)
    with pytest.raises(geo_radar.InputError, match=r"a\.tif has no CRS.*--dem-crs"):
        read(dem)
    assert read(dem, crs="EPSG:32632") == ([500] * 8, "")
    dem = packed(form, [tile(tmp_path / "u/a.tif", crs="EPSG:32633"), tile(tmp_path / "u/b.tif")], url)
    with pytest.raises(geo_radar.InputError, match="different CRS"):
        read(dem, crs="EPSG:32632")


@pytest.mark.parametrize(("ending", "northward"), [("xyz", False), ("xyz", True), ("txt", True)])
def test_tiles_of_text_in_either_order_of_rows(tmp_path, ending, northward):
    heights = np.arange(32).reshape(4, 8) * [1, 1, 1, 1, 20, 20, 20, 20]
    for first in (0, 4):
        rows = range(4)[:: -1 if northward else 1]
        lines = [
            f"{500_050 + 100 * x} {4_999_950 - 100 * y} {heights[y, x]}"
            for y in rows
            for x in range(first, first + 4)
        ]
        (tmp_path / f"dgm_{first}.{ending}").write_text("\n".join(lines) + "\n")
    found, warnings = read_all(tmp_path, crs="EPSG:25832")
    assert (found.tolist(), warnings) == (heights.tolist(), "")


def test_what_else_lies_in_a_folder_is_left_out_by_name_and_does_not_refuse_it(tmp_path):
    first = tile(tmp_path / "a.tif")
    zipped(tmp_path / "download.zip", tile(tmp_path / "copy/a.tif"))
    zipped(tmp_path / "roads.zip", shutil.copyfile(first, tmp_path / "roads.shp"))
    tile(tmp_path / "b.tif", column=4)
    assert read(tmp_path) == ([500] * 8, "")
    zipped(tmp_path / "source.zip", tile(tmp_path / "degrees.tif", **DEGREES))
    os.truncate(zipped(tmp_path / "broken.zip", tile(tmp_path / "c.tif", column=8)), 100)
    (tmp_path / "more.7z").write_bytes(b"7z")
    tile(tmp_path / "Schummerung.tif", LEVEL / 3)
    heights, warnings = read(tmp_path)
    assert heights == [500] * 8
    assert all(name in warnings for name in ("degrees.tif", "broken.zip", "more.7z", "Schummerung.tif"))


def test_a_zip_does_not_cover_the_tiles_beside_it(tmp_path):
    tile(tmp_path / "dem/a.tif")
    for name in ("floor.qml", "summary.json"):
        (tmp_path / name).touch()
    zipped(tmp_path / "dem/result.zip", tile(tmp_path / "floor.tif", LEVEL + 9), *tmp_path.glob("*.[qj]*"))
    assert read(tmp_path / "dem") == ([500] * 4, "")
    zipped(tmp_path / "dem/older.zip", tile(tmp_path / "z.tif", LEVEL + 9))
    heights, warning = read(tmp_path / "dem")
    assert heights == [500] * 4
    assert "z.tif is left out" in warning


def test_layers_that_come_with_a_tile_are_no_tiles(tmp_path):
    for layer in ("dem", "count", "mad", "maxdate"):
        tile(tmp_path / f"tile7_{layer}.tif", LEVEL if layer == "dem" else LEVEL / 100)
    assert read(tmp_path) == ([500] * 4, "")
    tile(tmp_path / "tile7_uncertainty.tif", LEVEL / 100)
    heights, warnings = read(tmp_path)
    assert heights == [500] * 4
    assert "tile7_uncertainty.tif" in warnings


@pytest.mark.parametrize("form", ["vrt in a zip", "remote vrt"])
def test_a_lost_tile_of_a_packed_or_remote_vrt_is_a_named_gap(tmp_path, url, form):
    tiles = [tile(tmp_path / "t/a.tif"), tile(tmp_path / "t/b.tif", column=4)]
    listed = vrt(tmp_path / "t/dem.vrt", "a.tif", "b.tif")
    tiles[1].unlink()
    remote = form == "remote vrt"
    dem = f"{url}/t/dem.vrt" if remote else f"zip://{zipped(tmp_path / 'z.zip', listed, tiles[0])}!dem.vrt"
    heights, warnings = read(dem)
    assert heights == [500] * 4 + [-1] * 4
    assert "b.tif" in warnings


@pytest.mark.parametrize("dtype", ["float32", "int16"])
@pytest.mark.parametrize("method", ["near", "bilinear"])
def test_the_gaps_and_corners_of_a_warped_vrt_are_unknown(tmp_path, dtype, method):
    for name, column in (("a", 0), ("b", 60)):
        tile(tmp_path / f"{name}.tif", np.full((30, 30), 1000), column + 2000, dtype=dtype, unit="ft")
    vrt(tmp_path / "joined.vrt", "a.tif", "b.tif")
    gdal(tmp_path, "gdalwarp", "-of", "VRT", "-r", method, "-t_srs", "EPSG:3035", "joined.vrt", "warped.vrt")
    heights, _ = read_all(tmp_path / "warped.vrt")
    assert set(heights[np.isfinite(heights)].round(1).tolist()) == {np.float32(304.8)}
    assert np.isfinite(heights).sum() == pytest.approx(1800, rel=0.05)


def test_a_vrt_that_resamples_cannot_mix_units(tmp_path):
    tile(tmp_path / "a.tif", unit="m")
    tile(tmp_path / "b.tif", column=4, unit="ft")
    with pytest.raises(geo_radar.InputError, match="two height units"):
        read(vrt(tmp_path / "dem.vrt", "-tr", 50, 50, "a.tif", "b.tif"))


def test_a_vrt_that_refers_to_itself_is_refused(tmp_path):
    listed = vrt(tmp_path / "dem.vrt", tile(tmp_path / "a.tif").name)
    listed.write_text(listed.read_text().replace("a.tif", "dem.vrt"))
    with pytest.raises(geo_radar.InputError, match="itself"):
        read(listed)


@pytest.mark.parametrize(
    ("fault", "words"),
    [(403, "refuses access"), (401, "refuses access"), (404, "on its server"), ("login", "web page")],
)
def test_a_url_says_why_it_does_not_open(tmp_path, url, fault, words):
    for name in (f"gets-{fault}.tif", f"gets-{fault}.zip"):
        tile(tmp_path / name)
        with pytest.raises(geo_radar.InputError, match=words):
            geo_radar.Terrain(f"{url}/{name}")


def test_srtm_tiles_gzipped_renamed_and_cut(tmp_path):
    content = np.full((1201, 1201), 321, ">i2").tobytes()
    (tmp_path / "S34E018.hgt.gz").write_bytes(gzip.compress(content))
    assert geo_radar.Terrain(tmp_path / "S34E018.hgt.gz").ground_m(18.5, -33.5) == pytest.approx(321)
    for name, size, words in (("cape.hgt", None, "original name"), ("S34E018.hgt", -2, "cut short")):
        (tmp_path / name).write_bytes(content[:size])
        with pytest.raises(geo_radar.InputError, match=words):
            geo_radar.Terrain(tmp_path / name)


@pytest.mark.parametrize("share", [0, 0.5, 0.99])
@pytest.mark.parametrize(
    "name", ["dem.tif", "dem.dat", "dem.nc", "dem.bil", "dem.ers", "dem.asc", "dem.zip", "dem.tif.gz"]
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, name, share):
    whole, dem = tile(tmp_path / "whole.tif", hills(1, (60, 60)), **DEGREES), tmp_path / name
    if name == "dem.zip":
        zipped(dem, whole)
    elif name.endswith(".gz"):
        dem.write_bytes(gzip.compress(whole.read_bytes()))
    else:
        rasterio.shutil.copy(whole, dem, driver={"dem.dat": "ENVI"}.get(name))
    data = dem.with_suffix("") if name == "dem.ers" else dem
    os.truncate(data, int(data.stat().st_size * share))
    with pytest.raises(geo_radar.InputError, match="cut short"):
        read(dem)


@pytest.mark.parametrize("form", ["zip", "vrt", "resampling vrt"])
def test_a_short_tile_is_refused_inside_other_sources(tmp_path, form):
    short = tile(tmp_path / "a.bsq", driver="ENVI")
    listed = vrt(tmp_path / "dem.vrt", *(["-tr", 50, 50] if form == "resampling vrt" else []), "a.bsq")
    os.truncate(short, 60)
    with pytest.raises(geo_radar.InputError, match="cut short"):
        read(zipped(tmp_path / "dem.zip", short, tmp_path / "a.hdr") if form == "zip" else listed)


@pytest.mark.parametrize("order", [("north", "east"), ("east", "north")])
def test_a_netcdf_file_with_its_axes_exchanged_is_refused(tmp_path, order):
    with netcdf_file(tmp_path / "dem.nc", "w") as file:
        for axis, first in (("north", 45), ("east", 9)):
            file.createDimension(axis, 4)
            centres = file.createVariable(axis, "d", (axis,))
            centres[:], centres.units = first + np.arange(4) / 100, f"degrees_{axis}"
        file.createVariable("height", "f", order)[:] = LEVEL
        file.Conventions = "CF-1.8"
    if order[0] == "north":
        assert read(tmp_path / "dem.nc", crs="EPSG:4326") == ([500] * 4, "")
    else:
        with pytest.raises(geo_radar.InputError, match="transposed"):
            read(tmp_path / "dem.nc", crs="EPSG:4326")


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("form", ["vrt", "resampling vrt", "nested zip", "tar.gz", "gzipped tiles"])
def test_a_source_with_random_damage_gives_heights_or_an_input_error(tmp_path, form):
    tiles = [tile(tmp_path / "t/a.tif"), tile(tmp_path / "t/b.tif", column=4)]
    if form == "resampling vrt":
        dem = vrt(tmp_path / "t/dem.vrt", "-tr", 70, 70, "a.tif", "b.tif")
    else:
        dem = Path(packed(form, tiles, None))
    file = dem if dem.is_file() else dem / "a.tif.gz"
    whole, random, refused = file.read_bytes(), np.random.default_rng(0), 0
    # In a VRT, the text that describes the CRS is most of it, and is GDAL's to read.
    start = max(whole.find(b"<VRTRasterBand"), 0)
    for attempt in range(40):
        at, copy = (
            random.integers(start, len(whole)),
            file.with_name(f"{attempt}{file.name}"),
        )  # GDAL caches by name
        copy.write_bytes(whole[:at] + random.choice([b"", b"-", b"x", b"0", b"9"]) + whole[at + 1 :])
        try:
            assert read_all(copy)[0].dtype == "float32"
        except geo_radar.InputError:
            refused += 1
    assert refused


def test_the_summary_describes_the_dem_as_read(tmp_path):
    corner = Affine(50, 0, 499_000, 0, -100, 5_001_000)
    dem = tile(tmp_path / "dem.tif", np.ones((20, 40)), crs="EPSG:32632+5703", transform=corner)
    record = geo_radar.mask(dem=dem, radars=sites([(500_000, 5_000_000)], "EPSG:32632"), range_km=0.5).summary
    assert record["inputs"]["dem"] == {
        "kind": "dem",
        "file": str(dem),
        "sha256": hashlib.sha256(dem.read_bytes()).hexdigest(),
        "sha256_covers": "all of the file",
        "crs": "EPSG:32632",
        "tiles": ["dem.tif"],
        "cell_size_m": pytest.approx([100 / 0.9996, 50 / 0.9996], abs=0.01),
        "unit": "m",
        "vertical_datum": "NAVD88 height",
    }


def test_the_digest_follows_every_tile_and_samples_a_large_file(tmp_path):
    def digest(dem):
        return geo_radar.Terrain(dem).record()["sha256"]

    tile(tmp_path / "a.tif")
    last = tile(tmp_path / "b.tif", column=4)
    listed = vrt(tmp_path / "dem.vrt", "a.tif", "b.tif")
    before = digest(tmp_path), digest(listed)
    os.utime(tile(last, LEVEL + 1, column=4), (1, 1))
    assert not {*before} & {digest(tmp_path), digest(listed)}
    os.truncate(last, 2**26)
    large = geo_radar.Terrain(last).record()
    assert "samples" in large["sha256_covers"]
    os.truncate(last, 2**26 + 1)
    assert digest(last) != large["sha256"]
