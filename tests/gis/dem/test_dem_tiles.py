"""What GDAL leaves to the reader: masks, alpha bands, units and gaps in tiles and VRTs."""

import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
from rasterio.enums import ColorInterp

import geo_radar
from tests.gis.dem.rasters import LEVEL, read, tile, vrt

KNOWN = np.tile([True, False, True, True], (4, 1))


@pytest.mark.parametrize("kind", ["mask", "float32", "int16"])
def test_masks_and_alpha_bands_mark_missing_terrain_in_a_file_and_in_a_folder(tmp_path, kind):
    first = tile(tmp_path / "a.tif", LEVEL * KNOWN)
    if kind == "mask":
        with rasterio.open(first, "r+") as file:
            file.write_mask(KNOWN)
    else:
        with rasterio.open(first) as file:
            profile = file.meta | {"count": 2, "dtype": kind, "alpha": "yes"}
        with rasterio.open(first, "w", **profile) as file:
            file.colorinterp = ColorInterp.gray, ColorInterp.alpha
            file.write(np.array([LEVEL * KNOWN, 255 * KNOWN], kind))
    tile(tmp_path / "b.tif", column=4)
    assert read(first) == ([500, -1, 500, 500], "")
    assert read(tmp_path) == ([500, -1, *[500] * 6], "")


def test_an_undeclared_void_in_a_coarse_tile_is_not_blended_into_its_neighbours(tmp_path):
    tile(tmp_path / "a.tif", np.where(KNOWN, LEVEL, -9999), cell=200)
    tile(tmp_path / "b.tif", column=8)
    assert set(read(tmp_path)[0]) == {500, -1}


def test_quality_layers_pictures_and_results_are_no_tiles(tmp_path):
    tile(tmp_path / "N45E009_DEM.tif")
    tile(tmp_path / "N45E010_DEM.tif", column=4)
    for name in ("N45E009_num.tif", "more/N45E010_HEM.tif", "out/floor.tif", ".out.partial/floor.tif"):
        tile(tmp_path / name, LEVEL + 7)
    for name in ("floor.qml", "summary.json"):
        (tmp_path / "out" / name).touch()
    assert read(tmp_path) == ([500] * 8, "")
    tile(tmp_path / "shade.tif", LEVEL / 5, dtype="uint8")
    heights, warnings = read(tmp_path)
    assert heights == [500] * 8
    assert "shade.tif" in warnings


def test_tiles_of_the_same_ground_are_named_unless_one_is_finer(tmp_path):
    tile(tmp_path / "coarse.tif", cell=200)
    tile(tmp_path / "fine.tif")
    assert not read(tmp_path)[1]
    tile(tmp_path / "newer.tif", LEVEL + 1)
    assert all(words in read(tmp_path)[1] for words in ("fine.tif", "newer.tif", "same ground"))


def test_tiles_may_spell_their_unit_and_their_crs_differently(tmp_path):
    tile(tmp_path / "a.tif", crs="EPSG:3035", unit="metre")
    tile(tmp_path / "b.asc", column=4, crs="EPSG:3035", driver="AAIGrid")
    assert read(tmp_path) == ([500] * 8, "")


def test_a_zip_with_backslashes_in_its_names(tmp_path):
    with zipfile.ZipFile(tmp_path / "dem.zip", "w") as archive:
        for column in (0, 4):
            archive.writestr(f"tiles\\{column}.tif", tile(tmp_path / "a.tif", column=column).read_bytes())
    assert read(tmp_path / "dem.zip") == ([500] * 8, "")


def test_a_vrt_keeps_the_unit_of_its_tiles(tmp_path):
    tile(tmp_path / "a.tif", LEVEL / 0.3048, unit="ft")
    assert read(vrt(tmp_path / "dem.vrt", "a.tif"))[0] == [500] * 4


def test_a_vrt_without_nodata_keeps_the_voids_of_its_tiles(tmp_path):
    tile(tmp_path / "a.tif", dtype="int16")
    tile(tmp_path / "b.tif", np.where(KNOWN, LEVEL, -9999), column=4, dtype="int16", nodata=-9999)
    assert read(vrt(tmp_path / "dem.vrt", "a.tif", "b.tif"))[0] == [*[500] * 5, -1, 500, 500]


def test_a_vrt_of_vrts_keeps_their_gaps_and_names_their_lost_tiles(tmp_path):
    for name, column in [("a", 0), ("b", 6), ("c", 10)]:
        tile(tmp_path / f"{name}.tif", column=column)
    vrt(tmp_path / "inner.vrt", "a.tif", "b.tif", "c.tif")
    outer = vrt(tmp_path / "outer.vrt", "inner.vrt")
    (tmp_path / "c.tif").unlink()
    heights, warnings = read(outer)
    assert heights == [*[500] * 4, -1, -1, *[500] * 4, *[-1] * 4]
    assert "c.tif" in warnings


def test_another_thread_reads_the_same_file_after_a_change_of_directory(tmp_path, monkeypatch):
    tile(tmp_path / "here/dem.tif")
    tile(tmp_path / "there/dem.tif", LEVEL + 7)
    monkeypatch.chdir(tmp_path / "here")
    terrain = geo_radar.Terrain("dem.tif")
    monkeypatch.chdir(tmp_path / "there")
    with ThreadPoolExecutor(1) as pool:
        assert (pool.submit(terrain.heights, terrain.grid.window).result() == 500).all()


def test_a_dem_of_depths_warns(tmp_path):
    assert "declares depths" in read(tile(tmp_path / "dem.tif", crs="EPSG:32632+5715"))[1]
