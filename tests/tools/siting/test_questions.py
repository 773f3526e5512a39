"""The cheapest plan, the best in the worst case, and weights by place; each against evaluate by brute force."""

import itertools

import numpy as np
import pytest
from affine import Affine

import geo_radar
from geo_radar import InfeasibleError, InputError
from tests.landscapes import PLANE, write_dem


@pytest.fixture
def by_area(small):
    """The quality of the two areas under each set of up to three of the first four radars."""
    small |= {"farms": None, "radars": small["radars"].head(4)}
    sets = [own for size in (1, 2, 3) for own in itertools.combinations("ABCD", size)]
    layouts = (small | {"radars": small["radars"][small["radars"]["id"].isin(own)]} for own in sets)
    areas = (geo_radar.evaluate(**layout).summary["areas"] for layout in layouts)
    return {own: np.array([area["quality"] for area in both]) for own, both in zip(sets, areas, strict=True)}


def test_the_cheapest_and_the_most_robust_plans(small, by_area, tmp_path):
    quality = {own: both @ [0.75, 0.25] for own, both in by_area.items()}
    price = dict(zip("ABCD", small["radars"]["cost"], strict=True))
    target = sorted(quality.values())[8]
    enough = [own for own in quality if quality[own] >= target]

    result = geo_radar.place(**small, target_quality=target)
    found = result.summary
    assert found["radar_cost"] == found["cost_bound"] == min(sum(map(price.get, own)) for own in enough)
    assert (
        found["status"] == "optimal" and found["quality"] >= target - 1e-9 and "cheapest" in found["headline"]
    )
    assert "costs less than" in (result.write(tmp_path / "cheap") / "report.html").read_text(encoding="utf-8")
    found = geo_radar.place(
        **small | {"radars": small["radars"].drop(columns="cost")}, target_quality=target
    ).summary
    assert found["n_radars"] == found["cost_bound"] == min(map(len, enough))

    left = {
        own: min(quality[rest] for rest in itertools.combinations(own, 2)) for own in quality if len(own) == 3
    }
    result = geo_radar.place(**small, n_radars=3, optimise_for="worst-failure")
    found = result.summary
    assert (
        found["worst_quality"] == pytest.approx(max(left.values())) == pytest.approx(found["bound"], abs=2e-6)
    )
    assert found["quality"] == pytest.approx(quality[tuple(found["radars"])])
    assert "the failure of" in (result.write(tmp_path / "robust") / "report.html").read_text(encoding="utf-8")

    pairs = np.array([both for own, both in by_area.items() if len(own) == 2])
    in_order = np.array([[west, 1 - west] for west in np.linspace(0.5, 1, 11)])
    found = geo_radar.place(**small, n_radars=2, optimise_for="worst-weighting").summary
    assert found["worst_quality"] == pytest.approx((pairs @ in_order.T).min(axis=1).max())
    own = small | {"areas": small["areas"].assign(w=[1, 0], e=[0, 1]), "weighting_fields": ["w", "e"]}
    found = geo_radar.place(**own, n_radars=2, optimise_for="worst-weighting").summary
    assert found["worst_quality"] == pytest.approx(pairs.min(axis=1).max())


@pytest.mark.parametrize(
    ("changes", "error", "words"),
    [
        ({"target_quality": 0.999}, InfeasibleError, "target_quality = 0.999.*at most"),
        (
            {"n_radars": 1, "optimise_for": "worst-weighting", "weighting": "uniform"},
            InputError,
            "only one weighting",
        ),
        (
            {"n_radars": 2, "optimise_for": "worst-failure", "weightings": 3},
            InputError,
            "Leave out weightings",
        ),
    ],
)
def test_questions_without_an_answer(small, changes, error, words):
    with pytest.raises(error, match=words):
        geo_radar.place(**small | {"farms": None}, **changes)


@pytest.mark.parametrize("key", ["target_quality = 0.5", 'optimise_for = "worst-failure"'])
def test_sweep_refuses_the_questions_of_place_by_name(small, key, tmp_path):
    (tmp_path / "study.toml").write_text(key)
    with pytest.raises(InputError, match=f"sets {key.split()[0]}, which sweep cannot honour"):
        geo_radar.sweep(**small, config=tmp_path / "study.toml")


@pytest.mark.parametrize("pixels_per_cell", [1, 5, 40])
def test_a_raster_weighs_the_cells_of_each_area(small, pixels_per_cell, tmp_path):
    people = np.random.default_rng(0).integers(0, 50, (16 * pixels_per_cell,) * 2).astype(float)
    people[:, :3] = -9999
    raster = write_dem(tmp_path / "people.tif", people, cell=1000 / pixels_per_cell, nodata=-9999)
    weight = people.clip(0).reshape(16, pixels_per_cell, 16, pixels_per_cell).sum(axis=(1, 3))
    result = geo_radar.evaluate(**small, weight_raster=raster)
    value = result.rasters["quality"].read(1)
    halves = [np.average(value[:, half], weights=weight[:, half]) for half in (slice(8), slice(8, 16))]
    assert [area["quality"] for area in result.summary["areas"]] == pytest.approx(halves, abs=1e-5)
    alone = geo_radar.evaluate(**small, weight_raster=raster, weighting="uniform").summary
    assert alone["quality"] == pytest.approx(np.average(value, weights=weight), abs=1e-5)


def test_a_town_in_another_crs_draws_the_radar(small, tmp_path):
    small |= {"farms": None, "weighting": "uniform", "n_radars": 1}
    for site in small["radars"].to_crs(4326)[:2].itertuples():
        corner = Affine(0.005, 0, site.geometry.x - 0.005, 0, -0.005, site.geometry.y + 0.005)
        town = write_dem(tmp_path / f"{site.id}.tif", np.ones((2, 2)), crs="EPSG:4326", transform=corner)
        result = geo_radar.place(**small, weight_raster=town)
        assert result.summary["radars"] == [site.id]
    assert f"{site.id}.tif" in (result.write(tmp_path / "out") / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("values", "profile", "words"),
    [
        ([[1, -9999]], {}, "holds -9999.*nodata"),
        ([[1, 0]], {}, "'East'.*nothing above 0"),
        ([[1, 1]], {"crs": None}, "has no CRS"),
        ([[1, 1]], {"transform": Affine(10, 0, 9e5, 0, -10, 0)}, "no value above 0"),
    ],
)
def test_a_raster_that_cannot_weigh_is_refused(small, values, profile, words, tmp_path):
    raster = write_dem(tmp_path / "weights.tif", values, cell=16_000, **{"crs": PLANE} | profile)
    with pytest.raises(InputError, match=words):
        geo_radar.evaluate(**small, weight_raster=raster)
