import geopandas
import pytest

LAYOUT = """\
Windpark Talblick, Stand Mai

WEA;Betriebsstatus;Breite;Länge;Gesamthöhe;Pächter
;;;;[ft];
WEA 1;in Betrieb;36°16'19" N;84°07'30" W;410;Hof Nord
WEA 2;geplant;361830N;0841400W;656;Hof Süd
WEA 3;abgelehnt;36,32;-84,25;656;Hof Süd
WEA 4;geplant;;;656;Hof Süd
"""


def test_an_untidy_table_reaches_the_engine_as_it_was_saved(qgis_process, render, cumberland, tmp_path):
    (tmp_path / "layout.csv").write_text(LAYOUT, "cp1252")
    run = qgis_process(
        "impact", config=cumberland / "assessment.toml", turbines=tmp_path / "layout.csv", cell_km=2
    )
    turbines = geopandas.read_file(run.folder / "result.gpkg", layer="turbines")
    assert turbines["tip_m"].tolist() == pytest.approx([410 * 0.3048, 656 * 0.3048])
    assert turbines["Pächter"].tolist() == ["Hof Nord", "Hof Süd"]
    assert [entry["rows"] for entry in run.summary["inputs"]["turbines"]["left_out"]] == [
        ["WEA 3"],
        ["WEA 4"],
    ]
    assert render(run.folder, tmp_path / "map.png").exists()
