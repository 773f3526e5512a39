import numpy as np
import pandas as pd
import pytest
import rasterio

import geo_radar
from geo_radar import InputError
from geo_radar.runtime.cache import ArrayCache
from geo_radar.tools.siting import floors
from tests.landscapes import EFFECTIVE_RADIUS_M, PLANE, hills, sites, write_dem
from tests.tools.siting.conftest import boxes

THIRDS = [(-9000, -3000, -3000, 3000), (-3000, -3000, 0, 3000), (0, -3000, 9000, 3000)]


def summary(study, **changes):
    return geo_radar.evaluate(**study | changes).summary


def warned(found, words):
    return any(words in warning for warning in found["warnings"])


def test_one_radar_and_two_farms_on_a_smooth_earth_equal_the_closed_form(tmp_path):
    altitudes_m, walls_m = np.array([20.0, 150, 500, 3000]), (8000, 20_000)
    result = geo_radar.evaluate(
        dem=write_dem(tmp_path / "flat.tif", np.zeros((130, 130)), cell=1000),
        radars=sites([(0, 0)], mast_m=[25], range_km=[40]),
        farms=sites([(0, north) for north in walls_m], farm_height_m=[300, 300], farm_width_km=[5, 5]),
        areas=boxes((-10_000, -20_000, 10_000, 62_000)),
        altitudes_m=altitudes_m,
        cell_km=2,
        grid_crs=PLANE,
    )
    x, y = np.meshgrid(np.arange(-9000, 10_000, 2000), np.arange(61_000, -20_000, -2000))
    distance, altitude, curve = np.hypot(x, y), altitudes_m[:, None, None], 0.5 / EFFECTIVE_RADIUS_M
    seen = distance <= np.sqrt(25 / curve) + np.sqrt(altitude / curve)
    clear, damping = seen * (1 - distance / 60_000).clip(0), 0
    for north in walls_m:
        crossing = north * distance / y
        height = 25 + ((altitude - 25) / distance - curve * distance) * crossing + curve * crossing**2
        meets = (y > 0) & (abs(x) * north / y <= 2500) & (height >= 0)
        clutter = (
            meets
            * (height <= 600)
            * (abs(distance - crossing) <= 30e3)
            * (0.5 - abs(distance - crossing) / 150e3)
        )
        shadow = (
            meets * (height <= 450) * (distance > crossing) * (distance <= 40e3) * 0.3 * (1 - height / 450)
        )
        damping += 1 - (1 - clutter) * (1 - shadow)
    value = (clear * (1 - damping)).clip(0, 1)
    assert (damping > 1).any() and not seen.all()
    assert result.summary["quality"] == pytest.approx(value.mean(), abs=1e-6)
    assert result.summary["farm_loss"] == pytest.approx((clear - value).mean(), abs=1e-6)
    assert result.summary["areas"][0]["by_altitude"] == pytest.approx(value.mean(axis=(1, 2)), abs=1e-6)
    assert result.rasters["quality"].read() == pytest.approx(value.mean(axis=0), abs=1e-5)
    assert result.rasters["loss"].read(3) == pytest.approx((clear - value)[1], abs=1e-5)


def test_the_reference_radars_of_finland(shared):
    folder = shared / "cases" / "finland"
    numbers = [1, 5, 33, 49, 66, 83, 87, 110, 121, 171, 180, 200, 210, 214, 282, 297, 303, 307, 313, 314]
    radars = pd.read_csv(folder / "radars.csv").iloc[np.array(numbers) - 1]
    far_farm = pd.read_csv(folder / "farms.csv").head(1)
    found = geo_radar.evaluate(config=folder / "study.toml", radars=radars, farms=far_farm).summary
    assert found["points"] == 70_813
    assert found["quality"] + found["farm_loss"] == pytest.approx(0.8549, abs=0.003)


def test_classes_and_bands_weigh_the_altitudes(small):
    areas = boxes(*THIRDS, priority=[2, 1, 2], altitude_class=["Low", "high", None])
    found = summary(
        small,
        areas=areas,
        altitudes_m=[900, 200, 400],
        altitude_bands_m=[0, 400, 1000],
        altitude_classes={"low": [1, 2]},
        altitude_weights={"high": [1, 4]},
    )
    by_class = np.array([[0.375, 0.375, 0.25], [0.1, 0.1, 0.8], [0.25, 0.25, 0.5]])
    by_area = (by_class * [area["by_altitude"] for area in found["areas"]]).sum(axis=1)
    assert [area["quality"] for area in found["areas"]] == pytest.approx(by_area)
    assert found["quality"] == pytest.approx(by_area @ [7 / 36, 22 / 36, 7 / 36])
    assert sum(row["weight_share"] * row["quality"] for row in found["altitudes"]) == pytest.approx(
        found["quality"]
    )


@pytest.mark.parametrize(
    ("fields", "weighting", "shares"),
    [
        ({"weight": [5, 0, 15], "priority": [1, 2, 3]}, None, [0.25, 0, 0.75]),
        ({"weight": [5, 0, 15], "priority": [1, 2, 3]}, "priority", [11 / 18, 5 / 18, 2 / 18]),
        ({"priority": [1, 2, 3]}, "uniform", [2 / 6, 1 / 6, 3 / 6]),
        ({}, None, [1 / 3] * 3),
    ],
)
def test_ways_to_weigh_the_areas(small, fields, weighting, shares):
    found = summary(small, areas=boxes(*THIRDS, **fields), weighting=weighting, farms=None)
    assert [area["weight_share"] for area in found["areas"]] == pytest.approx(shares)


def test_an_overlap_goes_to_the_higher_priority(small):
    found = summary(
        small, areas=boxes((-4000, 0, 4000, 4000), (0, 0, 2000, 2000), priority=[2, 1]), farms=None
    )
    assert [area["cells"] for area in found["areas"]] == [28, 4]
    assert warned(found, "overlap in 4 cells")


def test_weight_below_ground_is_told_and_agl_lifts_it(small):
    buried, lifted = (summary(small, altitudes_m=[60], height_ref=ref, farms=None) for ref in ("msl", "agl"))
    assert warned(buried, "below ground") and not warned(lifted, "below ground")
    assert buried["quality"] < lifted["quality"]


def test_a_2d_run_also_gives_the_true_quality(small):
    flat, true = (summary(small, formulation=form, farms=None) for form in ("2d", "3d"))
    assert flat["quality"] > flat["quality_3d"] == true["quality"]


def test_the_dem_and_layers_alone_are_enough(small):
    found = summary({key: small[key] for key in ("dem", "radars", "areas")})
    assert found["quality"] > 0.9 and found["height_ref"] == "agl"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"areas": boxes((0, 0, 4000, 4000), (-200, -200, -100, -100), id=["a", "tiny"])},
            "'tiny'.*Lower cell_km",
        ),
        ({"areas": boxes(*THIRDS, priority=[1, None, 2])}, "'2'.*no priority"),
        ({"areas": boxes(*THIRDS, weight=[1, -1, 2])}, "weight is -1"),
        (
            {"areas": boxes(THIRDS[0], altitude_class=["lo"]), "altitude_classes": "low=1,2,3"},
            "Did you mean 'low'",
        ),
        ({"altitude_classes": "low=1,2"}, "2 values, for 3 altitudes"),
        ({"altitude_bands_m": [200, 1000]}, "200 m lie in no band"),
        ({"altitudes_m": [200, 200]}, "repeats"),
        ({"cell_km": 0.001}, "limit is .* cell_km"),
        (
            {"areas": boxes((0, 0, 14_000, 4000), id=["Far"])},
            r"on the way to \d+ of 56 cells.*Far.*edge of the DEM",
        ),
    ],
)
def test_bad_input(small, changes, words):
    with pytest.raises(InputError, match=words):
        summary(small, **changes)


def test_a_void_stops_the_run_only_where_it_matters(small, tmp_path):
    heights = np.zeros((101, 101))
    heights[:, 60], heights[:, 70] = 2000, np.nan
    study = small | {
        "dem": write_dem(tmp_path / "void.tif", heights, 200),
        "radars": sites([(0, 0)]),
        "farms": None,
    }
    assert summary(study)["quality"] > 0
    with pytest.raises(InputError, match=r"a void at.*missing_terrain"):
        summary(study, altitudes_m=[9000])


class TestCache:
    @pytest.fixture
    def run(self, small, tmp_path, monkeypatch):
        """Evaluate, and return the quality and how many sites had to be traced."""
        traced, trace = [], floors._trace
        monkeypatch.setattr(floors, "_trace", lambda *given: traced.append(1) or trace(*given))

        def run(**changes):
            traced.clear()
            return summary(small | {"farms": None, "cache_dir": tmp_path / "cache"}, **changes)[
                "quality"
            ], len(traced)

        assert run()[1] == 5
        return run

    def test_new_weights_or_altitudes_trace_nothing(self, run, small):
        changes = {"areas": small["areas"].assign(priority=[2, 1]), "altitudes_m": [300]}
        assert run(**changes) == (run(**changes, cache=False)[0], 0)

    def test_a_changed_site_alone_is_traced_again(self, run, small):
        assert run(radars=small["radars"].assign(mast_m=[30, 30, 31, 30, 30]))[1] == 1

    @pytest.mark.parametrize(
        "change", [{"k_factor": 1}, {"clutter_m": 5}, {"dem_unit": "ft"}, {"cell_km": 2}]
    )
    def test_other_settings_never_hit(self, run, change):
        assert run(**change)[1] == 5

    def test_the_heights_count_and_the_file_does_not(self, run, small, tmp_path):
        assert (
            run(dem=write_dem(tmp_path / "copy.tif", hills(1, (101, 101), 150), 200, compress="lzw"))[1] == 0
        )
        with rasterio.open(small["dem"], "r+") as file:
            file.write(np.float32([[900]]), 1, window=((50, 51), (50, 51)))
        assert run() == run(cache=False)

    def test_damaged_entries_are_traced_again(self, run, tmp_path):
        quality, _ = run()
        flipped, cut, *_ = sorted((tmp_path / "cache").rglob("*.npz"))
        content = bytearray(flipped.read_bytes())
        content[len(content) // 2] ^= 1
        flipped.write_bytes(content)
        cut.write_bytes(cut.read_bytes()[:300])
        assert run() == (quality, 2)

    def test_a_folder_that_cannot_be_written_is_only_a_warning(self, small):
        assert warned(summary(small, cache_dir=small["dem"], farms=None), "could not be cached")

    def test_trimming_keeps_it_within_its_size(self, run, tmp_path):
        store = ArrayCache(str(tmp_path / "cache"), print)
        store.trim(max(path.stat().st_size for path in store.folder.iterdir()))
        assert len(list(store.folder.iterdir())) == 1
