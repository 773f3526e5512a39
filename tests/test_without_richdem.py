"""Where richdem2 has no wheel, the package installs without it, and only what needs it says so."""

import subprocess
import sys
from itertools import product

import geo_radar
from scripts.check_wheels import PYTHONS, SYSTEMS, Target, dependencies

_WITHOUT = """
import importlib, pkgutil, sys
sys.modules["richdem"] = None
import geo_radar, geo_radar.cli
for module in pkgutil.walk_packages(geo_radar.__path__, "geo_radar."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
geo_radar.cli.main()
"""


def test_richdem_is_required_exactly_where_it_has_wheels():
    for system, python in product(SYSTEMS, PYTHONS):
        names = {requirement.name for requirement in Target(system, python).needs(dependencies())}
        assert ("richdem2" in names) == (python != "3.14" and system != "linux-arm64")
        assert "numba" in names


def test_every_module_loads_and_finding_sites_names_the_remedy(tmp_path):
    site = geo_radar.sample_data() / "cumberland"
    inputs = [f"--dem={site / 'dem.tif'}", f"--region={site / 'areas.shp'}", f"--out={tmp_path / 'out'}"]
    run = subprocess.run(
        [sys.executable, "-c", _WITHOUT, "candidates", *inputs], capture_output=True, text=True
    )
    assert run.returncode == 2 and "Traceback" not in run.stderr
    assert "richdem2" in run.stderr and "Python 3.11 to 3.13" in run.stderr
