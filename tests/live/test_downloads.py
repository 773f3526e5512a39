"""The live engine on downloaded terrain, from a loopback mirror."""

import warnings

import pandas as pd
import pytest

import geo_radar
from geo_radar.errors import InputError
from geo_radar.live.answers import answerers
from geo_radar.runtime.progress import Progress
from tests.gis.dem.mirror import publish
from tests.gis.dem.server import serving


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """Land on both sides of 50° N, where the tiles' cells widen."""
    monkeypatch.setenv("GEO_RADAR_CACHE", str(tmp_path / "cache"))
    publish(tmp_path, [(west, south) for west in (7, 8) for south in (49, 50)], resolutions=[30])
    with serving(tmp_path) as server:
        server.options = {"dem": "copernicus-30", "terrain_url": server.url + "/{resolution}"}
        yield server


def sites(lon, lat):
    radars = [{"id": "R", "lon": lon, "lat": lat, "range_km": 12, "mast_m": 5}]
    turbines = [{"id": f"T{n}", "lon": lon + n / 50, "lat": lat + 0.03, "tip_m": 20} for n in range(-4, 5)]
    return {"radars": radars, "turbines": turbines}


def test_terrain_is_fetched_when_a_radar_is_dropped_and_gives_the_verdicts_of_impact(mirror):
    sight, told = answerers()["sight"], []

    def ask(lon, lat, **more):
        return sight({"options": mirror.options, **sites(lon, lat), **more}, Progress(on_notice=told.append))

    with pytest.raises(InputError, match="when the point is dropped"):
        ask(7.5, 49.5, moving=True)
    assert not mirror.requests
    ask(7.5, 49.5)
    assert "MB" in told[0]
    fetched = len(mirror.requests)
    dragged = ask(8.5, 50.5, moving=True)
    assert "beyond the terrain" in dragged["radars"][0]["problem"] and len(mirror.requests) == fetched
    assert {one["verdict"] for one in dragged["turbines"]} == {"not assessed"}
    for place in (8.5, 50.5), (8.51, 50.5), (8.0, 50.05), (8.0, 50.3):
        found = ask(*place)["turbines"]
        layers = {name: pd.DataFrame(rows) for name, rows in sites(*place).items()}
        with warnings.catch_warnings(action="ignore"):
            turbines = geo_radar.impact(**mirror.options, **layers, cell_km=5).layers["turbines"]
        assert [one["verdict"] for one in found] == list(turbines["verdict"])
        assert [one["safe_tip_m"] for one in found] == list(turbines["safe_tip_m"])
        assert turbines["safe_tip_m"].max() > 0


def test_a_failed_download_is_an_error_and_is_tried_again(mirror):
    sight, request = answerers()["sight"], {"options": mirror.options, **sites(7.5, 49.5)}
    mirror.faults["N49_00_E007"] = [403]
    with pytest.raises(InputError, match="403"):
        sight(request, Progress())
    assert "not assessed" not in {one["verdict"] for one in sight(request, Progress())["turbines"]}
