"""The dialogs are short, and take clicks and choices where a file or a name had to be typed."""

from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import geopandas
import pytest

from geo_radar.tools.catalog import all_tools
from tests.gis.dem.mirror import sample_mirror


@pytest.fixture(scope="module")
def shown(in_qgis):
    return in_qgis("dialogs.shown")


def radars_of(folder):
    return geopandas.read_file(Path(folder, "result.gpkg"), layer="radars")


def test_every_dialog_is_short_and_in_the_declared_order(shown):
    for tool in all_tools():
        dialog, basic = shown[tool.identifier], [name.upper() for name in tool.basic]
        assert len(dialog["basic"]) <= 10 and len(dialog["labels"]) <= 10, tool.name
        assert [name for name in dialog["basic"] if name in basic] == basic and dialog["basic"][-1] == "OUT"
        # One row an option, but the reference may share that of the altitudes.
        assert len(dialog["labels"]) - 1 in (len(basic), len(basic) - ("HEIGHT_REF" in basic)), dialog[
            "labels"
        ]


def test_every_help_opens_with_its_question_and_links_to_a_page_in_the_zip(shown):
    for tool in all_tools():
        dialog = shown[tool.identifier]
        assert tool.question.endswith("?") and dialog["help"].startswith(f"<b>{tool.question}</b>"), tool.name
        page = Path(url2pathname(urlparse(dialog["page"]).path))
        assert f'href="{dialog["page"]}"' in dialog["help"] and tool.name in page.read_text("utf-8")


def test_a_radar_is_put_down_with_a_click(in_qgis, hill):
    place = {"x": 499_300, "y": 7_000_800}
    run = in_qgis("dialogs.mask_from_a_click", dem=hill / "dem.tif", radars=hill / "sites.shp", **place)
    assert run["given"] == ["DEM", "RADARS_POINT", "RANGE_KM"]
    (radar,) = radars_of(run["folder"]).to_crs(32635).geometry
    assert (radar.x, radar.y) == pytest.approx(tuple(place.values()), abs=20)  # two pixels


def test_two_clicks_on_an_empty_map_and_a_download_give_a_verdict(in_qgis):
    places = {"radar": [-84.3, 36.3], "turbine": [-84.25, 36.33]}
    summary = in_qgis("dialogs.verdict_from_an_empty_project", mirror=sample_mirror(), **places)
    assert (summary["parameters"]["dem"], summary["parameters"]["tip_m"]) == ("copernicus-30", 180)
    assert "1 turbine" in summary["headline"] and "not assessed" not in summary["headline"]


def test_a_region_is_drawn_on_the_map(in_qgis, hill):
    corners = [[498_000, 7_001_000], [500_500, 6_998_500]]
    folder = in_qgis(
        "dialogs.drawn_extent", dem=hill / "dem.tif", corners=corners, start={"DEM": hill / "dem.tif"}
    )
    region = geopandas.read_file(Path(folder, "result.gpkg"), layer="region").to_crs(32635)
    assert region.total_bounds == pytest.approx([498_000, 6_998_500, 500_500, 7_001_000], abs=20)


def test_a_file_that_is_no_layer_of_the_project_gives_way_to_another_choice(in_qgis, hill):
    start = {"RADARS": hill / "sites.shp", "DEM": hill / "dem.tif", "RULES": "own.toml"}
    choices = [["RADARS", "Point"], ["DEM", "Folder"], ["RULES", "opera"]]
    first, *_, last = in_qgis("dialogs.chosen_from_lists", tool="impact", choices=choices, start=start)
    assert first == {"RADARS": "Layer", "DEM": "Layer", "RULES": "Your own file"}
    assert last == {"RULES_PRESET": "opera"}


def test_terrain_and_rules_are_chosen_from_lists(in_qgis, hill):
    choices = [["DEM", "Copernicus 30"], ["RULES", "opera"], ["DEM", "Layer"], ["RULES", "Not set"]]
    start = {"DEM_TILES": str(hill), "RULES_PRESET": "eurocontrol-ssr"}
    assert in_qgis("dialogs.chosen_from_lists", tool="impact", choices=choices, start=start) == [
        {"DEM": "Folder of tiles", "RULES": "Secondary radar (eurocontrol-ssr)"},
        {"DEM_PRESET": "copernicus-30", "RULES_PRESET": "eurocontrol-ssr"},
        {"DEM_PRESET": "copernicus-30", "RULES_PRESET": "opera"},
        {"RULES_PRESET": "opera"},
        {},
    ]


@pytest.mark.parametrize("tool", ["download_dem", "mask"])
def test_a_name_from_a_script_shows_in_the_list(in_qgis, tool):
    choices, start = [["DEM", "Copernicus 30"]], {"DEM": "copernicus-90"}
    states = in_qgis("dialogs.chosen_from_lists", tool=tool, choices=choices, start=start)
    assert states == [{"DEM": "Download Copernicus 90 m"}, {"DEM_PRESET": "copernicus-30"}]


@pytest.mark.parametrize(
    ("tool", "name", "start", "picked", "expected"),
    [
        ("evaluate", "ALTITUDES_M", {}, None, [None, "agl", "above ground"]),
        ("path", "ALTITUDE_M", {}, None, [None, "agl", "above ground"]),
        ("evaluate", "ALTITUDES_M", {}, "above sea", [None, "msl", "above sea level"]),
        (
            "coverage",
            "ALTITUDES_M",
            {"ALTITUDES_M": "9", "CONFIG": "a.toml"},
            None,
            [None, None, "as in the study"],
        ),
        ("coverage", "ALTITUDES_M", {"HEIGHT_REF": "msl"}, None, ["msl", "msl", "above sea level"]),
    ],
)
def test_typed_altitudes_are_above_ground_unless_something_says_otherwise(
    in_qgis, tool, name, start, picked, expected
):
    *references, text = in_qgis(
        "dialogs.typed_altitudes", tool=tool, name=name, start=start, reference=picked
    )
    assert references == expected[:2] and text.startswith(expected[2])


@pytest.mark.parametrize("tool", ["impact", "evaluate"])
def test_the_modeller_keeps_the_columns_of_an_earlier_step_and_sets_nothing_else(in_qgis, tool):
    step = {"RADARS_FIELD_MAST_M": "pole", "FIELD": "id=code", "DEM_PRESET": "copernicus-90"}
    edited = in_qgis("dialogs.edited_step", tool=tool, values=step)
    assert edited == {
        "FIELD": "id=code;radars.mast_m=pole",
        "DEM_PRESET": "copernicus-90",
        "LOAD_RESULT": True,
    }


@pytest.mark.parametrize("tool", ["impact", "evaluate"])
def test_a_fresh_row_of_a_batch_sets_no_option(in_qgis, tool):
    assert in_qgis("dialogs.untouched_batch", tool=tool) == ["LOAD_RESULT"]


def test_the_mapping_shows_what_was_recognised_and_takes_a_column_and_its_unit(in_qgis, hill, tmp_path):
    geopandas.read_file(hill / "sites.shp").assign(**{"Range (NM)": 0.5}).to_file(tmp_path / "sites.gpkg")
    run = in_qgis("dialogs.mapped_columns", dem=hill / "dem.tif", radars=tmp_path / "sites.gpkg")
    assert run["first"] == {
        "id": "id (recognised)",
        "range_km": "Range (NM) (recognised)",
        "unit": "NM",
        "mast_m": "",
    }
    assert run["then"] == ["pole", "ft", "radars.mast_m=pole:ft"]
    assert list(radars_of(run["folder"])["mast_m"]) == pytest.approx(
        [0.3048 * feet for feet in (11, 12, 13)], abs=0.001
    )


def test_a_dialog_can_close_while_it_reads_columns_and_outlive_the_plugin(in_qgis, hill):
    assert in_qgis("dialogs.closed_and_reloaded", radars=hill / "sites.shp") == ["string", "id=code"]


def test_the_sample_project_opens_from_the_menu_ready_to_run(in_qgis):
    run = in_qgis("dialogs.sample")
    assert (run["crs"], run["layers"], run["dirty"]) == (
        "EPSG:32616",
        ["Radars", "Turbines", "Terrain"],
        False,
    )
    assert run["summary"]["tool"] == "impact" and run["summary"]["parameters"]["range_km"] == 25
    assert run["summary"]["qgis_layers"]["turbines"]["file"].endswith("turbines.csv")
