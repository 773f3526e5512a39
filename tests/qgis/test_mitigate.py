import geopandas


def test_the_plan_goes_into_impact_and_is_drawn(qgis_process, render, cumberland, tmp_path):
    study = cumberland / "mitigation.toml"
    run = qgis_process("mitigate", config=study, lattice_m=150)
    plan = f"{run.folder / 'result.gpkg'}|layername=turbines"
    assert len(geopandas.read_file(run.folder / "result.gpkg", layer="moves")) > 0
    assert render(run.folder, tmp_path / "map.png").exists()
    after = qgis_process("impact", config=study, turbines=plan, cell_km=1, out=tmp_path / "after")
    assert (after.outputs["N_HIDDEN"], after.outputs["N_VISIBLE"]) == (run.outputs["N_KEPT"], 0)
