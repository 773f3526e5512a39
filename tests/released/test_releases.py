"""What earlier releases offered and stored still works. Each folder here was written by the release of its name."""

import json
from pathlib import Path

import pytest

import geo_radar
from geo_radar.cli.commands import declarations

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def public_names(described):
    """Return the names that programs may use, by tool, from the output of ``geo-radar describe``."""
    names = {}
    for tool in described["tools"]:
        own = names[tool["name"]] = [f"{one['kind']}:{one['name']}" for one in tool["outputs"]]
        own += [f"figure:{figure['name']}" for figure in tool["figures"]]
        for option in tool["parameters"]:
            own.append(f"{option['name']}:{option['kind']}")
            own += [f"{option['name']}={choice}" for choice in option["choices"]]
            own += [f"{option['name']}.{field['name']}" for field in option["fields"]]
    return names


def stored(name):
    return pytest.mark.parametrize(
        "path", sorted(Path(__file__).parent.glob(f"*/{name}")), ids=lambda p: p.parent.name
    )


@stored("names.json")
def test_no_public_name_is_gone(path):
    now = public_names(declarations()) | {"geo_radar": dir(geo_radar)}
    for owner, names in json.loads(path.read_text()).items():
        assert set(names.split()) <= set(now[owner]), owner


@stored("run.npz")
def test_a_saved_search_continues(path, cumberland):
    same = {"config": cumberland / "routes.toml", "method": "frea", "space": "grid", "cell_km": 1}
    summary = geo_radar.tour(**same, resume=path.parent, reference=[102, 1], generations=2).summary
    assert summary["generations"] == 7
