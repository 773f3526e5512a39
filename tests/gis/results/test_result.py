"""A result appears whole or not at all, and replaces only its own kind."""

import gc
import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas
import numpy as np
import psutil
import pytest
import rasterio
from affine import Affine
from geopandas.testing import assert_geodataframe_equal
from pyproj import CRS

import geo_radar
from geo_radar.gis.grid import Grid, Window
from geo_radar.gis.results.raster import RasterWriter, whole_raster
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from tests.landscapes import hills, sites, write_dem, write_sites


@pytest.fixture
def inputs(tmp_path):
    dem = write_dem(tmp_path / "dem.tif", hills(1, (401, 401)))
    return {
        "dem": dem,
        "radars": write_sites(tmp_path / "radars.gpkg", [(0, 0)]),
        "range_km": 19,
        "mast_m": 20,
    }


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_folder_holds_what_the_summary_lists_with_styles(command, inputs):
    run = command("mask", **inputs)
    summary = run.summary
    assert (summary["format_version"], summary["version"], summary["warnings"]) == (
        1,
        geo_radar.__version__,
        [],
    )
    assert summary["parameters"]["k_factor"] == 4 / 3
    assert sorted(contents(run.out)) == sorted(summary["files"] + summary["style_files"])
    with closing(sqlite3.connect(run.out / "result.gpkg")) as database:
        assert database.execute("SELECT f_table_name, useAsDefault FROM layer_styles").fetchall() == [
            ("radars", 1)
        ]


def test_overwrite_replaces_the_earlier_result_and_nothing_else(command, inputs):
    out = command("mask", **inputs).out
    (out / "notes.txt").write_text("mine")
    (out / "floor.tif.aux.xml").write_text("stale statistics")
    before = contents(out)
    assert "--overwrite" in command("mask", **inputs, out=out).stderr
    assert (
        command(
            "coverage", **inputs | {"radars": "lost.shp"}, altitudes_m=500, out=out, overwrite=True
        ).status
        == 2
    )
    assert contents(out) == before
    assert command("coverage", **inputs, altitudes_m=500, out=out, overwrite=True).status == 0
    assert (out / "notes.txt").read_text() == "mine"
    assert not list(out.glob("floor*"))


def test_a_strangers_file_is_never_replaced(command, inputs, tmp_path):
    out = tmp_path / "project"
    out.mkdir()
    (out / "summary.json").write_text('{"files": ["thesis.doc"]}')
    run = command("mask", **inputs, out=out, overwrite=True)
    assert run.status == 2
    assert "did not write" in run.stderr
    assert list(contents(out)) == ["summary.json"]


def test_python_results_can_be_written_twice_and_equal_the_commands(command, inputs, tmp_path):
    result = geo_radar.mask(**inputs)
    first, second = result.write(tmp_path / "a"), result.write(tmp_path / "deep/b")
    assert contents(first)["floor.tif"] == contents(second)["floor.tif"]
    assert json.loads(contents(first)["summary.json"]) == command("mask", **inputs).summary
    assert np.isfinite(result.rasters["floor"].read()).any()
    with pytest.raises(geo_radar.InputError, match="earlier result"):
        result.write(first)


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "xlsx"])
def test_the_command_writes_what_python_returns(inputs, tmp_path, suffix):
    radars, out = tmp_path / f"masts.{suffix}", tmp_path / "new! plan"
    frame = sites([(0, 0), (900, 0)], id=["007", "Mäki"], owner=["=x", None], count=[1, 2]).to_crs(4326)
    if suffix == "xlsx":
        frame.drop(columns="geometry").assign(lon=frame.geometry.x, lat=frame.geometry.y, owner="x").to_excel(
            radars
        )
    else:
        frame.to_file(radars)
    arguments = [f"--{key.replace('_', '-')}={value}" for key, value in (inputs | {"radars": radars}).items()]
    subprocess.run([sys.executable, "-m", "geo_radar", "mask", *arguments, "--out", out], check=True)
    stored = geopandas.read_file(out.rename(tmp_path / "plan") / "result.gpkg", layer="radars")
    returned = geo_radar.mask(**inputs | {"radars": radars}).layers["radars"]
    assert stored["id"].tolist() == ["007", "Mäki"]
    assert_geodataframe_equal(stored, returned, check_dtype=False)


def test_a_run_leaves_no_input_open(inputs):
    gc.disable()
    try:
        geo_radar.mask(**inputs)
        assert str(inputs["dem"]) not in [file.path for file in psutil.Process().open_files()]
    finally:
        gc.enable()


@pytest.mark.parametrize("compress", ["none", "deflate"])
def test_a_crs_that_geotiff_cannot_hold_stays_with_the_raster(tmp_path, compress):
    crs = CRS("+proj=ob_tran +o_proj=longlat +o_lat_p=40 +o_lon_p=0 +lon_0=10 +datum=WGS84")
    grid = Grid(crs, Affine(0.1, 0, 0, 0, -0.1, 0), (2, 2))
    raster = whole_raster(Job(Progress(), Workers(), compress), grid, np.ones((2, 2)), ["one"])
    for name, move in (("copy.tif", False), ("moved.tif", True)):
        raster.store(tmp_path / name, move=move)
        with rasterio.open(tmp_path / name) as file:
            assert CRS(file.crs.to_wkt()).equals(crs, ignore_axis_order=True)


@pytest.mark.parametrize("dtype", ["float32", "uint16"])
def test_a_raster_reads_the_same_with_and_without_compression(dtype):
    grid = Grid(CRS("EPSG:32632"), Affine(30, 0, 5e5, 0, -30, 5e6), (600, 700))
    values = np.random.default_rng(0).integers(0, 5000, (2, *grid.shape)).astype(dtype)
    written = [Window(0, 256, 512, 700), Window(512, 0, 600, 256)]
    for compress in ("none", "deflate"):
        job = Job(Progress(), Workers(), compress)
        with RasterWriter(job, grid, ["low", "high"], unit="m", dtype=dtype, tags={"a": "b"}) as writer:
            expected = np.full_like(values, writer.nodata)
            for window in written:
                cells = np.s_[:, *window.inside(grid.window)]
                writer.write(window, values[cells])
                expected[cells] = values[cells]
        with rasterio.open(writer.raster.path) as file:
            np.testing.assert_array_equal(file.read(), expected)
            np.testing.assert_equal(file.nodatavals, (writer.nodata,) * 2)
            assert (file.descriptions, file.units, file.tags()["a"]) == (("low", "high"), ("m", "m"), "b")
            assert (file.crs.to_epsg(), file.transform) == (32632, grid.transform)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.parametrize(("compress", "range_km"), [("none", 19), ("deflate", 19), ("deflate", 1)])
def test_a_full_disk_leaves_the_earlier_result(command, inputs, compress, range_km):
    import resource

    out = command("mask", **inputs).out
    before = contents(out)
    arguments = [
        f"--{key.replace('_', '-')}={value}" for key, value in (inputs | {"range_km": range_km}).items()
    ]
    process = subprocess.run(
        [
            sys.executable,
            "-m",
            "geo_radar",
            "mask",
            *arguments,
            "--compress",
            compress,
            "--overwrite",
            "--out",
            out,
        ],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000)),
    )
    assert process.returncode == 2, process.stderr
    assert "disk has room" in process.stderr
    assert contents(out) == before
    assert not list(out.parent.glob(".*partial*"))
