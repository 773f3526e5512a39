import io
import json
import shutil
import zipfile
from itertools import combinations

import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely

import geo_radar
from geo_radar.errors import InfeasibleError, InputError
from tests.landscapes import PLANE, sites

# Daşdemir (2021), section 3.5.1.
RADARS_KM = np.array([(5, 12), (9, 5), (12, 16), (16, 8)])
INNER_KM, OUTER_KM = 1.22746, 2.91076
FIVE = {
    "waypoints": sites(np.array([(3, 17), (10, 9), (6, 1), (15, 3), (16, 14)]) * 1000),
    "radars": sites(RADARS_KM * 1000),
    "inner_km": INNER_KM,
    "outer_km": OUTER_KM,
}
PRIZES = {"a": (0, 0, 0), "b": (1, 2, 9), "c": (5, 1, 1), "d": (1, 6, 2), "e": (3, 3, 7)}


def figures(summary):
    signs = {aim["key"]: 1 if aim["sense"] == "min" else -1 for aim in summary["objectives"]}
    costs = np.array([[one[key] * sign for key, sign in signs.items()] for one in summary["solutions"]])
    assert (costs[:, None] <= costs).all(2).sum() == len(costs), "one solution dominates another"
    return costs


def nearest(summary, number=0):
    return summary["solutions"][summary["nearest"][number] - 1]


def again(summary, **changes):
    """What the earlier run was given, with the defaults."""
    return {name: value for name, value in (summary["parameters"] | changes).items() if value is not None}


@pytest.fixture(scope="module")
def five(tmp_path_factory):
    result = geo_radar.tour(**FIVE, method="frea", reference=[[56, 2], [52, 10]])
    return result, result.write(tmp_path_factory.mktemp("five") / "out")


@pytest.fixture
def tabled(tmp_path):
    random = np.random.default_rng(1)
    rows = [
        (a, b, km + 20 * way, (2 - way) * exposure)
        for a, b in combinations(PRIZES, 2)
        for km, exposure in [random.integers((50, 1), (150, 20))]
        for way in range(3)
    ]
    pd.DataFrame(rows, columns=["from", "to", "distance_km", "exposure_km"]).to_csv(
        tmp_path / "legs.csv", index=False
    )
    prizes = pd.DataFrame(PRIZES, ["prize_1", "prize_2", "prize_3"]).T
    prizes.to_csv(tmp_path / "waypoints.csv", index_label="id")
    files = {name: tmp_path / f"{name}.csv" for name in ("legs", "waypoints")}
    return {**files, "method": "frea", "period_starts_h": [0, 2, 4], "generations": 20}


def test_the_published_five_targets(five):
    summary = five[0].summary
    assert (summary["status"], summary["resumable"], summary["warnings"]) == ("feasible", True, [])
    assert (summary["references"], summary["chosen"]) == ([[56, 2], [52, 10]], summary["nearest"][0])
    costs = figures(summary)
    # Table 3.2. Its legs are arcs, which free lines can only beat.
    for distance_km, exposure_km in ((54.896, 1.867), (53.283, 9.823)):
        assert np.interp(distance_km, *costs.T) < exposure_km + 0.01 * np.ptp(costs[:, 1])
    assert costs[-1].tolist() == pytest.approx([55.58, 0], abs=0.01)


def test_each_line_has_the_figures_that_are_listed(five):
    for _, route in five[0].layers["routes"].to_crs(PLANE).iloc[::9].iterrows():
        points = shapely.get_coordinates(route.geometry.segmentize(5)) / 1000
        steps_km = np.hypot(*np.diff(points, axis=0).T)
        away_km = np.linalg.norm((points[1:] + points[:-1])[:, None] / 2 - RADARS_KM, axis=2).min(1)
        seen = np.clip(np.log(OUTER_KM / away_km) / np.log(OUTER_KM / INNER_KM), 0, 1)
        assert (route.distance_km, route.exposure_km) == pytest.approx(
            (steps_km.sum(), seen @ steps_km), abs=2e-3
        )


def test_a_resumed_run_gathers_at_a_new_point(five):
    point = [54.1, 4.7]  # about on the front, far from the earlier points
    summary = geo_radar.tour(**FIVE, method="frea", resume=five[1], reference=point, generations=20).summary
    costs = figures(summary)
    away = np.hypot(*((costs - point) / np.ptp(costs, axis=0)).T)
    assert away.min() < 0.005
    assert (away < 0.1).sum() >= 50
    assert (summary["generations"], summary["references"]) == (180, [point])


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"outer_km": 3}, r"outer_km \(was 2.91076, is 3.0\)"),
        ({"radars": sites(RADARS_KM * 1000 + 1)}, "radars"),
        ({"radars": FIVE["radars"].assign(outer_km=2.5)}, "radars"),
        ({"waypoints": FIVE["waypoints"].iloc[:4]}, "waypoints"),
        ({"start": "2"}, "start or end"),
    ],
)
def test_changed_inputs_are_named(five, change, named):
    with pytest.raises(InputError, match=f"cannot be resumed.*{named}"):
        geo_radar.tour(**FIVE | change, method="frea", resume=five[1])


def test_prizes_are_those_of_the_arrival_times(command, tabled):
    run = command("tour", **tabled, reference="450,50,25;600,0,10", dwell_h=0.25)
    summary, visits = run.summary, pyogrio.read_dataframe(run.out / "result.gpkg", layer="visits")
    assert [aim["key"] for aim in summary["objectives"]] == ["distance_km", "exposure_km", "prize"]
    assert summary["references"] == [[450, 50, 25], [600, 0, 10]]
    assert np.ptp(figures(summary)[:, 2]) > 5
    for one in summary["solutions"]:
        hours = np.cumsum([leg["distance_km"] for leg in one["legs"]]) / 100 + 0.25 * np.arange(5)
        worth = [
            PRIZES[stop][min(int(hour // 2), 2)] for stop, hour in zip(one["order"][1:], hours, strict=True)
        ]
        own = visits[visits["solution"] == one["id"]]
        assert own["arrival_h"].tolist() == pytest.approx(hours)
        assert (own["prize"].tolist(), one["prize"]) == (worth, sum(worth))
    assert nearest(summary, 0)["prize"] > nearest(summary, 1)["prize"]


def test_a_run_continues_into_its_own_folder_and_with_another_number_of_objectives(command, tabled):
    first = command("tour", **tabled, reference="450,50")
    assert "no objective" in first.summary["warnings"][0]
    for count, point in enumerate(([450, 50, 25], None, [500, 10]), 2):
        given = again(first.summary, resume=first.out, reference=point, overwrite=True)
        summary = command(
            "tour", out=first.out, **{name: value for name, value in given.items() if value}
        ).summary
        assert summary["generations"] == 20 * count
        assert summary["references"] == [point or [450, 50, 25]]
        assert figures(summary).shape[1] == len(summary["references"][0])


def test_a_seed_gives_one_result(command, tabled):
    first, second = (command("tour", **tabled, workers=workers, seed=3) for workers in (1, 2))
    assert first.summary["solutions"] == second.summary["solutions"]
    assert (first.out / "run.npz").read_bytes() == (second.out / "run.npz").read_bytes()
    assert first.summary["references"] == [(figures(first.summary).min(0) * (1, 1, -1)).tolist()]


def test_over_terrain_the_summary_repeats_the_run_and_other_heights_are_refused(cumberland, tmp_path):
    """At 20 m the default clearance gives way, which a clearance that is set does not."""
    dem = shutil.copy(cumberland / "dem.tif", tmp_path)
    study = {
        "config": cumberland / "routes.toml",
        "dem": dem,
        "space": "grid",
        "cell_km": 1.5,
        "altitude_m": 20,
    }
    first = geo_radar.tour(**study, method="frea", generations=5, max_routes=6)
    given = again(first.summary, resume=first.write(tmp_path / "out"), reference=[100, 3])
    summary = geo_radar.tour(**given).summary
    assert (summary["generations"], len(figures(summary)) <= 6) == (10, True)
    with rasterio.open(dem, "r+", IGNORE_COG_LAYOUT_BREAK="YES") as file:
        file.write(file.read(1) + 1, 1)
    with pytest.raises(InputError, match=r"changed since: dem"):
        geo_radar.tour(**given)


def test_changed_tables_leave_the_earlier_result_whole(command, tabled):
    first = command("tour", **tabled)
    before = first.summary
    for name, old, new, named in (("legs", ",0\n", ",0.5\n", "legs"), ("waypoints", "b,1", "b,4", "prizes")):
        tabled[name].write_text(tabled[name].read_text().replace(old, new, 1))
        run = command("tour", **tabled, resume=first.out, out=first.out, overwrite=True)
        assert (run.status, f"changed since: {named}" in run.stderr, first.summary) == (2, True, before)


def test_a_missing_damaged_or_later_saved_run_is_refused(command, tabled, tmp_path):
    command("tour", **tabled, resume=tmp_path).refused("holds no saved run")
    path = command("tour", **tabled).out / "run.npz"
    whole = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    np.save(objects := io.BytesIO(), np.array([{}]), allow_pickle=True)
    np.save(strangers := io.BytesIO(), np.full((3, 11), 10**6))
    for name, content, words in (
        ("header.json", json.dumps({"format_version": 2}), "Upgrade"),
        ("header.json", json.dumps({"format_version": 1}), "damaged"),
        ("archive.npy", objects.getvalue(), "damaged"),
        ("archive.npy", strangers.getvalue(), "damaged"),
    ):
        with zipfile.ZipFile(path, "w") as archive:
            for entry in (entries | {name: content}).items():
                archive.writestr(*entry)
        command("tour", **tabled, resume=path.parent).refused(words, "run.npz")
    path.write_bytes(whole[: len(whole) // 2])
    command("tour", **tabled, resume=path.parent).refused("damaged")


@pytest.mark.parametrize(
    ("reference", "words"),
    [
        ("5", "every point"),
        ("1,2;1,2,3", "every point"),
        ("1,nan", "finite"),
        ("1,1e200", "at most"),
        ("1,2,3", "have none"),
    ],
)
def test_bad_reference_points(command, tabled, reference, words):
    command("tour", legs=tabled["legs"], method="frea", reference=reference).refused("reference", words)


def test_options_of_the_other_method_are_not_ignored_in_silence(command, tabled, tmp_path):
    legs = {"legs": tabled["legs"]}
    assert "not used" in command("tour", **legs, reference="1,2").summary["warnings"][0]
    command("tour", **legs, resume=tmp_path).refused("Set method to frea")
    ours, exact = (
        command("tour", **legs, method=method, max_distance_km=560).summary for method in ("frea", "exact")
    )
    assert (ours["solutions"], "instead of frea" in ours["warnings"][0]) == (exact["solutions"], True)


@pytest.mark.filterwarnings("ignore:The time limit")
def test_a_time_limit_or_a_cancel_leaves_a_run_to_resume(tabled, tmp_path):
    endless = tabled | {"generations": 10**6}
    late = geo_radar.tour(**endless, time_limit_s=1e-6).summary
    assert (late["generations"], "time limit" in late["warnings"][0]) == (1, True)
    stopped = geo_radar.tour(**endless, progress=lambda fraction, _: fraction < 0.050002)
    assert "cancelled" in stopped.summary["proof"]
    resumed = geo_radar.tour(**tabled, resume=stopped.write(tmp_path / "out"))
    assert resumed.summary["generations"] == stopped.summary["generations"] + 20


def test_limits_bound_the_search(command, tabled):
    costs = figures(command("tour", **tabled).summary)
    most_km, most_exposure_km = np.quantile(costs[:, :2], 0.7, axis=0)
    run = command("tour", **tabled, max_distance_km=most_km, max_exposure_km=most_exposure_km)
    within = figures(run.summary)
    assert (len(within) > 1, (within[:, :2] <= (most_km, most_exposure_km)).all()) == (True, True)
    command("tour", **tabled, resume=run.out).refused("max_distance_km (was")
    command("tour", **tabled, max_distance_km=100).refused("No route was found", f"{costs[0, 0]:.4f} km long")


def test_limits_that_only_one_tour_meets(command, tabled):
    for one in command("tour", legs=tabled["legs"]).summary["solutions"][1::3]:
        limits = {"max_distance_km": one["distance_km"], "max_exposure_km": one["exposure_km"]}
        found = figures(command("tour", **tabled | {"generations": 2}, **limits, reference="0,0").summary)
        assert found.tolist() == [list(limits.values())]


def test_few_legs():
    names = np.random.default_rng(0).permutation(14).tolist()
    ring = pd.DataFrame({"from": names, "to": np.roll(names, 1), "distance_km": 1.0, "exposure_km": 0.0})
    waypoints = pd.DataFrame({"id": range(14)})
    assert figures(
        geo_radar.tour(legs=ring, waypoints=waypoints, method="frea", generations=3).summary
    ).tolist() == [[14, 0]]
    with pytest.raises(InfeasibleError, match="allow no tour"):
        geo_radar.tour(legs=ring.iloc[1:], waypoints=waypoints, method="frea")
