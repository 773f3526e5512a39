"""simulate and place-simulated with the built-in simulator: closed forms on a plain, brute force in hills."""

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import geo_radar
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool
from geo_radar.tools.simulation.built_in import BuiltIn
from geo_radar.tools.simulation.inputs import read_study
from geo_radar.tools.simulation.regions import build_regions
from geo_radar.tools.simulation.solver.bound import Bound
from geo_radar.tools.simulation.views import build_views
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, hills, sites, value_at, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
SNR_AT_RANGE = np.log(1e-6) / np.log(0.8) - 1


def zones(*boxes, **fields):
    return geopandas.GeoDataFrame(fields, geometry=[shapely.box(*box) for box in boxes], crs=PLANE)


def at(result, name, x, y, band=1):
    return value_at(result.rasters[name].path, x, y, band)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """One radar, and a row of cells due east of it at 200 m."""
    return {
        "dem": write_dem(tmp_path_factory.mktemp("plain") / "dem.tif", np.zeros((60, 400)), cell=500.0),
        "radars": sites([(500, 500)], id=["R"]),
        "requirements": zones((1000, 0, 90_000, 1000), alt_min_m=[200], alt_max_m=[200]),
        **{
            "range_km": 40,
            "mast_m": 20,
            "cell_km": 1,
            "grid_crs": PLANE,
            "altitude_levels": 1,
            "cache": False,
        },
    }


def test_one_radar_over_a_plain_follows_the_closed_forms(plain):
    result = geo_radar.simulate(**plain, rcs_m2=2, scan_period_s=8)
    slant_m = np.hypot(np.arange(1, 90) * 1000.0, 180)
    pd = 1e-6 ** (1 / (1 + 2 * SNR_AT_RANGE * (40_000 / slant_m) ** 4))
    error_m = np.hypot(50, slant_m * np.radians(0.15)) / np.sqrt(pd)
    for km in (5, 40, 59):
        metrics = [at(result, name, 500 + 1000 * km, 500) for name in ("pd", "revisit", "accuracy")]
        assert metrics == pytest.approx([pd[km - 1], 8 / pd[km - 1], error_m[km - 1]], rel=1e-4)
    assert [at(result, name, 61_500, 500) for name in ("pd", "revisit", "quality")] == [0, np.inf, 0]
    value = np.interp(pd, [0.1, 0.7], [0, 1]) + np.interp(8 / pd, [10, 45], [1, 0])
    value = (value + np.interp(error_m, [200, 3000], [1, 0])) / 3
    assert result.summary["quality"] == pytest.approx(value[:59].sum() / 89, abs=value[59] / 89 + 1e-6)
    assert result.summary["quality"] == pytest.approx(np.nanmean(result.rasters["quality"].read()), abs=1e-6)


def test_the_horizon_and_a_ridge_mask(plain, tmp_path):
    horizon_km = (np.sqrt(2 * EFFECTIVE_RADIUS_M * 20) + np.sqrt(2 * EFFECTIVE_RADIUS_M * 200)) / 1000
    assert (geo_radar.simulate(**plain | {"range_km": 200}).rasters["pd"].read() > 0).sum() == int(horizon_km)
    heights = np.zeros((60, 400))
    heights[:, 220] = 500
    ridged = geo_radar.simulate(**plain | {"dem": write_dem(tmp_path / "ridge.tif", heights, cell=500.0)})
    assert at(ridged, "pd", 9500, 500) > 0.99
    assert at(ridged, "pd", 11_500, 500) == 0


def test_full_parameters_give_the_range(plain):
    terms = {"peak_power_kw": 25, "gain_db": 34, "frequency_mhz": 2800, "pulse_us": 1, "pulses": 16}
    result = geo_radar.simulate(**plain, **terms)
    signal = 25e3 * 16e-6 * 10**6.8 * (299.792458 / 2800) ** 2 / (4 * np.pi) ** 3 / np.hypot(40_000, 180) ** 4
    snr = signal / (1.380649e-23 * 290 * 10)
    assert at(result, "pd", 40_500, 500) == pytest.approx(1e-6 ** (1 / (1 + snr)), rel=1e-4)
    with pytest.raises(geo_radar.InputError, match="peak_power_kw but no gain_db"):
        geo_radar.simulate(**plain, peak_power_kw=25)


def test_one_turbines_clutter_and_shadow_by_hand(plain):
    turbine = sites([(10_500, 500)], farm=["F"], tip_m=[200.0], rotor_m=[100.0])
    result = geo_radar.simulate(**plain, turbines=turbine, turbine_rcs_m2=1, clutter_reach_km=5)

    def elevation_deg(distance_m, altitude_m):
        return np.degrees(np.arctan((altitude_m - 20) / distance_m - distance_m / (2 * EFFECTIVE_RADIUS_M)))

    def pd(km, sidelobe, passed):
        gain = 0.5 ** (2 * (2 * (elevation_deg(km * 1000, 200) - elevation_deg(10_000, 150)) / 3) ** 2)
        clutter = sidelobe * gain * SNR_AT_RANGE * (40_000 / np.hypot(10_000, 130)) ** 4
        return 1e-6 ** (
            1 / (1 + passed * SNR_AT_RANGE * (40_000 / np.hypot(km * 1000, 180)) ** 4 / (1 + clutter))
        )

    shadow = (1 - 8 / (10_000 * np.radians(2))) ** 2
    for km, sidelobe, passed in ((4, 0, 1), (8, 1e-4, 1), (13, 1e-4, shadow), (35, 0, shadow)):
        assert 1 - at(result, "pd", 500 + km * 1000, 500) == pytest.approx(
            1 - pd(km, sidelobe, passed), rel=0.01
        )
    assert at(result, "pd", 10_500, 500) < 0.01
    assert result.summary["farms"] == ["F"]
    assert result.summary["farm_loss"] == pytest.approx(
        geo_radar.simulate(**plain).summary["quality"] - result.summary["quality"]
    )


def test_a_farm_without_a_layout_is_the_thesiss_rectangle_and_a_hidden_one_is_harmless(plain):
    farms = sites([(20_500, 500), (-95_000, 500)], id=["Near", "Beyond the horizon"])
    result = geo_radar.simulate(**plain | {"range_km": 100}, farms=farms)
    near = result.layers["turbines"].query("farm == 'Near'")
    assert (len(near), set(near["tip_m"])) == (50, {300})
    assert np.ptp(near.get_coordinates(), axis=0).tolist() == pytest.approx([9 * 600, 4 * 600], abs=30)
    assert result.layers["adverse_regions"]["farm"].tolist() == ["Near"]


def test_walls_take_varhos_share_of_the_detections(plain):
    result = geo_radar.simulate(**plain, farms=sites([(20_500, 500)]), farm_model="walls")
    clear = geo_radar.simulate(**plain)
    assert at(result, "pd", 14_500, 500) / at(clear, "pd", 14_500, 500) == pytest.approx(
        1 - (0.5 - 0.2 * 6 / 30)
    )


def test_overlapping_requirements_each_count_by_their_priority(plain):
    both = zones(*[(1000, 0, 60_000, 1000)] * 2, id=["small", "big"], priority=[1, 2], rcs_m2=[0.05, 10])
    result = geo_radar.simulate(**plain | {"requirements": both})
    alone = [
        geo_radar.simulate(**plain | {"requirements": both[row : row + 1]}).summary["quality"]
        for row in (0, 1)
    ]
    assert result.layers["requirements"]["fulfilment"].tolist() == pytest.approx(alone)
    assert result.summary["quality"] == pytest.approx(0.75 * alone[0] + 0.25 * alone[1])
    assert result.rasters["quality"].bands[1:] == ("small", "big")
    assert [np.nanmean(result.rasters["quality"].read(band)) for band in (2, 3)] == pytest.approx(alone)
    assert any("alt_min_m = 1000" in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"requirements": zones((0, 0, 9000, 9000), pd_worst=[0.9], pd_best=[0.5])}, "pd_worst is 0.9"),
        ({"requirements": zones((0, 0, 9000, 9000), pd_best=[90])}, "pd_best is 90"),
        ({"requirements": zones((0, 0, 9000, 9000), revisit_best_s=[45])}, "Make revisit_best_s the lower"),
        ({"requirements": zones((0, 0, 9000, 9000), alt_min_m=[5000])}, "alt_min_m is 5000"),
        ({"requirements": zones((0, 0, 9000, 9000), (0, 0, 9000, 9000), priority=[1, None])}, "no priority"),
        ({"requirements": zones((0, 0, 100, 100))}, "centre of no 1 km cell"),
        ({"requirements": zones((0, 0, 9000, 30_000))}, "Terrain is missing.*missing_terrain"),
        ({"cell_km": 0.001}, "limit is.*cell_km"),
        ({"turbines": sites([(9000, 0)], tip_m=[-1])}, "no usable height.*--tip-m"),
        ({"turbines": sites([(9000, 0)], tip_m=[99]), "farms": sites([(8000, 0)])}, "names no farm"),
    ],
)
def test_bad_input_is_refused(plain, change, words):
    with pytest.raises(geo_radar.InputError, match=words):
        geo_radar.simulate(**plain | change)


@pytest.fixture(scope="module")
def hilly(tmp_path_factory):
    dem = write_dem(tmp_path_factory.mktemp("hills") / "dem.tif", hills(1, (121, 121), 250), cell=250.0)

    def study(seed, radars=5, farms=5):
        rng = np.random.default_rng(seed)
        boxes = (-12e3, -12e3, 2e3, 12e3), (-2e3, -12e3, 12e3, 12e3)
        levels = {"pd_best": [0.99, 0.8], "revisit_best_s": [2, 6], "accuracy_best_m": [20, 100]}
        return {
            "dem": dem,
            "radars": sites(
                rng.uniform(-12e3, 12e3, (radars, 2)),
                id=[f"R{at}" for at in range(radars)],
                range_km=rng.uniform(8, 20, radars),
                scan_period_s=rng.uniform(3, 12, radars),
            ),
            "farms": sites(rng.uniform(-12e3, 12e3, (farms, 2)), id=[f"F{at}" for at in range(farms)]),
            "requirements": zones(
                *boxes, priority=[1, 2], alt_min_m=[200, 300], alt_max_m=[600, 1500], **levels
            ),
            **{
                "farm_turbines": 8,
                "farm_height_m": 200,
                "cell_km": 1.5,
                "altitude_levels": 3,
                "cache": False,
            },
        }

    return study


@given(st.integers(0, 10**6), st.sampled_from(["turbines", "walls"]))
@settings(max_examples=10)
def test_the_bound_is_never_below_the_built_in_simulator(hilly, seed, farm_model):
    rng, job = np.random.default_rng(seed), Job(Progress(), Workers())
    options = hilly(seed) | {"farm_model": farm_model, "turbine_rcs_m2": 10 ** rng.uniform(0, 4)}
    study = read_study(resolve_options(get_tool("simulate"), options), job)
    views, open_sites = build_views(study, np.ones(10, bool), job, job.progress), rng.random(10) < 0.85
    model, plans = BuiltIn(study, views), (rng.random((60, 10)) < rng.random((60, 1))) | ~open_sites
    values = np.array([study.requirements.valuation.values(model.simulate(plan)) for plan in plans])
    for kind in ("3d", "2d", "wide"):
        bound = Bound(build_regions(study, views, open_sites, kind))
        for plan, own in zip(plans[:, open_sites], values, strict=True):
            bound.add(plan, own)
            assert (bound.of(plans[:, open_sites]) >= values.sum(axis=1) - 1e-12).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_searches_find_the_exhaustive_optimum(hilly, seed):
    study = hilly(seed) | {"n_radars": 3, "n_farms": 3}
    truth = geo_radar.place_simulated(**study, method="exhaustive").summary
    assert (truth["simulations"], truth["status"]) == (100, "optimal")
    for options in ({"method": "basic", "regions": "2d"}, {}, {"refinement": "solver"}):
        found = geo_radar.place_simulated(**study, **options).summary
        assert (found["status"], found["proof"], found["violations"]) == ("optimal", "global", 0)
        assert found["quality"] == pytest.approx(truth["quality"], abs=1e-9)
        assert found["simulations"] == len(found["history"]) < 50


def test_existing_sites_quotas_and_spacing_are_as_in_place(hilly):
    study = hilly(4, farms=7)
    study["radars"]["status"] = ["existing", "", "", "", ""]
    study["farms"]["group"], study["farms"]["status"] = list("AAABBBB"), [""] * 6 + ["existing"]
    study |= {"n_radars": 2, "farm_quota": {"A": 1, "B": 2}, "farm_spacing_km": 5, "radar_farm_spacing_km": 2}
    found, truth = (
        geo_radar.place_simulated(**study, method=method) for method in ("extended", "exhaustive")
    )
    assert found.summary["quality"] == pytest.approx(truth.summary["quality"], abs=1e-9)
    assert 1 < truth.summary["simulations"] < 6 * 3 * 3
    farms = found.layers["farms"]
    assert (len(found.summary["radars"]), found.summary["radars"][0]) == (3, "R0")
    assert (farms["group"].tolist(), farms["id"].iloc[-1]) == (list("ABBB"), "F6")
    assert min(farms.distance(one).nsmallest(2).iloc[1] for one in farms.geometry) >= 5000
    with pytest.raises(geo_radar.InfeasibleError, match="farm_spacing_km"):
        geo_radar.place_simulated(**study | {"farm_spacing_km": 50})


@pytest.mark.parametrize(
    ("change", "counts"),
    [({"farms": None, "n_radars": 2}, (2, 0)), ({"n_radars": 2, "n_farms": 0}, (2, 0)), ({"n_farms": 2}, (5, 2)),
     ({}, (5, 5)), ({"n_radars": 0, "n_farms": 1}, (0, 1))],
)  # fmt: skip
def test_radars_alone_farms_alone_and_no_choice(hilly, change, counts):
    found, truth = (
        geo_radar.place_simulated(**hilly(2) | change, method=how).summary
        for how in ("extended", "exhaustive")
    )
    assert (len(found["radars"]), len(found["farms"]), found["status"]) == (*counts, "optimal")
    assert found["quality"] == pytest.approx(truth["quality"], abs=1e-9)


def test_a_screen_keeps_places_plan_and_claims_nothing_of_the_rest(hilly):
    study = hilly(6, radars=9, farms=9) | {"n_radars": 2, "n_farms": 3}
    whole = geo_radar.place_simulated(**study).summary
    result = geo_radar.place_simulated(**study, screen_radars=4, screen_farms=5)
    found, screen = result.summary, result.summary["screen"]
    assert (found["status"], found["proof"], found["bound"], screen["proof"]) == (
        "feasible",
        "nothing",
        None,
        "global",
    )
    assert (
        len(screen["radars"]),
        len(screen["farms"]),
        result.layers["rejected_radars"]["screened_out"].sum(),
    ) == (4, 5, 5)
    assert whole["history"][2]["quality"] <= found["quality"] <= whole["quality"]
    with pytest.raises(geo_radar.InputError, match="screen_farms keeps 2"):
        geo_radar.place_simulated(**study, screen_farms=2)


def test_the_command_stores_reuses_and_agrees_with_simulate(command, cumberland, tmp_path):
    study = {"config": cumberland / "simulation.toml", "cell_km": 1, "cache_dir": tmp_path / "cache"}
    first = command("place-simulated", **study, workers=1)
    found = first.summary
    assert (found["status"], found["simulations_run"], found["simulations_reused"]) == (
        "optimal",
        found["simulations"],
        0,
    )
    assert "Bound" in (first.out / "report.html").read_text(encoding="utf-8")
    with rasterio.open(first.out / "pd.tif") as file:
        assert file.descriptions[1] == "Valley approach at 85 m agl"

    next(tmp_path.glob("cache/geo-radar-simulations-1/built-in/*.npz")).write_bytes(b"cut short")
    again = geo_radar.place_simulated(**study, workers=2).summary
    assert (again["simulations_run"], again["simulations"]) == (1, found["simulations"])
    assert [again[key] for key in ("quality", "radars", "farms")] == [
        found[key] for key in ("quality", "radars", "farms")
    ]
    assert geo_radar.place_simulated(**study, mast_m=21).summary["simulations_reused"] == 0

    chosen = {
        role: geopandas.read_file(first.out / "result.gpkg", layer=role) for role in ("radars", "farms")
    }
    assert geo_radar.simulate(**study, **chosen, cache=False).summary["quality"] == found["quality"]


def test_a_cancel_returns_the_best_plan_so_far(hilly):
    found = geo_radar.place_simulated(
        **hilly(0),
        n_radars=3,
        n_farms=3,
        method="exhaustive",
        progress=lambda _, message: message != "Simulation 7",
    ).summary
    assert (found["status"], found["proof"], found["stopped"], found["simulations"]) == (
        "feasible",
        "nothing",
        "cancelled",
        7,
    )
