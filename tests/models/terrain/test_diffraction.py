import numpy as np
import pandas as pd
import pytest
from affine import Affine
from scipy.special import fresnel

from geo_radar import Terrain
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.diffraction import delta_bullington_db
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.paths import Radio
from geo_radar.models.terrain.shadow import Margins
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import judge
from tests.landscapes import GEOD, write_dem


def validation_paths(shared):
    """Yield the name, the profile (m) and the published results of each of P.452's validation paths."""
    folder = shared / "data/reference/itu_p452"
    files = sorted(folder.glob("results/*.csv"))
    assert len(files) == 17
    for file in files:
        name = file.stem.removeprefix("test_result_")
        distance_km, ground_m, clutter_m = (
            pd.read_csv(folder / f"profiles/test_profile_{name}.csv").iloc[:, :3].to_numpy(float).T.copy()
        )
        table = pd.read_csv(file).rename(columns=str.strip)
        table = table.assign(ghz=table["f (GHz)"], vertical=table["pol (1-h/2-v)"] == 2)
        yield name, (distance_km * 1000, ground_m, clutter_m), table


def test_the_loss_is_the_published_one_on_every_validation_path(shared):
    for name, (distance_m, ground_m, clutter_m), table in validation_paths(shared):
        cover_m = ground_m + clutter_m * (np.minimum(distance_m, distance_m[-1] - distance_m) > 49.99)
        for row in table.itertuples():
            settings = row.hts, row.hrs, 0.0005 / row.ae, row.ghz, row.vertical, row.omega
            loss_db = delta_bullington_db(distance_m, ground_m, cover_m, *settings)
            assert loss_db == pytest.approx(row.Ld50, abs=1e-6), name


def test_the_loss_through_a_dem_is_within_a_decibel_of_the_published_one(shared, tmp_path):
    for name, (distance_m, ground_m, clutter_m), table in validation_paths(shared):
        if clutter_m.any():
            continue
        step_m = distance_m[-1] / (len(distance_m) - 1)
        heights = np.tile(np.interp(np.arange(len(distance_m)) * step_m, distance_m, ground_m), (5, 1))
        corner = Affine(step_m, 0, -step_m / 2, 0, -step_m, 2.5 * step_m)
        terrain = Terrain(write_dem(tmp_path / f"{name}.tif", heights, transform=corner))
        lon, lat, _ = np.array([GEOD.fwd(10, 45, 90, distance_m[-1])]).T
        for row in table.drop_duplicates("ghz").iloc[::3].itertuples():
            surface, radio = Surface(terrain, Earth(row.ae / 6371)), Radio(row.ghz, row.vertical, row.omega)
            tip_m = np.array([row.hrs - ground_m[-1]])
            found = judge(surface, Antenna(10, 45, row.hts), radio, Margins(), lon, lat, tip_m)
            assert found.diffraction_db[0] == pytest.approx(row.Ld50, abs=1), (name, row.ghz)


@pytest.mark.parametrize("nu", [-1.0, -0.5, 0.0, 0.5, 2.0, 10.0])
def test_a_knife_edge_loses_what_fresnels_integrals_give_plus_bullingtons_correction(nu):
    distance_m = np.array([0.0, 3999, 4000, 4001, 10_000])
    edge_m = 500 + nu * np.sqrt(0.1 * 4000 * 6000 / 10_000 / 2)
    ground_m = np.array([0, 0, edge_m, 0, 0])
    sine, cosine = fresnel(nu)
    edge_db = max(-20 * np.log10(np.hypot(0.5 - sine, 0.5 - cosine) / np.sqrt(2)), 0)
    loss_db = delta_bullington_db(distance_m, ground_m, ground_m, 500.0, 500.0, 1e-15, 2.998, False, 0.0)
    assert loss_db == pytest.approx(edge_db + (1 - np.exp(-edge_db / 6)) * 10.2, abs=0.3)


def test_beyond_a_smooth_horizon_the_loss_grows_as_the_first_mode_decays():
    radius_m, wavelength_m = 8.5e6, 0.1

    def loss_db(length_m):
        distance_m, sea_m = np.linspace(0, length_m, 500), np.zeros(500)
        return delta_bullington_db(distance_m, sea_m, sea_m, 30.0, 100.0, 0.5 / radius_m, 2.998, False, 1.0)

    # 2.338 is the first zero of Airy's function.
    nepers_per_m = 2.338 * np.sin(np.pi / 3) * (np.pi / wavelength_m / radius_m**2) ** (1 / 3)
    expected_db = 20 / np.log(10) * nepers_per_m * 40_000 - 10 * np.log10(140 / 100)
    assert loss_db(140_000) - loss_db(100_000) == pytest.approx(expected_db, rel=0.01)
