import numpy as np
import pandas as pd
import pytest

import geo_radar
from tests.landscapes import EFFECTIVE_RADIUS_M, sites, write_dem, write_sites

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.fixture
def common(tmp_path):
    """A plain at sea level with a ridge of 120 m, 10 km east of the radar."""
    heights = np.zeros((121, 121))
    heights[:, 80] = 120
    radars = write_sites(tmp_path / "radars.gpkg", [(0, 0)], id=["R"])
    return {
        "dem": write_dem(tmp_path / "dem.tif", heights, 500),
        "radars": radars,
        "mast_m": 20,
        "range_km": 25,
    }


def test_points_without_heights_are_judged_on_the_ground_in_range_or_not(common):
    result = geo_radar.profile(**common, points=sites([(-5000, 0), (15_000, 0), (0, 28_000)]))
    lines = result.layers["sightlines"]
    assert lines["visible"].tolist() == [True, False, False]
    assert lines["in_range"].tolist() == [True, True, False]
    beyond_m = 28_000 - np.sqrt(2 * EFFECTIVE_RADIUS_M * 20)
    assert lines["clearance_m"][[0, 2]].tolist() == pytest.approx(
        [0, -(beyond_m**2) / (2 * EFFECTIVE_RADIUS_M)], abs=0.02
    )
    assert any("ground is the target" in warning for warning in result.summary["warnings"])


def test_points_with_heights_get_the_assessments_figures_and_a_plot_each(command, tmp_path, common):
    places = [(15_000, 0), (15_000, 900), (0, 900), (0, 0)]
    points = write_sites(
        tmp_path / "points.gpkg", places, tip_m=[100, 250, None, 50], rotor_m=[None, 90, None, None]
    )
    run = command("profile", **common, points=points)
    assert run.summary["n_clear"] == 2
    lines = pd.read_csv(run.out / "sightlines.csv")
    assert lines["status"].tolist() == ["hidden", "visible", "not assessed", "visible"]
    assessed = geo_radar.impact(**common, turbines=points, cell_km=5).layers["sightlines"]
    np.testing.assert_array_equal(lines["clearance_m"], assessed["clearance_m"])
    assert (run.out / "report.html").read_text(encoding="utf-8").count("<img") == 4 + 1
    command("profile", **common, points=points, profiles="R/9").refused("R/9", "no sightline")


def test_the_horizon_is_the_ridge_or_the_curve_of_the_earth(common):
    horizon = geo_radar.profile(**common, min_elevation_deg=2).layers["horizon"].set_index("bearing_deg")
    ridge_deg = np.degrees(np.arctan(100 / 10_000 - 10_000 / (2 * EFFECTIVE_RADIUS_M)))
    fields = ["elevation_deg", "distance_km", "height_m"]
    assert horizon.loc[90, fields].tolist() == pytest.approx([ridge_deg, 10, 120], abs=1e-3)
    dip_deg, dip_km = np.degrees(np.sqrt(40 / EFFECTIVE_RADIUS_M)), np.sqrt(40 * EFFECTIVE_RADIUS_M) / 1000
    assert horizon.loc[270, fields].tolist() == pytest.approx([-dip_deg, dip_km, 0], abs=2e-3)
    assert horizon["missing_from_km"].isna().all()
    cut = geo_radar.profile(**common | {"range_km": 35}).layers["horizon"].set_index("bearing_deg")
    assert cut["missing_from_km"][[0, 45]].notna().tolist() == [True, False]
