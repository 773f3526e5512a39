import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyogrio
import pytest

import geo_radar
from geo_radar import InfeasibleError, InputError
from tests.landscapes import sites
from tests.tools.routes.flights import RADII
from tests.tools.routes.missions import classic_instances, exactly, random_case

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def legs(*rows):
    return pd.DataFrame(rows, columns=["from", "to", "distance_km", "exposure_km"])


def mission(**changes):
    """From S by A to E. A is worth more from 2 h on."""
    waypoints = pd.DataFrame(
        {"id": list("SAE"), "prize_1": [0, 1, 0], "prize_2": [0, 5, 0], "exposure_km": [0, 3, 0]}
    )
    ways = legs(("S", "A", 100, 1), ("E", "A", 100, 2), ("S", "E", 150, 40))
    return {"waypoints": waypoints, "legs": ways, "speed_kmh": 100, "period_starts_h": [0, 2]} | changes


def best(**options):
    return geo_radar.orienteer(**options).summary["solutions"][0]


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 5, 7, 12])
def test_the_answer_equals_brute_force_and_follows_from_the_inputs(seed):
    case = random_case(seed, size=6)
    if not (outcomes := case.outcomes()):
        with pytest.raises(InfeasibleError):
            geo_radar.orienteer(**case.options())
        return
    summary = geo_radar.orienteer(**case.options()).summary
    (one,), clock_h, prize, exposure_km = summary["solutions"], 0, 0, 0
    assert [(leg["from"], leg["to"]) for leg in one["legs"]] == list(pairwise(one["order"]))
    for leg in one["legs"]:
        tail, head = int(leg["from"]), int(leg["to"])
        assert [leg["distance_km"], leg["exposure_km"]] in case.legs[
            min(tail, head), max(tail, head)
        ].tolist()
        clock_h += exactly(leg["distance_km"]) / exactly(case.speed_kmh) + exactly(leg["wait_h"])
        prize, exposure_km = (
            prize + case.prize(head, clock_h),
            exposure_km + leg["exposure_km"] + case.exposure_km[head],
        )
        clock_h += exactly(case.dwell_h[head])
    reported = pytest.approx((-one["prize"], one["duration_h"], one["exposure_km"]), abs=1e-6)
    assert (float(-prize), float(clock_h), exposure_km) == reported
    assert tuple(map(float, min(outcomes))) == reported
    assert (summary["status"], summary["bound"]) == ("optimal", pytest.approx(one["prize"], rel=2e-6))


def test_a_dominated_leg_wins_if_it_arrives_as_a_better_period_starts():
    ways = mission()["legs"]
    assert best(**mission(legs=pd.concat([ways, legs(("A", "S", 199.99, 9))])))["prize"] == 1
    one = best(
        **mission(legs=pd.concat([ways, legs(("A", "S", 200, 9))]), max_duration_h=3, max_exposure_km=14)
    )
    assert (one["prize"], one["duration_h"], one["distance_km"], one["exposure_km"]) == (5, 3, 300, 14)


def test_waiting_dwelling_and_linear_prizes():
    result = geo_radar.orienteer(**mission(waiting=True, dwell_h=0.25))
    visit = result.layers["visits"].iloc[0]
    assert list(visit[["waypoint", "arrival_h", "wait_h", "departure_h", "prize", "exposure_km"]]) == [
        "A",
        1,
        1,
        2.25,
        5,
        3,
    ]
    assert (result.summary["duration_h"], result.summary["distance_km"]) == (3.25, 200)
    assert best(**mission(prize_shape="linear"))["prize"] == 3


def test_limits_that_no_route_meets_name_the_least_possible():
    with pytest.raises(InfeasibleError, match=r"duration possible is 1\.5 h .*exposure possible is 6 km"):
        geo_radar.orienteer(**mission(max_duration_h=1.9, max_exposure_km=39))
    waypoints = mission()["waypoints"].assign(required=["", "Yes", ""])
    with pytest.raises(InfeasibleError, match=r"required waypoints.*duration possible is 2 h"):
        geo_radar.orienteer(**mission(waypoints=waypoints, max_duration_h=1.9))
    with pytest.raises(InfeasibleError, match="at most once"):
        geo_radar.orienteer(**mission(waypoints=waypoints, legs=legs(("S", "A", 1, 0), ("S", "E", 1, 0))))


def test_the_least_duration_in_the_message_works_as_a_limit():
    options = mission(speed_kmh=70, end="S")
    with pytest.raises(InfeasibleError) as refusal:
        geo_radar.orienteer(**options, max_duration_h=1)
    least_h = float(re.search(r"is ([\d.]+) h", str(refusal.value))[1])
    assert best(**options, max_duration_h=least_h)["order"] == ["S", "A", "S"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"period_starts_h": [0, 2, 4]}, "gives 3 periods"),
        ({"period_starts_h": None}, "gives 1 period"),
        ({"period_starts_h": [2, 1]}, "rise from 0"),
        ({"waypoints": mission()["waypoints"].assign(prize_2=[0, -1, 0])}, "feature 'A'.*prize_2 is -1"),
        ({"waypoints": mission()["waypoints"].assign(required=["", "perhaps", ""])}, "required is 'perhaps'"),
        ({"speed_kmh": 0}, "speed_kmh"),
        ({"end": "Z"}, "no waypoint's id"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        geo_radar.orienteer(**mission(**changes))


def test_assumptions_are_warned_of(command, tmp_path):
    mission()["legs"].to_csv(tmp_path / "legs.csv", index=False)
    summary = command("orienteer", legs=tmp_path / "legs.csv").summary
    ending, speed, prizes = summary["warnings"]
    assert summary["prize"] == 1 and "100 km/h is assumed" in speed and "counts as 1" in prizes
    assert "ends at the last waypoint, 'E'" in ending and "round_trip" in ending


def test_a_front_is_saved_for_the_panel(tmp_path):
    case = replace(random_case(8, size=5), max_km=np.inf)
    options = case.options()
    options["waypoints"] = sites([(1000 * row, 300 * row**2) for row in range(5)]).assign(
        **options["waypoints"]
    )
    result = geo_radar.orienteer(**options, front=True)
    solutions, folder = result.summary["solutions"], result.write(tmp_path / "front")
    assert [one["key"] for one in result.summary["objectives"]] == ["prize", "duration_h", "exposure_km"]
    assert result.summary["status"] == "optimal" and len(solutions) > 2
    assert [one["prize"] for one in solutions] == sorted((one["prize"] for one in solutions), reverse=True)
    for name in ("routes", "legs", "visits"):
        stored = pyogrio.read_dataframe(folder / "result.gpkg", layer=name)
        assert set(stored["solution"]) == {one["id"] for one in solutions}
    assert "Arrive (h)" in (folder / "report.html").read_text(encoding="utf-8")


def test_round_a_radar_the_limits_hold_and_the_bound_covers_every_path():
    waypoints = sites([(0, 0), (10_000, 0), (20_000, 0)]).assign(prize=[0, 4, 0])
    options = {"waypoints": waypoints, "radars": sites([(5000, 500)]), "speed_kmh": 10, **RADII}
    roomy = geo_radar.orienteer(**options, max_duration_h=2.05, max_exposure_km=3).summary
    assert (roomy["prize"], roomy["bound"], roomy["status"]) == (4, 4, "optimal")
    assert 2.9 < roomy["exposure_km"] <= 3 and 2 < roomy["duration_h"] <= 2.05
    with pytest.raises(InfeasibleError, match=r"No route .* was found"):
        geo_radar.orienteer(**options, max_duration_h=2.001, max_exposure_km=0)


def test_a_cancel_keeps_the_best_route_so_far():
    random = np.random.default_rng(1)
    waypoints = sites(random.random((25, 2)) * 1e5).assign(prize=[0, *random.integers(1, 9, 23), 0])
    summary = geo_radar.orienteer(
        waypoints=waypoints, speed_kmh=100, max_duration_h=3, progress=lambda done, _: done <= 0.5
    ).summary
    assert summary["status"] == "feasible" and summary["bound"] > summary["prize"] > 0


def test_a_reference_case_from_its_study_file(command, shared):
    summary = command("orienteer", config=shared / "cases" / "orienteering-15" / "study.toml").summary
    assert (summary["status"], summary["prize"], summary["bound"]) == ("optimal", 56, 56)


def test_a_classic_instance_from_coordinates_alone(shared):
    _, rows, budget, optimum = list(classic_instances(shared, "Tsiligirides_1"))[4]
    waypoints = sites(rows[:, :2] * 1000).assign(prize=rows[:, 2])
    summary = geo_radar.orienteer(waypoints=waypoints, end="2", speed_kmh=1, max_duration_h=budget).summary
    assert (summary["status"], summary["prize"]) == ("optimal", optimum)


def test_a_round_trip_and_the_warning_without_it():
    waypoints = sites([(0, 0), (3000, 0), (3000, 4000)], id=["home", "mill", "far"])
    assert any(
        "'far', 5.0 km from the start" in text
        for text in geo_radar.orienteer(waypoints=waypoints).summary["warnings"]
    )
    summary = geo_radar.orienteer(waypoints=waypoints, round_trip=True).summary
    assert (summary["prize"], summary["distance_km"]) == pytest.approx((2, 12))
    assert not any("last waypoint" in text for text in summary["warnings"])
    with pytest.raises(InputError, match=r"round_trip.*'far'"):
        geo_radar.orienteer(waypoints=waypoints, round_trip=True, end="far")


def test_opening_hours_and_what_they_put_out_of_reach():
    def opening(**fields):
        return mission(
            waypoints=pd.DataFrame({"id": list("SAE"), "prize": [0, 4, 0], **fields}), period_starts_h=None
        )

    late = opening(open_h=[None, 1.5, None], close_h=[None, 1.5, None])
    summary = geo_radar.orienteer(**late).summary
    assert summary["prize"] == 0 and any("leaves out A" in text for text in summary["warnings"])
    one = best(**late, waiting=True)
    assert (one["prize"], one["legs"][0]["wait_h"], one["duration_h"]) == (4, 0.5, 2.5)
    assert best(**opening(close_h=[None, None, 1.9]))["order"] == ["S", "E"]
    with pytest.raises(InfeasibleError, match=r"close \(close_h\) before they can be reached: A"):
        geo_radar.orienteer(**opening(close_h=[None, 0.9, None], required=["", "yes", ""]))
    with pytest.raises(InputError, match=r"'A'.*close_h is 1, before its open_h of 2"):
        geo_radar.orienteer(**opening(open_h=[0, 2, 0], close_h=[9, 1, 9]))
    warnings = geo_radar.orienteer(**opening(), max_duration_h=1.9).summary["warnings"]
    assert "These waypoints are out of reach within max_duration_h 1.9: A." in warnings


def test_several_aircraft_each_get_a_line_a_track_and_a_timetable(tmp_path):
    waypoints = sites([(0, 0), (5000, 0), (5000, 1000), (-4000, 0), (0, -5000)], prize=[0, 3, 3, 5, 1])
    options = {"waypoints": waypoints, "round_trip": True, "speed_kmh": 10, "max_duration_h": 1.2}
    result = geo_radar.orienteer(**options, n_aircraft=2)
    summary, routes = result.summary, result.layers["routes"].sort_values("prize")
    assert (summary["prize"], summary["bound"], summary["status"]) == (11, 11, "optimal")
    assert routes["distance_km"].tolist() == pytest.approx([8, 6 + 26**0.5])
    assert routes.length.tolist() == pytest.approx(1000 * routes["distance_km"])
    assert (summary["distance_km"], summary["duration_h"]) == pytest.approx(
        (14 + 26**0.5, 0.6 + 26**0.5 / 10)
    )
    assert result.layers["visits"].groupby("aircraft")["prize"].sum().sort_values().tolist() == [5, 6]
    assert len(pyogrio.read_dataframe(result.write(tmp_path / "two") / "routes.gpx", layer="tracks")) == 2
    assert len(geo_radar.orienteer(**options, n_aircraft=9).layers["routes"]) <= 4
    front = geo_radar.orienteer(**options, n_aircraft=2, front=True).summary
    assert [aim["key"] for aim in front["objectives"]] == ["prize", "duration_h", "most_exposure_km"]
    assert [one["prize"] for one in front["solutions"]] == [11, 8, 5]
