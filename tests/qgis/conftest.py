"""Real QGIS for tests. To try a tool as a QGIS user runs it, in a test file of this folder::

def test_mask(qgis_process, render, tmp_path):
    run = qgis_process("mask", config=STUDY, range_km=10)
    assert run.summary["parameters"]["range_km"] == 10
    render(run.folder, tmp_path / "map.png")
"""

import os
import shlex
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio

from tests.qgis.harness import QGIS_DESKTOP, QGIS_PROCESS, QGIS_PYTHON, ROOT, Profile, Session

# Most runs only need a result, and a resident engine spares each of them its imports. A run that is to
# misbehave, ask or be cancelled gets a process of its own.
_PROBE_ENGINE = """#!/bin/sh
case "$*" in
    *--act=* | *--interactive* | *--time-limit-s=* | describe | serve*) exec {command} "$@" ;;
esac
cd {home}
printf '%s\\0' "$@" > request
cat reply
exit "$(cat status)"
"""


def pytest_collection_modifyitems(items):
    for item in items:
        if "real_qgis" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.qgis)


@pytest.fixture(scope="session")
def real_qgis():
    probe = [QGIS_PYTHON, "-c", "import importlib.util as u; assert u.find_spec('qgis')"]
    if not (QGIS_PROCESS and Path(QGIS_PYTHON).exists() and subprocess.run(probe).returncode == 0):
        _lacking("QGIS with its Python bindings")


def _lacking(what):
    stop = pytest.fail if os.environ.get("CI") else pytest.skip
    stop(f"{what} is not installed. See 'make system'.")


@pytest.fixture(scope="session")
def plugin_zip(tmp_path_factory):
    command = [sys.executable, ROOT / "scripts" / "build_plugin.py", "--out", tmp_path_factory.mktemp("dist")]
    return Path(subprocess.check_output(command, text=True).strip())


@pytest.fixture(scope="session")
def profile(real_qgis, plugin_zip, tmp_path_factory):
    return Profile(tmp_path_factory.mktemp("qgis"), plugin_zip)


@pytest.fixture
def qgis_process(profile, tmp_path):
    """``Profile.process``, writing to a temporary folder unless ``out`` is given."""
    return partial(profile.process, out=tmp_path / "qgis-result")


@pytest.fixture
def render(profile):
    return profile.render


@pytest.fixture(scope="session")
def probe_profile(real_qgis, plugin_zip, tmp_path_factory):
    """A profile whose plugin and engine also have the tool in probe/."""
    home = tmp_path_factory.mktemp("probe")
    engine = home / "geo-radar"
    command = [sys.executable, str(Path(__file__).parent / "probe" / "engine.py")]
    engine.write_text(_PROBE_ENGINE.format(home=shlex.quote(str(home)), command=shlex.join(command)))
    for pipe in ("request", "reply"):
        os.mkfifo(home / pipe)
    engine.chmod(0o755)
    profile = Profile(home, plugin_zip, engine)
    (profile.plugin / "tools.json").write_bytes(subprocess.check_output([engine, "describe"]))
    with subprocess.Popen([*command, "stay", home], stdin=subprocess.DEVNULL) as resident:
        yield profile
        resident.kill()


@pytest.fixture(scope="session")
def in_qgis(probe_profile):
    if not (QGIS_DESKTOP and shutil.which("Xvfb") and shutil.which("xdotool")):
        _lacking("The QGIS desktop, Xvfb or xdotool")
    session = Session(probe_profile)
    yield session
    session.close()


@pytest.fixture(scope="session")
def hill(tmp_path_factory):
    """A folder with dem.tif, a hill 6 km across, and sites.shp, with three radars on it."""
    folder = tmp_path_factory.mktemp("hill")
    rows, columns = np.mgrid[-30:30, -30:30]
    heights = np.round(100 + 200 * np.exp(-(rows**2 + columns**2) / 150)).astype("float32")
    grid = {"crs": "EPSG:32635", "transform": rasterio.Affine(100, 0, 497_000, 0, -100, 7_003_000)}
    with rasterio.open(folder / "dem.tif", "w", "GTiff", 60, 60, 1, dtype="float32", **grid) as dem:
        dem.write(heights, 1)
    points = geopandas.points_from_xy([499_000, 500_000, 501_000], [7_000_000] * 3, crs=grid["crs"])
    sites = geopandas.GeoDataFrame({"id": ["A", "B", "Č"], "pole": [11.0, 12.0, 13.0]}, geometry=points)
    sites.to_file(folder / "sites.shp")
    return folder


@pytest.fixture
def mask_on_hill(hill, tmp_path):
    """Parameters of a small mask."""
    return {"DEM": hill / "dem.tif", "RADARS": hill / "sites.shp", "RANGE_KM": 1, "OUT": tmp_path / "out"}
