import geopandas

from geo_radar import sample_data

FINLAND = sample_data() / "finland"


def test_the_tutorial_from_candidates_to_a_sweep(qgis_process, render, tmp_path):
    study = {"config": FINLAND / "study.toml"}
    found = qgis_process("candidates", **study, out=tmp_path / "sites")
    assert found.outputs["RADAR_SITES"] == len(geopandas.read_file(FINLAND / "radars.shp"))

    coarse = study | {"cell_km": 60, "gap": 0.05}
    sweep = qgis_process(
        "sweep", **coarse, radars=found.outputs["RADARS_LAYER"], steps="1,2", out=tmp_path / "sweep"
    )
    assert [len(solution["radars"]) for solution in sweep.summary["solutions"]] == [1, 2]
    assert render(sweep.folder, tmp_path / "map.png").is_file()


def test_evaluate(qgis_process):
    run = qgis_process("evaluate", config=sample_data() / "cumberland" / "study.toml", cell_km=1, cache="no")
    assert 0 < run.outputs["FARM_LOSS"] < run.outputs["QUALITY"] == run.summary["quality"]
    assert run.summary["parameters"]["cache"] is False


def test_filling_gaps_from_registers_in_one_dialog(qgis_process, render, cumberland, tmp_path):
    registers = {
        "existing_radars": cumberland / "assessment_radars.csv",
        "existing_turbines": cumberland / "turbines.csv",
    }
    study = {"dem": cumberland / "dem.tif", "areas": cumberland / "areas.shp", "range_km": 10, "window_km": 6}
    run = qgis_process(
        "place", **study, **registers, n_radars=2, altitudes_m="50,150,300", height_ref="agl", gap=0.01
    )
    assert 0 < run.outputs["BASELINE_COVERED_SHARE"] < run.outputs["COVERED_SHARE"] <= 1
    assert len(run.summary["new_sites"]) == 2
    assert render(run.folder, tmp_path / "map.png").is_file()
