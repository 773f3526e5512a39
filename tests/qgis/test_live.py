"""The live map tool and the spare engine, in the QGIS desktop with real mouse and keys."""

from pathlib import Path

import geopandas
import pytest

from geo_radar import __version__
from tests.gis.dem.mirror import publish
from tests.gis.dem.server import serving


def test_the_dock_says_what_impact_gives_for_the_kept_layers(in_qgis, cumberland, tmp_path):
    found = in_qgis(
        "live.put_down_and_keep",
        dem=cumberland / "dem.tif",
        radar=[(-84.2, 36.17), (-84.18, 36.19), (-84.15917, 36.2075)],
        turbines=[(-84.2, 36.3), (-84.16, 36.29), (-84.125, 36.272), (-84.33, 36.36), (-84.3065, 36.261)],
        out=tmp_path / "out",
        picture=tmp_path / "live.png",
    )
    assert found["ok"], found["errors"]
    assert found["first"] == "Put down a radar"
    assert len(set(found["covers"])) == 2 and found["live"][0] != found["live"][1]  # while the button is down
    assert found["layers"] == ["Live radars", "Live turbines", "Terrain"]
    radars, turbines = (
        geopandas.read_file(tmp_path / "out/result.gpkg", layer=name) for name in ("radars", "turbines")
    )
    assert list(radars["mast_m"]) == [20] and radars.geometry.x[0] == pytest.approx(-84.15917, abs=1e-3)
    assert len(set(turbines["verdict"])) > 1 and turbines["safe_tip_m"].max() > 0
    for said, row in zip(found["said"], turbines.itertuples(), strict=True):
        assert said["headline"] == f"{row.id}, tip 178 m: {row.verdict}" and said["charts"] == 1
        assert (f"Safe tip: {row.safe_tip_m:.1f} m" if row.safe_tip_m else "No tip is") in said["detail"]


def test_features_are_picked_and_the_tool_outlives_its_engine(in_qgis, cumberland, tmp_path):
    radar, turbine = (-84.15917, 36.2075), (-84.125, 36.272)
    (tmp_path / "radars.csv").write_text(
        "name,lon,lat,antenna_msl,range_km\n<b>A,{},{},900,40\n".format(*radar)
    )
    (tmp_path / "turbines.csv").write_text("lon,lat,t_hh,t_rd\n{},{},80,90\n".format(*turbine))
    seen = in_qgis(
        "live.pick_and_mend",
        dem=cumberland / "dem.tif",
        sites=[tmp_path / "radars.csv", tmp_path / "turbines.csv"],
        radar=radar,
        turbine=turbine,
        moved=(-84.2, 36.2),
        off_dem=(-84.05, 36.3),
    )
    place = dict(zip(("lon", "lat"), map(pytest.approx, turbine), strict=True))
    assert seen["turbine"]["sites"] == {"T1": {"id": "T1", "tip_m": 125, "hub_m": 80, "rotor_m": 90, **place}}
    stood, moved = (seen[step]["sites"]["<b>A"] for step in ("radar", "moved"))
    assert (stood["antenna_m"], stood["range_km"]) == (900, 40) and "from 'Mine'" in seen["radar"]["notes"]
    assert "antenna_m" not in moved and moved["mast_m"] == stood["mast_m"] != 30
    for step in ("off", "undone"):
        assert seen[step]["headline"] == "T1, tip 125 m: not assessed"
        assert seen[step]["detail"] == "The turbine is off the DEM."
    assert seen["restarted"] and seen["revived"]["headline"] == "T1, tip 125 m: visible"
    assert list(seen["deleted"]["sites"]) == ["<b>A"] and seen["emptied"]["sites"] == {}


def test_from_an_empty_project_to_a_report_on_downloaded_terrain(in_qgis, tmp_path):
    publish(tmp_path, [(-85, 36), (-84, 36)], resolutions=[90])
    with serving(tmp_path) as server:
        walked = in_qgis(
            "live.walk",
            mirror=server.url + "/{resolution}",
            choice="copernicus-90",
            radar="36.2075, -84.15917",
            turbine_px=(-90, -140),
            pictures=None,
        )
    assert "MB" in walked["told"][0] and walked["relief"] and walked["clicks"] <= 7
    (row,) = geopandas.read_file(Path(walked["outputs"]["OUT"], "result.gpkg"), layer="turbines").itertuples()
    assert walked["headline"] == f"T1, tip 200 m: {row.verdict}"
    assert (f"{row.safe_tip_m:.1f} m" if row.safe_tip_m else "No tip is") in walked["detail"]
    assert "Copernicus" in Path(walked["outputs"]["OUT"], "report.html").read_text(encoding="utf-8")


def test_a_download_states_its_size_and_can_be_stopped(in_qgis, tmp_path):
    publish(tmp_path, [(0, 0)], resolutions=[90])
    with serving(tmp_path) as server:
        server.faults[".tif"] = ["stall"]
        said = in_qgis("live.stopped_download", mirror=server.url + "/{resolution}")
    assert "MB" in said["told"] and said["headline"] == "Choose the terrain" and list(said["sites"]) == ["R1"]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "Run 'Set up engine'"),
        (
            """echo '{"event": "start", "version": "0.0.1", "protocol_version": 1}'; sleep 600""",
            "Version mismatch",
        ),
        (
            """echo '{"event": "start", "version": "%s", "protocol_version": 1}'; exit 9""",
            "stopped unexpectedly",
        ),
    ],
)
def test_an_engine_that_will_not_run_is_reported(in_qgis, cumberland, tmp_path, script, message):
    executable = tmp_path / "engine"
    executable.write_text(f"#!/bin/sh\n{script}\n".replace("%s", __version__))
    executable.chmod(0o755)
    said = in_qgis("live.without_engine", dem=cumberland / "dem.tif", executable=executable if script else "")
    assert said["headline"] == "The engine is not running" and message in said["detail"]
    assert said["offers"] == (script is None)


def test_a_run_in_the_spare_is_cancelled_like_any_and_nothing_outlives_the_plugin(in_qgis, tmp_path):
    found = in_qgis("live.warm_runs", parameters={"OUT": tmp_path / "out"})
    assert found["ran_in_spare"] and "Cancelled" in found["errors"][0]
    assert found["replaced"] and found["after_unload"] == []


def test_a_typed_position_has_the_latitude_first(in_qgis):
    good = ["36.5, -84", "36.5 -84", "36.5° N, 84° W", "36.5n; -84w"]
    assert in_qgis("live.typed", texts=good) == [[-84, 36.5]] * len(good)
    assert in_qgis("live.typed", texts=["36,5 84,1", "95, 10", "84W 36N", "London", ""]) == [None] * 5
