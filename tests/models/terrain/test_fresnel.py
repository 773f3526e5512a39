import numpy as np
import pytest

from geo_radar import Terrain
from geo_radar.models.terrain import rays
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.fresnel import fresnel_clearance
from geo_radar.models.terrain.surface import Surface
from tests.landscapes import EFFECTIVE_RADIUS_M, GEOD, DenseProfiles, hills, write_dem


@pytest.mark.parametrize("patch_cells", [rays.MAX_PATCH_CELLS, 900])
def test_the_tightest_place_matches_dense_samples(tmp_path, monkeypatch, patch_cells):
    monkeypatch.setattr(rays, "MAX_PATCH_CELLS", patch_cells)
    dem = write_dem(tmp_path / "dem.tif", hills(8, relief_m=200, smoothness=3))
    truth, random = DenseProfiles(dem), np.random.default_rng(2)
    bearing_deg, length_m = random.uniform(0, 360, 30), random.uniform(300, 9000, 30)
    antenna = Antenna(10, 45, truth.ground(10, 45)[0] + 40)
    expected, targets_m = [], []
    for bearing, length in zip(bearing_deg, length_m, strict=True):
        near_m = np.linspace(0, length, 4001)[1:]
        ground_m = truth.ground(*GEOD.fwd(*(np.full(4000, value) for value in (10, 45, bearing)), near_m)[:2])
        targets_m.append(ground_m[-1] + 120)
        near_m, far_m = near_m[:-1], length - near_m[:-1]
        ray_m = (antenna.altitude_m * far_m + targets_m[-1] * near_m) / length
        gap_m = ray_m - (ground_m[:-1] + 5 + near_m * far_m / (2 * EFFECTIVE_RADIUS_M))
        expected.append((gap_m / np.sqrt(0.299792 / 1.3 * near_m * far_m / length)).min())
    surface = Surface(Terrain(dem), Earth(), clutter_m=5)
    ratio, _ = fresnel_clearance(surface, antenna, bearing_deg, length_m, np.array(targets_m), 1.3)
    assert ratio == pytest.approx(expected, abs=0.02)
