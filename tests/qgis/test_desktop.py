"""Dialogs, batch mode, models, and results on the map."""

import json

import geopandas

from geo_radar.gis.results import styles


def test_an_untouched_dialog_sets_no_option(in_qgis, hill):
    found = in_qgis("windows.untouched", dem=hill / "dem.tif", radars=hill / "sites.shp")
    assert found.pop("set_up_engine") == ["DASK", "WARM_UP"]
    assert "mask" in found and all(names == ["LOAD_RESULT", "OUT"] for names in found.values()), found


def test_the_dialog_loads_a_named_group_of_styled_layers(in_qgis, mask_on_hill):
    tree = in_qgis("windows.fill_in_and_run", tool="mask", values=mask_on_hill)["tree"]
    summary = json.loads((mask_on_hill["OUT"] / "summary.json").read_text())
    assert list(tree) == ["Terrain mask (out)"]
    layers = tree["Terrain mask (out)"]
    expected = [(entry["title"], entry["visible"], True) for entry in summary["map"]]
    assert [(layer["title"], layer["visible"], layer["valid"]) for layer in layers] == expected
    assert "singlebandpseudocolor" in [layer["renderer"] for layer in layers]
    assert any("mast" in warning for warning in summary["warnings"])  # the default was not passed as a choice


def test_the_outcome_and_its_warnings_show_above_the_map(in_qgis, mask_on_hill, hill, tmp_path):
    geopandas.read_file(hill / "sites.shp")[:1].assign(id="<b>A</b>").to_file(tmp_path / "one.shp")
    notice = in_qgis("windows.notice", tool="mask", values={**mask_on_hill, "RADARS": tmp_path / "one.shp"})
    summary = json.loads((mask_on_hill["OUT"] / "summary.json").read_text())
    assert summary["headline"] in notice["shown"] and "warning" in notice["shown"] and notice["stays"]
    assert "<b>A</b>" in notice["more"] and "“Mast height”" in notice["more"] and "--" not in notice["more"]


def test_labels_are_bold_in_the_font_that_qgis_has(in_qgis):
    style = styles.vector_style(styles.marker("circle", "#000000", 2), label="'A'")
    assert in_qgis("layers.label_font", style=style) == {"found": True, "own": True, "bold": True}
    assert "fontFamily" not in style


def test_overwriting_refreshes_the_loaded_layers_and_a_failure_keeps_them(
    in_qgis, mask_on_hill, hill, tmp_path
):
    geopandas.read_file(hill / "sites.shp")[:1].to_file(tmp_path / "one.shp")
    again = {**mask_on_hill, "RADARS": tmp_path / "one.shp"}
    first, refused, replaced = in_qgis(
        "runs.in_turn", tool="mask", rows=[mask_on_hill, again, {**again, "OVERWRITE": True}]
    )
    assert "holds an earlier result" in refused["errors"][0] and refused["tree"] == first["tree"]
    (before,), (after,) = first["tree"].values(), replaced["tree"].values()
    kept = ("id", "title", "valid", "renderer")
    assert [[layer[key] for key in kept] for layer in after] == [
        [layer[key] for key in kept] for layer in before
    ]
    assert (before[0]["features"], after[0]["features"]) == (3, 1)
    assert all(new["width"] < old["width"] for old, new in zip(before, after, strict=True))


def test_qgis_holds_no_file_of_a_result_while_it_is_replaced(in_qgis, mask_on_hill):
    assert in_qgis("locks.while_replacing", parameters=mask_on_hill) == [["floor.tif", "result.gpkg"], []]


def test_batch_mode_runs_each_row(in_qgis, mask_on_hill, tmp_path):
    rows = [{**mask_on_hill, "MAST_M": mast_m, "OUT": tmp_path / f"mast{mast_m}"} for mast_m in (10, 20)]
    assert set(in_qgis("windows.batch", tool="mask", rows=rows)) == {
        "Terrain mask (mast10)",
        "Terrain mask (mast20)",
    }
    for row in rows:
        assert json.loads((row["OUT"] / "summary.json").read_text())["parameters"]["mast_m"] == row["MAST_M"]


def test_a_model_passes_layers_and_figures_on(in_qgis, mask_on_hill, tmp_path):
    pick = {"INPUT": ["first", "RADARS_LAYER"], "EXPRESSION": "id = 'B'"}
    second = {
        **mask_on_hill,
        "RADARS": ["pick", "OUTPUT"],
        "MAST_M": ["probe", "QUALITY"],
        "OUT": tmp_path / "b",
    }
    steps = {
        "first": ["georadar:mask", {**mask_on_hill, "LOAD_RESULT": False}],
        "pick": ["native:extractbyexpression", pick],
        "probe": ["georadar:probe_all", {}],
        "second": ["georadar:mask", second],
    }
    run = in_qgis("windows.model", steps=steps, path=tmp_path / "chain.model3")
    assert run["ok"], run["errors"]
    assert list(geopandas.read_file(tmp_path / "b" / "result.gpkg", layer="radars")["id"]) == ["B"]
    assert json.loads((tmp_path / "b" / "summary.json").read_text())["parameters"]["mast_m"] == 0.75
    assert list(run["tree"]) == ["Terrain mask (b)"]
