from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from geo_radar import Terrain
from geo_radar.models.terrain import rays
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.paths import Radio
from geo_radar.models.terrain.shadow import Margins
from geo_radar.models.terrain.sightlines import sightlines
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import judge, safe_tips_m
from tests.landscapes import EFFECTIVE_RADIUS_M, GEOD, hills, write_dem

S_BAND, MARGINS = Radio(2.998), Margins(21, 1.7, 3, 0.5)


def places(bearing_deg, distance_m):
    bearing_deg, distance_m = np.broadcast_arrays(np.atleast_1d(bearing_deg), distance_m)
    return GEOD.fwd(*np.full((len(bearing_deg), 2), (10.0, 45.0)).T, bearing_deg * 1.0, distance_m * 1.0)[:2]


@pytest.fixture
def ridge(tmp_path):
    """A plain at 0 m with a ridge of 200 m, 10 km east of the radar, and a void to the north."""
    heights = np.zeros((101, 101))
    heights[:, 70], heights[40, 50] = 200, np.nan
    return Surface(Terrain(write_dem(tmp_path / "ridge.tif", heights, 500)), Earth())


@pytest.fixture(params=[0.0, 12.0], ids=["bare", "forest"])
def hilly(tmp_path, request):
    """A surface, an antenna, and 300 places with their tips."""
    terrain = Terrain(write_dem(tmp_path / "hills.tif", hills(4, relief_m=400)))
    random = np.random.default_rng(1)
    lon, lat = places(random.uniform(0, 360, 300), random.uniform(50, 9900, 300))
    antenna = Antenna(10, 45, float(terrain.ground_m(10, 45)) + 20)
    return Surface(terrain, Earth(), request.param), antenna, lon, lat, random.uniform(1, 150, 300)


def floor_m(crest_m, radius_m=EFFECTIVE_RADIUS_M):
    """At 20 km, behind the ridge, from an antenna at 20 m."""
    return 20 + 2 * (crest_m - 20) + 20_000 * 10_000 / (2 * radius_m)


def depth_m(loss_db):
    """Under that floor, for a wavelength of 0.1 m."""
    edge_db = brentq(lambda edge: edge + 10 * (1 - np.exp(-edge / 6)) - loss_db, 0, 100)
    return 2 * (0.1 + np.sinh((edge_db - 6.9) / 20 * np.log(10))) * np.sqrt(0.1 * 5000 / 2)


@pytest.mark.parametrize(
    ("margins", "safe_m", "reason"),
    [
        (Margins(loss_db=21), floor_m(200) - depth_m(21), "diffraction"),
        (Margins(k_factor=2), floor_m(200, 2 * 6_371_000), "refraction"),
        (Margins(dem_error_m=3), floor_m(197), "DEM error"),
        (MARGINS, floor_m(197) - depth_m(21), "margins together"),
    ],
)
def test_the_safe_tip_behind_a_ridge_follows_the_closed_form(ridge, margins, safe_m, reason):
    safe_m = np.floor(safe_m * 10) / 10
    tip_m = np.array([50, safe_m, safe_m + 0.11, floor_m(200) - 0.01, floor_m(200) + 0.01, np.nan])
    found = judge(ridge, Antenna(10, 45, 20), S_BAND, margins, *places([90] * 6, 20_000), tip_m)
    assert found.safe_tip_m == pytest.approx(safe_m, abs=1e-9)
    assert found.verdict.tolist() == ["hidden", "hidden", "marginal", "marginal", "visible", "not assessed"]
    assert found.reason[[0, 2, 4]].tolist() == ["", reason, ""]


def test_an_obstacle_beside_a_gap_and_a_turbine_on_a_slope_lose_half_a_cell_of_it(tmp_path):
    heights = np.zeros((101, 101))
    heights[:, 70], heights[49, 70], heights[50, 91] = 200, 100, 40
    surface = Surface(Terrain(write_dem(tmp_path / "dem.tif", heights, 500)), Earth())
    found = judge(
        surface, Antenna(10, 45, 20), S_BAND, Margins(dem_cells=0.5), *places(90, 20_000), np.array([300])
    )
    assert found.safe_tip_m[0] == pytest.approx(floor_m(150) - 20 - 0.05, abs=0.051)
    assert (found.reason[0], found.coarseness_decides[0]) == ("coarse DEM", True)


def test_where_the_radar_does_not_look_any_tip_is_safe_and_behind_a_void_none_is_known(ridge):
    antenna = Antenna(10, 45, 20, 350, 200, max_elevation_deg=0.5)
    found = judge(ridge, antenna, S_BAND, MARGINS, *places([270, 0, 90, 180], 12_000), np.full(4, 100.0))
    assert found.verdict.tolist() == ["hidden", "not assessed", "hidden", "visible"]
    np.testing.assert_array_equal(found.safe_tip_m, [np.inf, np.nan, np.inf, 0])
    assert np.isnan(found.visible_from_k[:3]).all()


def test_the_lowest_elevation_hides_with_the_margins_for_refraction_and_height(ridge):
    antenna = Antenna(10, 45, 20, min_elevation_deg=0.5)
    safe_m = 20 + 20_000 * np.tan(np.radians(0.5)) + 20_000**2 / (2 * 1.7 * 6_371_000) - 3
    assert 0 <= safe_m - safe_tips_m(ridge, antenna, 3.0, MARGINS, *places(270, 20_000))[0] < 0.1


def test_over_a_plain_the_tip_shows_when_the_two_horizons_meet(ridge):
    tip_m = np.array([1.0, 10, 50])
    found = judge(ridge, Antenna(10, 45, 5), S_BAND, MARGINS, *places([250] * 3, 24_000), tip_m)
    radius_m = (24_000 / (np.sqrt(5) + np.sqrt(tip_m))) ** 2 / 2
    assert found.visible_from_k == pytest.approx(radius_m / 6_371_000, rel=1e-3)


def test_verdicts_safe_tips_losses_and_refraction_agree_with_each_other(hilly):
    surface, antenna, lon, lat, tip_m = hilly
    found = judge(surface, antenna, S_BAND, MARGINS, lon, lat, tip_m)
    hidden = found.verdict == "hidden"
    assert min(hidden.sum(), (found.verdict == "marginal").sum(), (found.verdict == "visible").sum()) > 15
    assert (hidden == (tip_m <= found.safe_tip_m)).all()
    assert ((found.reason != "") == (found.verdict == "marginal")).all()
    assert ((found.verdict == "visible") == (found.visible_from_k <= 4 / 3)).all()
    at_limit = judge(surface, antenna, S_BAND, MARGINS, lon, lat, found.safe_tip_m)
    some = found.safe_tip_m > 0
    assert (at_limit.verdict[some] == "hidden").all()
    assert (at_limit.diffraction_db[some] >= 21).all()
    assert not (at_limit.visible_from_k[some] <= 1.7).any()


def test_the_tip_comes_into_view_at_its_refraction(hilly):
    surface, antenna, lon, lat, tip_m = hilly
    least_k = judge(surface, antenna, S_BAND, MARGINS, lon, lat, tip_m).visible_from_k
    ground_m = surface.terrain.ground_m(lon, lat)

    def shows(row, k_factor):
        bent = Surface(surface.terrain, Earth(k_factor), surface.clutter_m)
        return (
            sightlines(bent, antenna, lon[[row]], lat[[row]], ground_m[[row]]).floor_m[0]
            <= ground_m[row] + tip_m[row]
        )

    for row in np.flatnonzero(least_k > 0.1)[:25]:
        assert (shows(row, 0.99 * least_k[row]), shows(row, 1.01 * least_k[row])) == (False, True)
    assert not any(shows(row, 1e9) for row in np.flatnonzero(np.isnan(least_k))[:25])


def test_with_only_the_loss_as_a_margin_the_safe_tip_is_where_bullington_reaches_it(hilly):
    surface, antenna, lon, lat, _ = hilly
    safe_m = safe_tips_m(surface, antenna, 2.998, Margins(loss_db=25), lon, lat)
    loss_db = judge(surface, antenna, S_BAND, MARGINS, lon, lat, safe_m).diffraction_db[safe_m > 30]
    assert np.percentile(loss_db, [5, 80]) == pytest.approx(25.2, abs=0.3)


def test_a_wider_margin_or_a_longer_wave_never_raises_the_safe_tip(hilly):
    surface, antenna, lon, lat, _ = hilly
    safe_m = safe_tips_m(surface, antenna, 3.0, MARGINS, lon, lat)
    wider = [(3.0, replace(MARGINS, **{name: 1.5 * value})) for name, value in vars(MARGINS).items()]
    for frequency_ghz, margins in [(1.3, MARGINS), *wider]:
        assert (safe_tips_m(surface, antenna, frequency_ghz, margins, lon, lat) <= safe_m).all()


def test_a_safe_tip_is_the_same_alone_in_company_and_with_the_dem_read_in_pieces(hilly, monkeypatch):
    surface, antenna, lon, lat, tip_m = hilly
    lon, lat = np.append([lon, lat], places([33] * 40, np.linspace(200, 9900, 40)), axis=1)
    tip_m = np.resize(tip_m, len(lon))
    whole = judge(surface, antenna, S_BAND, MARGINS, lon, lat, tip_m)
    alone = [
        safe_tips_m(surface, antenna, 2.998, MARGINS, lon[[row]], lat[[row]])[0] for row in range(290, 340)
    ]
    assert alone == whole.safe_tip_m[290:].tolist()
    monkeypatch.setattr(rays, "MAX_PATCH_CELLS", 1500)
    cut = judge(surface, antenna, S_BAND, MARGINS, lon, lat, tip_m)
    assert cut.safe_tip_m.tolist() == whole.safe_tip_m.tolist()
    assert cut.diffraction_db == pytest.approx(whole.diffraction_db, abs=0.05)


def test_no_places_and_a_turbine_on_the_mast(ridge):
    nothing = np.empty(0)
    assert not len(judge(ridge, Antenna(10, 45, 20), S_BAND, MARGINS, nothing, nothing, nothing).verdict)
    found = judge(
        ridge, Antenna(10, 45, 20), S_BAND, MARGINS, np.array([10.0]), np.array([45.0]), np.array([90.0])
    )
    assert (found.verdict[0], found.safe_tip_m[0], found.diffraction_db[0]) == ("visible", 0, 0)
