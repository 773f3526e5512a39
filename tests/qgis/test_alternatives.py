"""Points, extents, names and altitudes with a reference, as scripts, batches and models give them."""

import json

import geopandas
import pytest
import rasterio
from pyproj import Transformer

from tests.gis.dem.mirror import sample_mirror

SUMMIT = "500000,7000000 [EPSG:32635]"


def lon_lat(x, y):
    return Transformer.from_crs(32635, 4326, always_xy=True).transform(x, y)


def layer(folder, name):
    return geopandas.read_file(folder / "result.gpkg", layer=name).to_crs(32635)


def test_qgis_process_takes_points_and_rules_by_name(qgis_process, hill):
    turbine = "{},{}".format(*lon_lat(501_500, 7_000_400))  # with no project, no CRS means WGS 84
    points = {"radars_point": SUMMIT, "turbines_point": turbine, "tip_m": 150, "range_km": 2}
    run = qgis_process("impact", dem=hill / "dem.tif", rules_preset="opera", **points)
    assert run.summary["parameters"]["rules"] == "opera"
    (placed,) = layer(run.folder, "turbines").geometry
    assert (placed.x, placed.y) == pytest.approx((501_500, 7_000_400), abs=0.01)
    assert "exported_" not in (run.folder / "report.html").read_text("utf-8")


def test_qgis_process_downloads_the_terrain_of_an_extent(qgis_process):
    run = qgis_process("download-dem", region_extent="-84.3,-84.25,36.3,36.32", terrain_url=sample_mirror())
    with rasterio.open(run.outputs["DEM_RASTER"]) as dem:
        assert dem.bounds == pytest.approx((-84.3, 36.3, -84.25, 36.32), abs=0.02)


def test_qgis_process_names_the_label_and_the_parameter(probe_profile, mask_on_hill):
    run = probe_profile.process("mask", check=False, **{**mask_on_hill, "RANGE_KM": 0})
    assert "“Radar range” (RANGE_KM) cannot be" in run.log


def test_a_path_runs_between_two_points_of_any_crs(in_qgis, hill, tmp_path):
    ends = {"START_POINT": "498000,6998000 [EPSG:32635]", "END_POINT": "{},{} [EPSG:4326]"}
    ends["END_POINT"] = ends["END_POINT"].format(*lon_lat(502_000, 7_002_000))
    flight = {"RADARS_POINT": SUMMIT, "RANGE_KM": 1, "SPACE": "grid", "CELL_KM": 0.5, "OUT": tmp_path}
    run = in_qgis("runs.run", tool="path", parameters={**ends, **flight, "LOAD_RESULT": False})
    assert run["ok"], run["errors"]
    stops = layer(tmp_path, "waypoints").get_coordinates().to_numpy().ravel()
    assert stops == pytest.approx([498_000, 6_998_000, 502_000, 7_002_000], abs=0.01)


def test_a_batch_and_a_model_take_points(in_qgis, hill, tmp_path):
    def mask(x, out):
        point = f"{x},7000000 [EPSG:32635]"
        return {"DEM": hill / "dem.tif", "RADARS_POINT": point, "RANGE_KM": 1, "OUT": tmp_path / out}

    in_qgis("windows.batch", tool="mask", rows=[mask(499_000, "a"), mask(499_500, "b")])
    steps = {"only": ["georadar:mask", mask(501_000, "c")]}
    assert in_qgis("windows.model", steps=steps, path=tmp_path / "point.model3")["ok"]
    found = [layer(tmp_path / out, "radars").geometry.x.item() for out in "abc"]
    assert found == pytest.approx([499_000, 499_500, 501_000])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"RADARS_POINT": "the hill"}, "“Radars: a point” cannot be 'the hill'"),
        ({"RADARS_POINT": "500000,7000000"}, "These are no degrees"),
        ({"RADARS_POINT": "27,63 [EPSG:999999]"}, "knows no CRS EPSG:999999"),
        ({"RADARS": "a.csv"}, "Give RADARS or RADARS_POINT, not both."),
        ({"AREAS_EXTENT": "1,1,2,2"}, "“Areas: an extent” cannot be '1,1,2,2'"),
        ({"DEM": None, "DEM_PRESET": "srtm"}, "Give one of: copernicus-30, copernicus-90."),
        ({"ALTITUDES_M": "100 agl", "HEIGHT_REF": "msl"}, "written as agl"),
    ],
)
def test_a_bad_alternative_is_refused(in_qgis, evaluation, parameters, message):
    run = in_qgis("runs.run", tool="evaluate", parameters={**evaluation, **parameters})
    assert not run["ok"] and message in run["errors"][0]


@pytest.fixture
def evaluation(hill, tmp_path):
    area = "499000,501000,6999000,7001000 [EPSG:32635]"
    where = {"DEM": hill / "dem.tif", "RADARS_POINT": SUMMIT, "AREAS_EXTENT": area}
    return {**where, "RANGE_KM": 2, "CELL_KM": 0.25, "OUT": tmp_path / "out"}


def test_altitudes_may_carry_their_reference(in_qgis, evaluation):
    run = in_qgis("runs.run", tool="evaluate", parameters={**evaluation, "ALTITUDES_M": "50,120 m AGL"})
    given = run["summary"]["parameters"]
    assert (given["altitudes_m"], given["height_ref"]) == ([50, 120], "agl")
    assert run["errors"] == []


def test_a_run_with_much_of_its_weight_underground_is_hard_to_miss(in_qgis, evaluation):
    notice = in_qgis("windows.notice", tool="evaluate", values={**evaluation, "ALTITUDES_M": "50,5000"})
    assert json.loads((evaluation["OUT"] / "summary.json").read_text())["underground_share"] == pytest.approx(
        0.5
    )
    assert notice["critical"] and notice["stays"] and "50% of the weight is below ground" in notice["shown"]
    assert "height_ref" not in notice["more"] and "(the list beside “Altitudes”)" in notice["more"]
    assert [name for name in notice["tree"] if name.endswith("(out, 50% underground)")]
    assert notice["opened"] == [str(evaluation["OUT"] / "report.html")]
