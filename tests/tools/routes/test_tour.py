import io

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geo_radar
from tests.landscapes import PLANE, sites
from tests.tools.routes import tsplib
from tests.tools.routes.flights import (
    INNER_KM,
    OUTER_KM,
    RADII,
    costs,
    decision_maker,
    integral,
    least_exposure,
    lonlat,
)

# Tezcaner Öztürk (2013), section 4.9, with tables 4.1 and 4.2.
GRID = {
    "waypoints": sites(np.array([(0, 9), (7, 7), (3, 5), (6, 1), (2, 0)]) * 1000),
    "radars": sites(np.array([(2, 7), (3, 2), (7, 4)]) * 1000),
    "space": "grid",
    "cell_km": 1,
    "bounds": [0, 0, 9000, 9000],
    **RADII,
}
TOURS = """29.312 12.764 29.898 11.704 30.140 11.226 30.484 11.079 30.726 10.029 30.968 9.688 31.312 8.969
    31.554 8.491 31.898 8.344 32.140 5.305 32.726 4.851 33.312 4.757 39.312 4.744"""
LEGS = {
    "12": "7.828 1.078",
    "13": "5.242 3.765 5.828 2.705 6.414 2.080 7.000 1.987 7.828 1.726 8.414 1.679 9.828 1.294",
    "14": "10.484 4.985 11.070 4.106 11.656 3.482 12.242 2.978 12.828 2.524 13.656 2.263 14.828 2.156",
    "15": "9.828 1.701 10.414 1.247",
    "23": "4.828 0.216",
    "24": "6.414 3.438 7.000 3.352 7.242 1.900 7.828 1.446 8.656 1.185 9.828 1.078",
    "25": """9.070 4.959 9.656 3.847 10.242 3.275 10.484 2.976 10.828 2.821 11.07 2.252 11.656 2.158 11.898 1.894
        12.484 1.44 13.070 0.986""",
    "34": "5.242 1.401 5.828 1.307 14.656 1.295",
    "35": "5.414 3.574 6.242 2.036 6.828 1.942 7.070 1.678 7.656 1.224 8.242 0.770",
    "45": "4.414 0.909",
}
# Daşdemir (2021), section 3.5.1.
FREE_RADARS = np.array([(5, 12), (9, 5), (12, 16), (16, 8)]) * 1000
FREE = {
    "waypoints": sites(np.array([(3, 17), (10, 9), (6, 1), (15, 3), (16, 14)]) * 1000),
    "radars": sites(FREE_RADARS),
    **RADII,
}


def pairs(text):
    return np.array(text.split(), float).reshape(-1, 2)


def published_legs():
    rows = [(*ends, *way) for ends, text in LEGS.items() for way in pairs(text)]
    return pd.DataFrame(rows, columns=["from", "to", "distance_km", "exposure_km"])


def test_the_published_legs_and_tours_on_a_grid():
    for (start, end), text in LEGS.items():
        assert costs(geo_radar.path(**GRID, start=start, end=end)) == pytest.approx(pairs(text), abs=0.01)
    result = geo_radar.tour(**GRID)
    assert costs(result) == pytest.approx(pairs(TOURS), abs=0.01)
    assert (result.summary["status"], result.summary["warnings"]) == ("optimal", [])
    assert result.layers["routes"].length.to_numpy() / 1000 == pytest.approx(costs(result)[:, 0], 1e-5)
    assert result.layers["legs"].groupby("solution")["exposure_km"].sum().to_numpy() == pytest.approx(
        costs(result)[:, 1], abs=1e-5
    )


@pytest.mark.parametrize(("weight", "most"), [(0.15, 9), (0.25, 9), (0.33, 4), (0.45, 4)])
def test_the_decision_maker_of_table_b1(weight, most):
    def cost(distance_km, exposure_km):
        return max(weight * distance_km, (1 - weight) * exposure_km)

    summary = geo_radar.tour(**GRID, interactive=True, ask=decision_maker(cost)).summary
    chosen = summary["solutions"][summary["chosen"] - 1]
    best = min(pairs(TOURS), key=lambda tour: cost(*tour))
    assert [chosen["distance_km"], chosen["exposure_km"]] == pytest.approx(best, abs=0.01)
    assert summary["questions"] <= most


def test_a_question_shows_both_routes_and_may_be_the_last():
    asked = []
    result = geo_radar.tour(**GRID, interactive=True, ask=lambda question: asked.append(question) or "stop")
    (question,) = asked
    assert list(question["choices"]) == ["A", "B", "stop"]
    assert question["objectives"] == result.summary["objectives"]
    assert question["solutions"]["B"]["geometry"]["coordinates"][0] == pytest.approx(lonlat([(0, 9000)])[0])
    assert result.summary["distance_km"] == question["solutions"]["A"]["distance_km"]
    assert result.summary["status"] == "feasible"


def test_questions_in_the_terminal_over_a_table_with_no_positions(tmp_path, command, monkeypatch):
    published_legs().to_csv(tmp_path / "legs.csv", index=False)
    monkeypatch.setattr("sys.stdin", io.StringIO("what\nb\n" + "a\n" * 12))
    run = command("tour", legs=tmp_path / "legs.csv", interactive=True)
    assert (run.summary["distance_km"], run.summary["status"]) == (pytest.approx(29.312), "optimal")
    assert "over the given legs" in run.summary["proof"]
    assert len(pyogrio.read_dataframe(run.out / "result.gpkg", layer="routes")) == len(
        run.summary["solutions"]
    )


def test_the_published_tours_in_free_space():
    result = geo_radar.tour(**FREE)
    assert least_exposure(costs(result), 54.896) <= 1.005 * 1.867
    assert least_exposure(costs(result), 53.283) <= 1.005 * 9.823
    radars = [(*place, INNER_KM, OUTER_KM) for place in lonlat(FREE_RADARS)]
    (route,) = geo_radar.tour(**FREE, max_distance_km=54.896).layers["routes"].itertuples()
    assert 54.8959 < route.distance_km <= 54.896 and route.exposure_km <= 1.867
    assert (route.distance_km, route.exposure_km) == pytest.approx(
        integral(route.geometry, PLANE, radars), abs=2e-4
    )


def test_open_tours_limits_and_thinning_over_a_table():
    study = {"waypoints": GRID["waypoints"], "legs": published_legs()}
    assert costs(geo_radar.tour(**study)) == pytest.approx(pairs(TOURS))
    assert costs(geo_radar.tour(**study, max_distance_km=31.312)).tolist() == [[31.312, 8.969]]
    assert costs(geo_radar.tour(**study, max_exposure_km=10)).tolist() == [[30.968, 9.688]]
    assert geo_radar.tour(**study, start=3, end=1).summary["solutions"][0]["order"] == list("35421")
    assert geo_radar.tour(**study, max_routes=4).summary["status"] == "feasible"
    with pytest.raises(geo_radar.InfeasibleError, match=r"29\.312.*4\.744"):
        geo_radar.tour(**study, max_distance_km=30, max_exposure_km=5)


def test_faults_in_a_table_of_legs_are_named():
    legs, waypoints = published_legs(), GRID["waypoints"]
    for table, words in [
        (legs[legs["to"] != "5"], "'5' cannot be reached"),
        (legs[(legs["to"] != "5") | (legs["from"] == "4")], "no tour.*leg to: 5"),
        (legs.assign(distance_km=-legs["distance_km"]), "distance_km is -7.828"),
        (legs.assign(exposure_km=legs["exposure_km"].where(legs.index != 2)), "'3'.*exposure_km is blank"),
        (legs.drop(columns="to"), "field 'to'"),
    ]:
        with pytest.raises(geo_radar.GeoRadarError, match=words):
            geo_radar.tour(waypoints=waypoints, legs=table)


def test_a_cancel_during_the_search_keeps_the_best_tours_so_far():
    result = geo_radar.tour(legs=published_legs(), progress=lambda fraction, _: fraction < 0.06)
    assert result.summary["status"] == "feasible" and "cancelled" in result.summary["proof"]
    assert costs(result)[0].tolist() == [29.312, 12.764]


@pytest.mark.parametrize("name", ["burma14", "gr17", "ulysses22", "bays29", "berlin52"])
def test_tsplib_optima(shared, name):
    folder = shared / "data" / "reference" / "tsplib"
    summary = geo_radar.tour(legs=tsplib.legs(folder, name)).summary
    assert (summary["distance_km"], summary["status"]) == (tsplib.optimum(folder, name), "optimal")
