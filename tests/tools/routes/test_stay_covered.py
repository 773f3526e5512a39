import numpy as np
import pandas as pd
import pytest

import geo_radar
from tests.landscapes import sites, write_dem
from tests.tools.routes.flights import decision_maker, integral, lonlat

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
ENDS, RADAR = [(-5000, 0), (5000, 0)], (0, 6000)
STUDY = {"radars": sites([RADAR]), "inner_km": 5, "outer_km": 5.5, "goal": "stay-covered"}


@pytest.mark.parametrize("space", ["free", "grid"])
def test_the_front_runs_from_the_straight_line_to_the_best_cover(space):
    result = geo_radar.path(waypoints=sites(ENDS), **STUDY, space=space, cell_km=0.25, max_routes=8)
    routes, summary = result.layers["routes"], result.summary
    assert [aim["key"] for aim in summary["objectives"]] == ["distance_km", "uncovered_km"]
    assert (np.diff(routes[["distance_km", "uncovered_km"]], axis=0) * (1, -1) > 0).all()
    assert routes.loc[0, ["distance_km", "uncovered_km", "longest_gap_km"]].tolist() == pytest.approx(
        [10] * 3
    )
    for route in routes.itertuples():
        distance_km, seen_km = integral(route.geometry, routes.crs, [(*lonlat(RADAR)[0], 5, 5.5)])
        own = (
            (route.uncovered_km, route.exposure_km)
            if space == "free"
            else (route.line_uncovered_km, route.line_exposure_km)
        )
        assert own == pytest.approx((distance_km - seen_km, seen_km), abs=2e-3)
    # At best it heads straight for the radar, and leaves straight from it.
    away_km, tolerance = np.hypot(5, 6), 0.005 if space == "free" else 0.09
    assert routes["uncovered_km"].iloc[-1] == pytest.approx(2 * (away_km - 0.5 / np.log(1.1)), rel=tolerance)
    assert routes["longest_gap_km"].iloc[-1] == pytest.approx(away_km - np.sqrt(27.5), rel=tolerance + 0.02)
    assert "out of cover" in summary["headline"] and "longest gap" in summary["headline"]


def test_limits_questions_and_every_search_serve_it(tmp_path):
    study = STUDY | {"waypoints": sites([*ENDS, (0, 9000)], prize=[0, 2, 3]), "space": "grid", "cell_km": 0.5}
    front = geo_radar.tour(**study).summary["solutions"]
    middle = front[len(front) // 2]
    one = geo_radar.tour(**study, max_exposure_km=middle["uncovered_km"])
    assert (one.summary["distance_km"], one.summary["status"]) == (middle["distance_km"], "optimal")
    assert "Longest gap" in (one.write(tmp_path / "one") / "report.html").read_text(encoding="utf-8")

    def ask(question):
        assert question["objectives"][1]["key"] == "uncovered_km" and "out of cover" in question["text"]
        return decision_maker(lambda distance_km, seen_km: distance_km - seen_km)(question)

    assert (
        geo_radar.tour(**study, interactive=True, ask=ask).summary["uncovered_km"]
        == front[-1]["uncovered_km"]
    )
    near = geo_radar.tour(
        **study, method="frea", reference=[middle["distance_km"], middle["uncovered_km"]], generations=20
    )
    assert near.summary["uncovered_km"] == pytest.approx(middle["uncovered_km"], rel=0.03)
    mission = geo_radar.orienteer(
        **study, round_trip=True, max_exposure_km=front[-1]["uncovered_km"] - 0.01
    ).summary
    assert mission["prize"] == 3 and mission["objectives"][2]["key"] == "uncovered_km"


def test_full_cover_is_optimal_and_a_table_serves_too():
    summary = geo_radar.path(waypoints=sites([(-1000, 5000), (1000, 5000)]), **STUDY).summary
    assert (summary["uncovered_km"], summary["longest_gap_km"], summary["status"]) == (0, 0, "optimal")
    legs = pd.DataFrame({"from": "A", "to": "B", "distance_km": [10, 12, 13], "exposure_km": [2, 11, 3]})
    solutions = geo_radar.tour(legs=legs, end="B", goal="stay-covered").summary["solutions"]
    assert [(one["uncovered_km"], one["exposure_km"]) for one in solutions] == [(8, 2), (1, 11)]


def test_what_is_unknown_is_no_cover(tmp_path):
    heights = np.zeros((141, 141))
    heights[40:43] = np.nan
    study = STUDY | {
        "waypoints": sites([(-500, 2000), (500, 2000)]),
        "max_distance_km": 1.0001,
        "altitude_m": 200,
    }
    summary = geo_radar.path(**study, dem=write_dem(tmp_path / "dem.tif", heights)).summary
    assert summary["uncovered_km"] == pytest.approx(1, abs=1e-3)
    assert any("hide the aircraft" in warning for warning in summary["warnings"])
