"""Terrain that comes by itself, from a server on the loopback address."""

from tests.gis.dem.mirror import sample_mirror
from tests.quick_runs import SITE


def test_download_a_region_and_use_the_download_in_a_tool(qgis_process, render, tmp_path):
    fetched = qgis_process("download-dem", region=SITE / "areas.shp", terrain_url=sample_mirror())
    assert fetched.outputs["DEM_RASTER"].endswith("dem.tif")
    assert [layer["name"] for layer in fetched.summary["map"]] == ["tiles", "dem"]
    render(fetched.folder, tmp_path / "map.png")
    study = {"radars": SITE / "radars.shp", "range_km": 3, "terrain_url": sample_mirror()}
    run = qgis_process("mask", **study, dem_preset="copernicus-30", out=tmp_path / "floor")
    assert run.summary["inputs"]["dem"]["sha256"] == fetched.summary["inputs"]["dem"]["sha256"]
