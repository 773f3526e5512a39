"""The live engine's answers, beside the tools' results and closed forms."""

import json
import os
import warnings

import numpy as np
import pandas as pd
import pytest
from affine import Affine
from pyproj import Transformer

import geo_radar
from geo_radar.errors import InputError
from geo_radar.live import cover, ground
from geo_radar.live.answers import answerers
from geo_radar.runtime.progress import Progress
from tests.landscapes import PLANE, DenseProfiles, hills, write_dem
from tests.live.client import pixels

TO_LONLAT = Transformer.from_crs(PLANE, "EPSG:4326", always_xy=True)


def site(name, x, y, **fields):
    lon, lat = TO_LONLAT.transform(x, y)
    return {"id": name, "lon": lon, "lat": lat, **fields}


@pytest.fixture
def ask():
    answers = answerers()

    def asked(kind, dem=None, **request):
        answer = answers[kind]({"options": {"dem": str(dem)}, **request}, Progress())
        return json.loads(json.dumps(answer, allow_nan=False))

    return asked


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """20 km of hills, with a void in the north-east."""
    heights = hills(3, relief_m=500)
    heights[40:46, 150:156] = np.nan
    return write_dem(tmp_path_factory.mktemp("rough") / "dem.tif", heights)


def as_number(safe_tip_m):
    """A result's files have a blank for infinity."""
    return np.nan if safe_tip_m in (None, "inf") else safe_tip_m


@pytest.mark.parametrize("most_held_cells", [10**8, 9000])
def test_verdicts_and_safe_tips_are_those_of_impact(ask, rough, monkeypatch, most_held_cells):
    monkeypatch.setattr(ground, "MAX_HELD_CELLS", most_held_cells)
    random = np.random.default_rng(1)
    radars = [
        site("A", -6000, -5000, mast_m=25, range_km=16),
        site("B", 3000, 1000, antenna_m=520, range_km=8, frequency_mhz=5600),
        site("C", -2000, 6000, range_km=9, sector_start_deg=90, sector_end_deg=200, min_elevation_deg=0.5),
    ]
    places, tips_m = random.uniform(-9500, 9500, (80, 2)), random.uniform(10, 300, 80)
    turbines = [site(f"T{n}", *place, tip_m=tips_m[n]) for n, place in enumerate(places)]
    turbines += [site("behind the void", 5800, 6200, tip_m=30), site("far", 9800, 9800, tip_m=30)]
    answer = ask("sight", rough, radars=radars, turbines=turbines)
    with warnings.catch_warnings(action="ignore"):
        layers = geo_radar.impact(
            dem=rough, radars=pd.DataFrame(radars), turbines=pd.DataFrame(turbines), cell_km=5
        ).layers
    found = answer["turbines"]
    assert [one["verdict"] for one in found] == list(layers["turbines"]["verdict"])
    assert len({one["verdict"] for one in found}) == 5
    tips_m = [as_number(one["safe_tip_m"]) for one in found]
    np.testing.assert_array_equal(tips_m, layers["turbines"]["safe_tip_m"])
    lines = {(line["radar"], one["id"]): line for one in found for line in one["lines"]}
    for row in layers["sightlines"].itertuples():
        line = lines.pop((row.radar, row.turbine))
        assert line["verdict"] == row.verdict
        np.testing.assert_array_equal(as_number(line["safe_tip_m"]), row.safe_tip_m)
        np.testing.assert_allclose(as_number(line["diffraction_db"]), row.diffraction_db, atol=0.06)
    assert {line["verdict"] for line in lines.values()} == {"out of range"}


def test_what_has_no_terrain_is_said_plainly_and_never_hidden(ask, rough):
    radars = [site("on", 3000, 3000), site("off", -30_000, 0), site("in the void", 5250, 5750)]
    places = {"off": (15_000, 0), "void": (5250, 5750), "behind": (7500, 8500)}
    turbines = [site(name, *place, tip_m=1) for name, place in places.items()]
    answer = ask("sight", rough, radars=radars, turbines=turbines, profiles="behind")
    problems = [one["problem"] for one in answer["radars"]]
    assert problems[:2] == ["", "the radar is off the DEM"] and problems[2].startswith(
        "the radar is on a void"
    )
    off, void, behind = answer["turbines"]
    assert off["problem"] == "the turbine is off the DEM" and "turbine is on a void" in void["problem"]
    for one in off, void, behind:
        assert {one["verdict"], *(line["verdict"] for line in one["lines"])} == {"not assessed"}
        assert one["safe_tip_m"] is None
    line = behind["lines"][0]
    assert "terrain is missing from 3." in line["reason"] and "a void" in line["reason"]
    missing = [height is None for height in line["profile"]["terrain_m"]]
    assert 15 < sum(missing) < 35 and not missing[-1]
    assert set(line["profile"]["floor_m"][missing.index(True) :]) == {None}


def test_a_turbine_off_the_dem_is_not_hidden_by_a_sector(ask, rough):
    radars = [site("west", 0, 0, sector_start_deg=200, sector_end_deg=300)]
    (answer,) = ask("sight", rough, radars=radars, turbines=[site("T", 15_000, 0, tip_m=99)])["turbines"]
    assert (answer["verdict"], answer["safe_tip_m"]) == ("not assessed", None)


def test_the_profile_over_one_ridge_follows_the_closed_forms(ask, tmp_path):
    heights = np.zeros((21, 601))
    heights[:, 247] = 300  # narrower than a step of the profile
    dem = write_dem(tmp_path / "ridge.tif", heights)
    request = {"radars": [site("R", -25_000, 0, mast_m=20)], "turbines": [site("T", 25_000, 0, tip_m=150)]}
    (line,) = ask("sight", dem, **request, profiles="T")["turbines"][0]["lines"]
    profile = {name: np.array(values) for name, values in line["profile"].items()}
    length_m, crest_m, curve = 50_000, 19_700, 0.5 / (4 / 3 * 6_371_000)
    assert profile["terrain_m"].max() == pytest.approx(300, abs=0.2) and profile["terrain_m"][-1] == 0
    assert profile["ray_m"][[0, 100, -1]] == pytest.approx([20, 85 - curve * 25_000**2, 150], abs=0.2)
    assert profile["fresnel_m"][100] == pytest.approx(np.sqrt(0.0999 * length_m / 4), abs=0.1)
    floor_m = 20 + (280 / crest_m - curve * crest_m) * length_m + curve * length_m**2
    assert profile["floor_m"][-1] == pytest.approx(floor_m, abs=0.5)
    assert line["clearance_m"] == pytest.approx(150 - floor_m, abs=0.5)


@pytest.mark.parametrize("crs", ["EPSG:3857", "EPSG:4326"])
def test_the_cover_of_a_rotated_view_agrees_with_brute_force(ask, rough, crs):
    radar, shape = site("R", -3000, -2000, mast_m=40, range_km=7), (200, 300)
    to_view = Transformer.from_crs(PLANE, crs, always_xy=True)
    (x, y), (east, _) = to_view.transform(-3000, -2000), to_view.transform(-2930, -2000)
    transform = Affine.translation(x, y) @ Affine.rotation(25) @ Affine.scale(east - x, x - east)
    transform @= Affine.translation(-110, -120)
    view = {"crs": crs, "transform": list(transform[:6]), "shape": shape}
    classes = pixels(ask("cover", rough, radars=[radar], radar=0, tip_m=120, view=view), shape)
    rows, columns = np.random.default_rng(0).integers(0, shape, (500, 2)).T
    lon, lat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(
        *(transform @ (columns + 0.5, rows + 0.5))
    )
    dense, place = DenseProfiles(rough), (radar["lon"], radar["lat"])
    floor_m, distance_m = dense.floor(place, dense.ground(*place)[0] + 40, lon, lat, 1500)
    over_m, found = floor_m - dense.ground(lon, lat), classes[rows, columns]
    near = distance_m < 6950
    assert (found[distance_m > 7050] == cover.NOT_LOOKED_AT).all()
    for kind, sure in (
        (cover.OUT_OF_SIGHT, over_m > 123),
        (cover.TIP_IN_SIGHT, (over_m > 3) & (over_m < 117)),
    ):
        assert (near & sure).sum() > 20 and (found[near & sure] == kind).all()
    assert (found[near & (over_m < 1e-3)] == cover.GROUND_IN_SIGHT).mean() > 0.9


def test_the_cover_and_the_relief_mark_what_is_unknown(ask, rough):
    shape = (300, 300)
    view = {"crs": PLANE, "transform": [100, 0, -15_000, 0, -100, 15_000], "shape": shape}
    request = {"radars": [site("R", 3000, 3000, range_km=11)], "radar": 0, "tip_m": 100, "view": view}
    classes, shade = (pixels(ask(kind, rough, **request), shape) for kind in ("cover", "relief"))
    void, behind, off_dem, plain = (92, 202), (65, 225), (120, 270), (150, 150)
    assert [classes[at] == cover.UNKNOWN for at in (void, behind, off_dem, plain)] == [True] * 3 + [False]
    assert [shade[at] > 0 for at in (void, behind, off_dem, plain)] == [False, True, False, True]
    elsewhere = {**view, "transform": [100, 0, 900_000, 0, -100, 0]}
    assert not pixels(ask("cover", rough, **{**request, "view": elsewhere}), shape).any()


def test_a_view_of_the_whole_world_shows_the_cover_in_its_place(ask, rough):
    radar = site("R", 0, 0, range_km=200)
    view = {"crs": "EPSG:4326", "transform": [0.5, 0, -200, 0, -0.5, 120], "shape": (480, 800)}
    rows, columns = pixels(
        ask("cover", rough, radars=[radar], radar=0, tip_m=9, view=view), (480, 800)
    ).nonzero()
    assert (columns.mean() / 2 - 200, 120 - rows.mean() / 2) == pytest.approx(
        (radar["lon"], radar["lat"]), abs=0.5
    )


def test_a_dem_that_is_written_again_is_read_again(ask, tmp_path):
    request = {"radars": [site("R", -900, 0)], "turbines": [site("T", 900, 0, tip_m=50)]}
    verdicts = []
    for ridge_m in (0, 400):
        heights = np.zeros((21, 21))
        heights[:, 9:12] = ridge_m
        write_dem(tmp_path / "draft.tif", heights).replace(tmp_path / "dem.tif")
        os.utime(tmp_path / "dem.tif", (ridge_m, ridge_m))
        verdicts.append(ask("sight", tmp_path / "dem.tif", **request)["turbines"][0]["verdict"])
    assert verdicts == ["visible", "hidden"]


@pytest.mark.parametrize(
    ("attributes", "role", "fields"),
    [
        (
            {"Name": "Hill", "MAST": "25 m", "frequency": 5.6, "lat": "north of town"},
            "radars",
            {"id": "Hill", "mast_m": 25, "frequency_mhz": 5600},
        ),
        (
            {"case_id": 7, "t_hh": 80, "t_rd": 90, "p_name": "Ridge"},
            "turbines",
            {"id": "7", "farm": "Ridge", "tip_m": 125, "hub_m": 80, "rotor_m": 90},
        ),
        ({"owner": "nobody"}, None, {}),
        ({}, None, {}),
    ],
)
def test_a_feature_is_read_as_the_tools_read_it_and_tells_its_own_kind(ask, attributes, role, fields):
    for asked in ("radars", "turbines"):
        answer = ask("read", role=asked, attributes=attributes)
        assert (answer["role"], answer["fields"]) == (role or asked, fields)


def test_a_feature_with_an_impossible_value_is_refused(ask):
    with pytest.raises(InputError, match=r"^range_km is -5"):
        ask("read", role="radars", attributes={"range_km": -5})
