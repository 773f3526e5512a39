"""Downloading, against a server on the loopback address. No test contacts the public host."""

import hashlib
import pickle
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame
from hypothesis import given
from hypothesis import strategies as st

import geo_radar
from geo_radar.gis.dem.copernicus import fetching
from geo_radar.gis.dem.copernicus.area import Patch, Plane, Square, cover
from geo_radar.gis.dem.copernicus.store import Store
from geo_radar.runtime.progress import Progress
from geo_radar.study.terrain import open_surface
from geo_radar.tools.catalog import all_tools, get_tool
from tests.gis.dem.mirror import name_of, publish, sample_mirror, world_m, write_world
from tests.gis.dem.server import serving
from tests.landscapes import GEOD, sites
from tests.quick_runs import findings, quick_run

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
ALPS = [(7, 46), (8, 46), (7, 47), (8, 47)]


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GEO_RADAR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fetching, "RETRY_PAUSES_S", (0, 0))
    (tmp_path / "host").mkdir()
    with serving(tmp_path / "host") as server:
        server.study = {"dem": "copernicus-30", "terrain_url": server.url + "/{resolution}"}
        yield server


def places(*lonlat, **fields):
    return sites(lonlat, "EPSG:4326", **fields)


def box(*bounds):
    return GeoDataFrame(geometry=[shapely.box(*bounds)], crs="EPSG:4326")


def mask(mirror, lon=7.5, lat=46.5, **options):
    return geo_radar.mask(
        **mirror.study | {"radars": places((lon, lat)), "range_km": 8, "mast_m": 20} | options
    )


def asked(mirror):
    return sorted({path.split("/")[2] for path, _ in mirror.requests if path.endswith(".tif")})


def terrain_of(mirror, lon, lat, range_km):
    options = get_tool("mask").options(**mirror.study, radars=places((lon, lat)), range_km=range_km)
    return open_surface(options, Progress()).terrain


def test_tile_names_are_those_of_the_public_set():
    assert Square(7, 46).tile_name(30) == "Copernicus_DSM_COG_10_N46_00_E007_00_DEM"
    assert Square.at(188, -14).tile_name(90) == "Copernicus_DSM_COG_30_S14_00_W172_00_DEM"


@given(st.floats(-180, 180), st.floats(-90, 90), st.floats(1, 300))
def test_the_squares_of_a_disc_are_those_that_its_points_lie_in(lon, lat, range_km):
    def squares(radius_m):
        bearings, shares = (part.ravel() for part in np.mgrid[0:360:0.5, 0:1:6j])
        x, y, _ = GEOD.fwd(0 * shares + lon, 0 * shares + lat, bearings, shares * radius_m)
        corners = np.floor([x, y.clip(max=89.9)]).astype(int).tolist()
        return {Square.at(*corner) for corner in set(zip(*corners, strict=True))}

    found, _ = cover([Patch(Plane(lon, lat), shapely.Point(0, 0).buffer(range_km * 1000, quad_segs=64))])
    assert squares(range_km * 1000) <= found
    if abs(lat) < 70:
        assert found <= squares(range_km * 1000 + 4000)


def test_a_run_fetches_what_is_in_reach_says_so_first_and_then_needs_no_network(mirror, tmp_path):
    publish(mirror.folder, ALPS)
    said = []
    result = mask(mirror, 7.92, 46.94, progress=lambda _, message: said.append((message, len(asked(mirror)))))
    assert asked(mirror) == sorted(name_of(*square) for square in ALPS[:3])  # the fourth corner is 9 km away
    assert next(count for message, count in said if "3 tiles" in message and "about 105 MB" in message) == 0
    assert result.summary["warnings"] == []
    twin = mask(mirror, 7.92, 46.94, dem=write_world(tmp_path / "twin.tif", 7, 46, 2))
    assert np.allclose(
        result.rasters["floor"].read(), twin.rasters["floor"].read(), atol=0.01, equal_nan=True
    )
    record = result.summary["inputs"]["dem"]
    assert (record["file"], record["vertical_datum"], len(record["tiles"])) == (
        "copernicus-30",
        "EGM2008 height",
        3,
    )
    assert "Copernicus WorldDEM-30 © DLR" in record["attribution"]
    mirror.requests.clear()
    assert findings(mask(mirror, 7.92, 46.94)) == findings(result)
    assert mirror.requests == []


def test_sea_is_level_and_a_withheld_tile_comes_in_90_m_with_no_seam(mirror):
    publish(mirror.folder, ALPS[:3], withheld=[(7, 47)])
    terrain = terrain_of(mirror, 8, 47, 20)
    heights, (lon, lat) = terrain.heights(terrain.grid.window), terrain.grid.centres(terrain.grid.window)
    assert (heights[(lon > 8.01) & (lat > 47.01)] == 0).all()
    assert np.isfinite(heights).all()
    fine, coarse = lat < 46.999, (lon < 7.99) & (lat > 47.01)
    assert heights[fine] == pytest.approx(world_m(lon, lat)[fine], abs=1e-3)
    assert heights[coarse] == pytest.approx(world_m(lon, lat)[coarse], abs=2)
    with rasterio.open(terrain.path) as file:
        assert file.read(1)[fine | (heights == 0)][::7] == pytest.approx(heights[fine | (heights == 0)][::7])
    mirror.requests.clear()
    summary = mask(mirror, 7.99, 46.99).summary
    assert mirror.requests == []
    assert ["N47E007" in warning and "90 m" in warning for warning in summary["warnings"]] == [True]
    assert "WorldDEM-90" in summary["inputs"]["dem"]["attribution"]


def test_a_radar_in_the_open_sea_works_and_is_named(mirror):
    publish(mirror.folder, ALPS[:1])
    result = mask(mirror, 46.5, -7.5, dem="copernicus-90", range_km=2)
    assert np.nanmax(result.rasters["floor"].read()) == 0
    assert "open sea" in result.summary["warnings"][0]
    assert {path for path, _ in mirror.requests} == {"/90/tileList.txt"}


@pytest.mark.parametrize(
    ("lon", "lat", "land"),
    [
        (179.99, -16.5, [(179, -17), (-180, -17)]),
        (0.01, 0.01, [(0, 0), (-1, 0), (0, -1), (-1, -1)]),
        (15.5, 60.01, [(15, 59), (15, 60)]),
    ],
)
def test_across_180_degrees_the_equator_and_a_change_of_width(mirror, lon, lat, land):
    publish(mirror.folder, land)
    assert mask(mirror, lon, lat).summary["warnings"] == []
    around = np.array([[lon - 0.05, lon + 0.05], [lat - 0.05, lat + 0.05]])
    assert terrain_of(mirror, lon, lat, 8).ground_m(*around) == pytest.approx(world_m(*around), abs=1)


def test_round_a_pole(mirror):
    publish(mirror.folder, ALPS[:1])
    terrain = terrain_of(mirror, 30, 89.99, 3)
    assert terrain.grid.wrap_columns
    assert (terrain.ground_m(np.arange(-180, 181, 0.5), 89.99) == 0).all()


@pytest.mark.parametrize("what", ["E008_00_DEM.tif", "30/tileList", "90/tileList"])
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (403, "refuses access"),
        (404, "does not have it"),
        (500, "HTTP 500"),
        ("login", "web page"),
        ("redirect", "another host"),
    ],
)
def test_a_failed_download_is_an_error_and_never_sea_and_leaves_nothing_bad(
    mirror, command, tmp_path, what, fault, words
):
    publish(mirror.folder, ALPS[:3])
    (tmp_path / "radar.csv").write_text("lon,lat\n7.99,46.99\n")
    study = mirror.study | {"radars": tmp_path / "radar.csv", "range_km": 5, "missing_terrain": "sea"}
    with serving(mirror.folder) as elsewhere:
        mirror.faults[what], mirror.elsewhere = [fault] * 99, elsewhere.url
        command("mask", **study).refused(words, what)
        assert elsewhere.requests == []
    mirror.faults.clear()
    assert len(command("mask", **study).summary["inputs"]["dem"]["tiles"]) == 3


@pytest.mark.parametrize(
    "faults", [[500, 503], ["cut"] * 5, ["cut", "whole"], ["cut, no length"], ["cut", "login"]]
)
def test_a_passing_fault_is_retried_and_the_tile_is_whole(mirror, faults):
    publish(mirror.folder, ALPS[:1])
    mirror.faults = {".tif": list(faults), "tileList": list(faults)}
    mask(mirror)
    (kept,) = (mirror.folder.parent / "cache").rglob("*.tif")
    assert kept.read_bytes() == next(mirror.folder.glob("30/*/*.tif")).read_bytes()
    assert not list(kept.parent.glob("*.part"))


def test_the_next_run_goes_on_from_where_a_download_broke_off(mirror):
    publish(mirror.folder, ALPS[:1])
    mirror.faults[".tif"] = ["cut", 403]
    with pytest.raises(geo_radar.InputError):
        mask(mirror)
    mirror.requests.clear()
    mask(mirror)
    assert [part for _, part in mirror.requests] == [
        f"bytes={next(mirror.folder.glob('30/*/*.tif')).stat().st_size // 2 + 3}-"
    ]


@pytest.mark.parametrize("content", ["another tile", "half", "text"])
def test_a_wrong_file_on_the_server_is_not_kept(mirror, content):
    publish(mirror.folder, ALPS[:2])
    own, other = sorted(mirror.folder.glob("30/*/*.tif"))
    own.write_bytes(
        {"another tile": other.read_bytes(), "half": own.read_bytes()[:200_000], "text": b"gone"}[content]
    )
    with pytest.raises(geo_radar.InputError, match=r"does not cover|cut short|no GeoTIFF"):
        mask(mirror)
    assert not list((mirror.folder.parent / "cache").rglob("Copernicus*"))


@pytest.mark.parametrize(
    "content", ["", "Copernicus_DSM_COG_10_N01_00_E020_00_DEM\nCopernicus_DSM", name_of(7, 46, 90)]
)
def test_a_list_that_is_empty_cut_or_of_the_other_set_makes_no_sea(mirror, content):
    publish(mirror.folder, ALPS[:1])
    (mirror.folder / "30/tileList.txt").write_text(content)
    with pytest.raises(geo_radar.InputError, match="no whole list"):
        mask(mirror)


def test_a_cancel_does_not_wait_for_a_silent_server(mirror, monkeypatch):
    publish(mirror.folder, ALPS[:1])
    monkeypatch.setattr(fetching, "TIMEOUT_S", 600)
    mirror.faults[".tif"], began = ["stall"], time.monotonic()
    with pytest.raises(geo_radar.Cancelled):
        mask(mirror, progress=lambda *_: not asked(mirror))
    assert time.monotonic() - began < 300


def test_a_damaged_cache_heals_and_mirrors_do_not_share_tiles(mirror):
    publish(mirror.folder, ALPS[:1])
    before = findings(mask(mirror))
    for file in (mirror.folder.parent / "cache").rglob("*.t[ix][ft]"):
        file.write_bytes(file.read_bytes()[:-8] + b"\0" * 9)
    assert findings(mask(mirror)) == before
    with pytest.raises(geo_radar.InputError, match="does not have it"):
        mask(mirror, terrain_url=f"{mirror.url}/other")


def test_the_cache_drops_the_least_used_and_a_run_too_large_for_it_is_refused_at_once(mirror, monkeypatch):
    publish(mirror.folder, ALPS)
    for lon, lat in [(7.5, 46.5), (8.5, 46.5), (7.5, 47.5), (7.5, 46.5)]:
        mask(mirror, lon, lat)
        time.sleep(0.02)  # the grain of a file's time
    store = Store(mirror.study["terrain_url"])
    monkeypatch.setenv("GEO_RADAR_TERRAIN_GB", str(2.5e-9 * store.path(Square(7, 46), 30).stat().st_size))
    store.trim([store.path(Square(8, 46), 30)])
    assert sorted(file.stem for file in store.folder.glob("*.tif")) == [name_of(7, 46), name_of(8, 46)]
    mirror.requests.clear()
    with pytest.raises(geo_radar.InputError, match=r"needs \d+ terrain tiles.*GEO_RADAR_TERRAIN_GB"):
        mask(mirror, 30, 10, range_km=500)
    assert asked(mirror) == []


def test_a_run_whose_draft_another_has_cleared_away_uses_that_run_s_tile(mirror, monkeypatch):
    publish(mirror.folder, ALPS)
    receive, records = fetching._receive, []

    def overtaken(transfer, stop):
        whole = receive(transfer, stop)
        if transfer.url.endswith(".tif"):
            monkeypatch.setattr(fetching, "_receive", receive)
            records.append(terrain_of(mirror, 7.5, 46.5, 5).record())
            transfer.draft.stat()
        return whole

    monkeypatch.setattr(fetching, "_receive", overtaken)
    assert [terrain_of(mirror, 7.5, 46.5, 5).record()] == records


def test_runs_side_by_side_share_a_cache(mirror):
    publish(mirror.folder, ALPS)
    with ThreadPoolExecutor(4) as pool:
        records = list(pool.map(lambda _: terrain_of(mirror, 8, 47, 5).record(), range(4)))
    digests = [
        hashlib.sha256(file.read_bytes()).hexdigest()
        for square in sorted(ALPS)
        for file in mirror.folder.glob(f"30/{name_of(*square)}/*")
    ]
    assert {record["sha256"] for record in records} == {
        hashlib.sha256("\n".join([*digests, ""]).encode()).hexdigest()
    }


def test_another_machine_fetches_only_the_tiles_that_it_reads(mirror, monkeypatch, tmp_path):
    publish(mirror.folder, ALPS)
    sent = pickle.dumps(terrain_of(mirror, 8, 47, 20))
    shutil.rmtree(tmp_path / "cache")
    monkeypatch.setenv("GEO_RADAR_CACHE", str(tmp_path / "worker"))
    mirror.requests.clear()
    assert pickle.loads(sent).ground_m(7.9, 46.9) == pytest.approx(world_m(7.9, 46.9), abs=0.01)
    assert asked(mirror) == [name_of(7, 46)]


def test_a_national_list_of_radars_fetches_only_for_those_that_matter(mirror):
    """The far land is listed but absent, so a request for it fails the run."""
    publish(mirror.folder, ALPS)
    far = [(20.5 + n, 0.5 + n) for n in range(19)]
    study = mirror.study | {"radars": places((7.5, 46.5), *far), "range_km": 10}
    summary = geo_radar.impact(**study, turbines=places((7.55, 46.5), tip_m=[200]), cell_km=1).summary
    assert (asked(mirror), len(summary["radars_left_out"])) == ([name_of(7, 46)], 19)
    assert not any("issing terrain" in warning for warning in summary["warnings"])
    lines = geo_radar.profile(**study, points=places((8.3, 46.5), tip_m=[200])).layers["sightlines"]
    assert lines["visible"].notna().tolist() == [True]
    with pytest.raises(geo_radar.InputError, match="swapped"):
        geo_radar.impact(**study, turbines=places((46.5, 7.55), tip_m=[200]))


def test_a_ceiling_over_a_region_is_that_of_the_whole_dem(mirror, tmp_path):
    publish(mirror.folder, ALPS)
    study = {"radars": places((8.1, 46.5), (30.5, 10.5)), "range_km": 70, "region": box(7.8, 46.4, 7.9, 46.5)}
    fetched = geo_radar.ceiling(**study, **mirror.study)
    whole = geo_radar.ceiling(**study, dem=write_world(tmp_path / "whole.tif", 7, 46, 2))
    assert asked(mirror) == [name_of(7, 46), name_of(8, 46)]
    assert fetched.summary["unknown_cells"] == 0
    assert fetched.summary["hidden_km2"] == pytest.approx(whole.summary["hidden_km2"], rel=1e-3)
    assert not any("edge" in text or "issing" in text for text in fetched.summary["warnings"])


def test_a_route_between_typed_places_keeps_within_its_bounds(mirror):
    publish(mirror.folder, ALPS)
    flight = mirror.study | {"start": "7.90,46.5", "end": "7.95,46.52", "altitude_m": 900, "space": "grid"}
    geo_radar.path(**flight, cell_km=1, bounds=[7.85, 46.45, 7.98, 46.55])
    assert asked(mirror) == [name_of(7, 46)]
    geo_radar.path(**flight, cell_km=1)
    assert asked(mirror) == [name_of(7, 46), name_of(8, 46)]


def test_siting_fetches_the_way_to_its_areas_and_not_the_whole_range(mirror):
    publish(mirror.folder, [*ALPS, (12, 46)])
    study = mirror.study | {
        "areas": box(7.8, 46.4, 7.9, 46.5),
        "altitudes_m": [900],
        "cell_km": 2,
        "cache": False,
    }
    quality = geo_radar.evaluate(**study, radars=places((8.2, 46.5)), range_km=80).summary["quality"]
    assert asked(mirror) == [name_of(7, 46), name_of(8, 46)]
    idle = geo_radar.evaluate(**study, radars=places((8.2, 46.5), (12.5, 46.5)), range_km=80)
    assert idle.summary["quality"] == pytest.approx(quality)
    assert idle.layers["radars"]["ground_m"][1] == pytest.approx(world_m(12.5, 46.5), abs=0.01)
    with pytest.raises(geo_radar.InputError, match="Clip the layer"):
        geo_radar.evaluate(**study, radars=places((8.2, 46.5), *((20.5 + n, 5.5) for n in range(19))))


@pytest.mark.parametrize(
    "tool", [tool.name for tool in all_tools() if "missing_terrain" in tool.options.model_fields]
)
def test_every_tool_finds_all_the_ground_that_it_needs(tool, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    brief = {"time_limit_s": 0.5} if tool in ("place", "sweep", "place-simulated") else {}
    summary = quick_run(tool, dem="copernicus-30", terrain_url=sample_mirror(), **brief).summary
    assert "Copernicus" in summary["inputs"]["dem"]["attribution"]
    assert [text for text in summary["warnings"] if "issing terrain" in text or "the DEM" in text] == []


def test_a_study_file_names_the_download_unless_a_folder_of_that_name_lies_beside_it(mirror, tmp_path):
    publish(mirror.folder, ALPS[:1])
    study = tmp_path / "study.toml"
    study.write_text("".join(f'{key} = "{value}"\n' for key, value in mirror.study.items()))
    run = {"config": study, "radars": places((7.5, 46.5)), "range_km": 3}
    assert geo_radar.mask(**run).summary["inputs"]["dem"]["tiles"] == [f"{name_of(7, 46)}.tif"]
    write_world(tmp_path / "copernicus-30/own.tif", 7, 46)
    assert geo_radar.mask(**run).summary["inputs"]["dem"]["tiles"] == ["own.tif"]


@pytest.mark.parametrize(
    "url", ["mirror.example", "file:///tiles", "http://user:word@127.0.0.1/", "http://127.0.0.1/a b"]
)
def test_a_mirror_is_a_plain_web_address(mirror, url):
    with pytest.raises(geo_radar.InputError, match="terrain_url"):
        mask(mirror, terrain_url=url)


def test_download_dem_writes_a_dem_that_keeps_its_credit(mirror, command, tmp_path):
    publish(mirror.folder, ALPS[:3])
    box(7.8, 46.9, 8.1, 47.1).to_crs("EPSG:2056").to_file(tmp_path / "region.gpkg")
    run = command("download-dem", region=tmp_path / "region.gpkg", terrain_url=mirror.study["terrain_url"])
    assert "3 tiles of the Copernicus DEM from 127.0.0.1" in run.stderr
    assert run.summary["sea_squares"] == ["N47E008"]
    assert "provided under COPERNICUS" in (run.out / "report.html").read_text("utf-8")
    with rasterio.open(run.out / "dem.tif") as file:
        assert file.bounds == pytest.approx((7.8, 46.9, 8.1, 47.1), abs=0.025)
    for dem in (run.out / "dem.tif", run.out):
        terrain = geo_radar.Terrain(dem)
        assert terrain.ground_m([7.8, 8.1], [46.9, 47.1]) == pytest.approx([world_m(7.8, 46.9), 0], abs=0.01)
        assert terrain.record()["vertical_datum"] == "EGM2008 height"
        assert "WorldDEM-30" in terrain.record()["attribution"]


def test_download_dem_round_radars_and_its_refusals(mirror):
    publish(mirror.folder, ALPS, resolutions=[90])
    radars, url = places((7.5, 46.5), (8.5, 47.5), range_km=[5, None]), mirror.study["terrain_url"]
    result = geo_radar.download_dem(radars=radars, range_km=10, dem="copernicus-90", terrain_url=url)
    assert result.layers["tiles"]["id"].tolist() == ["N46E007", "N47E008"]
    terrain = geo_radar.Terrain(result.rasters["dem"].path)
    assert np.isnan(terrain.ground_m([7.5, 8.5, 8.5], [46.456, 47.589, 46.5])).tolist() == [
        False,
        False,
        True,
    ]
    for options, words in (({}, "region"), ({"radars": radars, "dem": "own.tif"}, "copernicus-90")):
        with pytest.raises(geo_radar.InputError, match=words):
            geo_radar.download_dem(**options, terrain_url=url)
    with pytest.raises(geo_radar.InputError, match="download-dem"):
        geo_radar.Terrain("copernicus-30")
