"""The engine must get each layer as the user sees it in QGIS."""

import shutil

import geopandas
import pandas as pd
import pytest
import rasterio


@pytest.fixture
def mask(in_qgis, mask_on_hill, hill):
    def run(source=hill / "sites.shp", parameters=None, **changes):
        parameters = {**mask_on_hill, **(parameters or {})}
        outcome = in_qgis("layers.mask", parameters=parameters, source=source, **changes)
        if outcome["ok"]:
            outcome["radars"] = geopandas.read_file(parameters["OUT"] / "result.gpkg", layer="radars")
        return outcome

    return run


@pytest.fixture
def table(hill):
    sites = geopandas.read_file(hill / "sites.shp").to_crs(4326)
    return pd.DataFrame({"id": ["007", "B", "Č"], "lon": sites.geometry.x, "lat": sites.geometry.y})


def test_plain_files_pass_by_path_and_pickers_map_fields(mask, hill):
    run = mask(parameters={"RADARS_FIELD_MAST_M": "pole"})
    assert list(run["radars"]["mast_m"]) == [11, 12, 13]
    assert run["summary"]["parameters"]["radars"] == str(hill / "sites.shp")
    assert run["summary"]["parameters"]["dem"] == str(hill / "dem.tif")


@pytest.mark.parametrize(
    ("changes", "ids"),
    [
        ({"provider": "memory"}, ["A", "B", "Č"]),
        ({"subset": "pole > 11"}, ["B", "Č"]),
        ({"select": "pole = 12"}, ["B"]),
        ({"rename": "unsaved"}, ["unsaved", "B", "Č"]),
    ],
)
def test_what_the_file_does_not_hold_is_exported(mask, changes, ids):
    assert list(mask(**changes)["radars"]["id"]) == ids


def test_a_virtual_field_counts(mask):
    assert list(mask(virtual="pole * 2")["radars"]["mast_m"]) == [22, 24, 26]


def test_an_empty_selection_is_an_error_that_names_the_layer(mask):
    (error,) = mask(select="false")["errors"]
    assert "'my sites'" in error and "exported_" not in error


def test_assigned_crss_reach_the_engine(mask, mask_on_hill):
    run = mask(crs="EPSG:32634", dem_crs="EPSG:32634")
    with rasterio.open(mask_on_hill["OUT"] / "floor.tif") as floor:
        assert floor.crs.to_epsg() == run["radars"].crs.to_epsg() == 32634
    assert list(run["radars"].geometry.x) == pytest.approx([499_000, 500_000, 501_000])


def test_an_assigned_encoding_reaches_the_engine(mask, hill, tmp_path):
    geopandas.read_file(hill / "sites.shp").to_file(tmp_path / "old.shp", encoding="cp1250")
    (tmp_path / "old.cpg").unlink()
    assert list(mask(tmp_path / "old.shp", encoding="windows-1250")["radars"]["id"]) == ["A", "B", "Č"]


def test_nodata_assigned_to_the_dem_reaches_the_engine(mask):
    (error,) = mask(dem_nodata=300)["errors"]  # the summit, on which B stands
    assert "B" in error and "void" in error


def test_a_dem_with_open_options_is_exported(mask, hill):
    run = mask(parameters={"DEM": f"{hill / 'dem.tif'}|option:NUM_THREADS=1"})
    assert run["ok"], run["errors"]
    assert run["summary"]["parameters"]["dem"].endswith("heights (from QGIS).tif")


@pytest.mark.parametrize("name", ["sites.csv", "sites.xlsx"])
def test_a_table_passes_as_its_own_file(mask, table, tmp_path, name):
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name, index=False)
    run = mask(tmp_path / name)
    assert run["summary"]["parameters"]["radars"] == str(tmp_path / name)
    assert list(run["radars"]["id"]) == ["007", "B", "Č"]


@pytest.mark.parametrize("geometry", ["xField=lon&yField=lat&crs=EPSG:4326", "geomType=none"])
def test_a_delimited_text_layer_is_read_as_qgis_reads_it(mask, table, tmp_path, geometry):
    (tmp_path / "sites.txt").write_text("Surveyed in May\n" + table.to_csv(index=False, sep="!"), "utf-8")
    source = f"{(tmp_path / 'sites.txt').as_uri()}?type=csv&delimiter=!&skipLines=1&{geometry}"
    radars = mask(source, provider="delimitedtext")["radars"]
    assert list(radars.geometry.x) == pytest.approx(list(table["lon"]))


def test_a_database_layer_is_exported(mask, hill, tmp_path):
    sites = geopandas.read_file(hill / "sites.shp")
    sites.to_file(tmp_path / "sites.sqlite", layer="sites", driver="SQLite", SPATIALITE="YES")
    source = f"dbname='{tmp_path / 'sites.sqlite'}' table=\"sites\" (geometry)"
    assert list(mask(source, provider="spatialite")["radars"]["id"]) == ["A", "B", "Č"]


def test_qgis_process_takes_a_folder_of_tiles_and_one_layer_of_a_file(qgis_process, hill, tmp_path):
    (tmp_path / "tiles").mkdir()
    shutil.copy(hill / "dem.tif", tmp_path / "tiles")
    sites = geopandas.read_file(hill / "sites.shp")
    sites.to_file(tmp_path / "sites.gpkg", layer="all")
    sites[1:2].to_file(tmp_path / "sites.gpkg", layer="one")
    radars = f"{tmp_path / 'sites.gpkg'}|layername=one"
    run = qgis_process("mask", dem_tiles=tmp_path / "tiles", radars=radars, range_km=1, height_ref="agl")
    assert list(geopandas.read_file(run.folder / "result.gpkg", layer="radars")["id"]) == ["B"]
    assert run.summary["parameters"]["height_ref"] == "agl"


def test_no_worker_looks_a_layer_up(in_qgis, mask_on_hill, hill):
    on_main = in_qgis(
        "layers.looked_up_on_the_main_thread", parameters=mask_on_hill, source=hill / "sites.shp"
    )
    assert on_main == [True, True]


def test_a_crs_outlives_the_thread_that_first_read_it(in_qgis, mask_on_hill, tmp_path, request):
    request.addfinalizer(in_qgis.quit)  # a void CRS could crash a later test
    clicked = {**mask_on_hill, "RADARS": None, "RADARS_POINT": "3005626,9132036 [EPSG:3857]"}
    clicked["OUT"] = tmp_path / "clicked"
    void, of_layers = in_qgis("layers.void_after_a_run", parameters=clicked, codes=["EPSG:3857", "EPSG:4326"])
    assert void == [] and of_layers and not any(of_layers.values())

    place = {"x": 500_000, "y": 7_000_000, "code": "EPSG:3067"}
    outcome = in_qgis("layers.mask_in_a_voided_crs", parameters=mask_on_hill, **place)
    assert outcome["ok"], outcome["errors"]
    assert geopandas.read_file(mask_on_hill["OUT"] / "result.gpkg", layer="radars").crs.to_epsg() == 3067
