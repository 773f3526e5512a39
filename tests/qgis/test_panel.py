"""The trade-off panel on real results, in the QGIS desktop. The steps are in inside/panel.py."""

import json
from decimal import Decimal
from functools import partial
from itertools import pairwise

import geopandas
import numpy as np
import pandas
import pytest
import shapely

from qgis_plugin.panel.scale import Scale

ODD_ID = "<b>R&D's</b>"


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_a_sweep_by_mouse_and_keyboard_and_in_a_reopened_project(in_qgis, cumberland, tmp_path):
    parameters = {"CONFIG": cumberland / "study.toml", "CELL_KM": 1, "STEPS": "1,2,3"}
    in_qgis(
        "panel.sweep", parameters={**parameters, "OUT": tmp_path / "a" / "plan"}, elsewhere=tmp_path / "moved"
    )


def test_a_deployment_hides_the_maps_of_another_solution(in_qgis, cumberland, tmp_path):
    parameters = {"CONFIG": cumberland / "deploy.toml", "CELL_KM": 1.5, "PARTICLES": 12, "ITERATIONS": 10}
    in_qgis("panel.deploy", parameters={**parameters, "OUT": tmp_path / "network"})


def test_a_mitigation_shows_one_plan_at_a_time(in_qgis, cumberland, tmp_path):
    parameters = {"CONFIG": cumberland / "mitigation.toml", "LATTICE_M": 150, "OUT": tmp_path / "plans"}
    chosen, shown = in_qgis("panel.mitigation", parameters=parameters)
    assert [chosen] in shown.values() and all(found in ([], [chosen]) for found in shown.values())


@pytest.fixture
def survey(cumberland, tmp_path):
    """Parameters of a small tour, with a waypoint whose id looks like markup."""
    text = (cumberland / "waypoints.csv").read_text(encoding="utf-8")
    (tmp_path / "stops.csv").write_text(text.replace("Mill", ODD_ID), encoding="utf-8")
    grid = {"SPACE": "grid", "CELL_KM": 1, "OUT": tmp_path / "tour"}
    return {"CONFIG": cumberland / "routes.toml", "WAYPOINTS": tmp_path / "stops.csv", **grid}


def test_the_clicked_route_is_saved_as_gpx_and_kml(in_qgis, survey, tmp_path):
    stops = pandas.read_csv(survey["WAYPOINTS"])
    places = geopandas.points_from_xy(stops["lon"], stops["lat"], crs=4326)
    geopandas.GeoDataFrame(stops[["id"]], geometry=places).to_crs(32616).to_file(tmp_path / "stops.gpkg")
    gpx, kml = tmp_path / "flight.gpx", tmp_path / "flight.kml"
    parameters = {**survey, "WAYPOINTS": tmp_path / "stops.gpkg", "MAX_ROUTES": 9}
    clicked, tooltip = in_qgis("panel.export", parameters=parameters, gpx=gpx, kml=kml)
    assert "&lt;b&gt;R&amp;D" in tooltip

    routes = geopandas.read_file(survey["OUT"] / "result.gpkg", layer="routes").to_crs(4326)
    flown = shapely.get_coordinates(routes.geometry[routes["solution"] == clicked], include_z=True)
    track, marks = (geopandas.read_file(gpx, layer=name) for name in ("track_points", "waypoints"))
    drawn = geopandas.read_file(kml)
    for saved in (
        np.column_stack([shapely.get_coordinates(track.geometry), track["ele"]]),
        shapely.get_coordinates(drawn.geometry[0], include_z=True),
    ):
        assert saved.shape == flown.shape and (abs(saved - flown) < [1e-6, 1e-6, 0.01]).all()
    assert set(marks["name"]) == set(drawn["Name"][1:]) == set(stops["id"])


def test_each_aircraft_of_a_mission_is_saved_as_its_own_track(in_qgis, cumberland, tmp_path):
    team = {"N_AIRCRAFT": 2, "FRONT": "yes", "MAX_ROUTES": 3, "SPACE": "grid", "CELL_KM": 1.5}
    parameters = {"CONFIG": cumberland / "mission.toml", **team, "OUT": tmp_path / "team"}
    gpx, kml = tmp_path / "team.gpx", tmp_path / "team.kml"
    saved = in_qgis("panel.export_of_a_team", parameters=parameters, gpx=gpx, kml=kml)
    routes = geopandas.read_file(tmp_path / "team" / "result.gpkg", layer="routes").to_crs(4326)
    flown = routes[routes["solution"] == saved]
    assert len(flown) == 2
    tracks, drawn = geopandas.read_file(gpx, layer="tracks"), geopandas.read_file(kml)[:2]
    assert list(tracks["name"]) == [f"Route {saved}, aircraft {number}" for number in flown["aircraft"]]
    for lines in (tracks, drawn):
        assert shapely.get_coordinates(lines.geometry) == pytest.approx(
            shapely.get_coordinates(flown.geometry), abs=1e-6
        )


def test_questions_are_answered_in_the_panel_while_the_tool_s_dialog_is_open(in_qgis, survey):
    parameters = {**survey, "INTERACTIVE": "yes"}
    asked = in_qgis("panel.answer", tool="tour", parameters=parameters, answers=["B", "b", "Stop"])
    summary = summary_of(survey["OUT"])
    assert len(asked) == 3 and "Question 3" in asked[2]["text"] and ODD_ID in asked[0]["text"]
    assert [summary["distance_km"], summary["exposure_km"]] == asked[2]["plots"][0][0]
    for question in asked:
        lengths_km = shapely.length(shapely.from_wkt(question["lines"])) / 1000
        assert lengths_km == pytest.approx([figures[0] for figures in question["plots"][0]], rel=0.005)


def test_a_guided_search_continues_towards_clicked_points(in_qgis, cumberland, survey, tmp_path):
    stops = pandas.read_csv(cumberland / "mission_waypoints.csv").filter(regex="id|lon|lat|prize")
    places = geopandas.points_from_xy(stops.pop("lon"), stops.pop("lat"), crs=4326)
    geopandas.GeoDataFrame(stops, geometry=places).to_file(tmp_path / "stops.gpkg")
    timing = {"SPEED_KMH": 90, "PERIOD_STARTS_H": "0,0.5,1"}
    parameters = {**survey, **timing, "METHOD": "frea", "REFERENCE": "105,6,20", "GENERATIONS": 20}
    in_qgis("panel.guide", parameters={**parameters, "MAX_ROUTES": 40}, waypoints=tmp_path / "stops.gpkg")


def test_ids_stay_text_in_filters(in_qgis, tmp_path):
    names = ["1", "01", ODD_ID, "x' OR '1'='1", "a) AND (b\\"]
    places = geopandas.points_from_xy(range(5), range(5), crs=4326)
    geopandas.GeoDataFrame({"solution": names}, geometry=places).to_file(tmp_path / "sites.gpkg")
    found = in_qgis("panel.filtered", path=tmp_path / "sites.gpkg", solution_ids=names)
    assert found == [*([[name], name] for name in names), [names, None]]


def test_a_continued_run_repeats_only_what_was_set(in_qgis, tmp_path):
    (tmp_path / "stops.gpkg").touch()
    left_out = {"dem": None, "range_km": 100.0, "overwrite": True, "scheduler": "gone", "derived": 1}
    given = {"waypoints": "stops.gpkg|layername=a", "bounds": [-1.5, 0.0, 2.0, 3.0], "field": {"id": "NAME"}}
    repeated = partial(in_qgis, "panel.repeated", folder=tmp_path / "runs" / "first")
    assert repeated(parameters={**left_out, **given}) == {
        "waypoints": f"{tmp_path / 'stops.gpkg'}|layername=a",
        "bounds": "-1.5,0,2,3",
        "field": "id=NAME",
    }
    assert "lost.csv, which is not found" in repeated(parameters={"waypoints": tmp_path / "lost.csv"})
    assert "from Python" in repeated(parameters={"waypoints": "<GeoDataFrame>"})


def test_ticks_are_round_even_and_within_the_axis():
    random = np.random.default_rng(0)
    for _ in range(500):
        size = 10 ** random.uniform(-6, 7)
        values = size * (random.choice([0, -3, 1000]) + random.normal(size=random.integers(1, 4)))
        scale, most = Scale.around(values.tolist(), 0.07), int(random.integers(0, 10))
        places, labels = zip(*scale.ticks(most), strict=True)
        assert 2 <= len(places) <= max(most, 5) and scale.low <= places[0] < places[-1] <= scale.high
        assert [float(label) for label in labels] == pytest.approx(places, rel=1e-12)
        (step,) = {Decimal(upper) - Decimal(lower) for lower, upper in pairwise(labels)}
        assert step.normalize().as_tuple().digits in ((1,), (2,), (5,)) and Decimal(labels[0]) % step == 0


def test_the_plugin_unloads_without_a_trace(in_qgis):
    in_qgis("panel.reload_plugin")
