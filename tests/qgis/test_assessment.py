from pathlib import Path

import geopandas


def test_impact_takes_a_shipped_rule_name(qgis_process, render, cumberland, tmp_path):
    inputs = {"dem": "dem.tif", "radars": "radars.shp", "turbines": "turbines.csv"}
    paths = {name: cumberland / file for name, file in inputs.items()}
    run = qgis_process("impact", **paths, rules="opera", range_km=8, cell_km=1, profiles="L1")
    lines = geopandas.read_file(run.folder / "result.gpkg", layer="sightlines")
    assert set(lines["zone"]) == {"no turbines", "impact study"}
    assert run.outputs["N_NOT_ASSESSED"] == 1
    assert Path(run.outputs["REPORT_FILE"]).exists()
    assert render(run.folder, tmp_path / "map.png").exists()


def test_impact_counts_by_verdict(qgis_process, render, cumberland, tmp_path):
    run = qgis_process(
        "impact", config=cumberland / "assessment.toml", turbines=cumberland / "beech_gap.csv", cell_km=1
    )
    assert [run.outputs[f"N_{name}"] for name in ("VISIBLE", "MARGINAL", "HIDDEN")] == [2, 2, 4]
    assert render(run.folder, tmp_path / "map.png").exists()


def test_ceiling(qgis_process, render, cumberland, tmp_path):
    study, region = cumberland / "assessment.toml", cumberland / "areas.shp"
    run = qgis_process("ceiling", config=study, region=region, tip_heights_m="120,200")
    assert [row["tip_m"] for row in run.summary["tip_heights"]] == [120, 200]
    assert Path(run.outputs["CEILING_RASTER"]).exists()
    assert Path(run.outputs["SAFE_CEILING_RASTER"]).exists()
    assert 0 < run.outputs["SAFE_KM2"] < run.outputs["HIDDEN_KM2"]
    assert render(run.folder, tmp_path / "map.png").exists()


def test_coverage_maps_the_diffraction_loss(qgis_process, render, cumberland, tmp_path):
    settings = {
        "altitudes_m": "150",
        "height_ref": "agl",
        "diffraction": True,
        "cell_km": 0.25,
        "range_km": 8,
    }
    run = qgis_process("coverage", config=cumberland / "assessment.toml", **settings)
    assert Path(run.outputs["DIFFRACTION_RASTER"]).exists()
    assert render(run.folder, tmp_path / "map.png").exists()


def test_profile(qgis_process, cumberland):
    study, points = cumberland / "assessment.toml", cumberland / "farms.shp"
    run = qgis_process("profile", config=study, points=points, profiles="Weather/F01")
    assert len(geopandas.read_file(run.folder / "result.gpkg", layer="sightlines")) == 52
