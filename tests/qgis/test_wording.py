"""In QGIS, the engine's messages name an option by its label. A column's name and the user's text stay."""

import json

import pytest

from geo_radar.cli.commands import declarations
from qgis_plugin.wording import Wording

TOOLS = {tool["name"]: tool for tool in json.loads(json.dumps(declarations()))["tools"]}
TOOL = {
    "parameters": [
        {"name": "radars", "label": "Sites", "advanced": False, "fields": [{"name": "range_km"}]},
        {"name": "range_km", "label": "Range", "advanced": False, "fields": []},
        {"name": "method", "label": "Way", "advanced": False, "fields": []},
        {"name": "field", "label": "Columns", "advanced": False, "fields": []},
        {"name": "cache", "label": "Keep", "advanced": False, "fields": []},
        {"name": "dem_crs", "label": "DEM's CRS", "advanced": True, "fields": []},
    ]
}


@pytest.mark.parametrize(
    ("message", "reworded"),
    [
        ("The option range_km (--range-km) cannot be -1.", "“Range” cannot be -1."),
        ("No range_km is given for A. Lower range_km.", "No “Range” is given for A. Lower “Range”."),
        ("Give --radars (radars). The option method is odd.", "Give “Sites”. “Way” is odd."),
        ("Set method to frea: this method needs radars.", "Set “Way” to frea: this method needs radars."),
        ("Do without by --no-cache.", "Do without by switching off “Keep”."),
        ("Check the CRS (--dem-crs).", "Check the CRS (“DEM's CRS”, under Advanced Parameters)."),
        ('Write --field "range_km=Max range".', 'Write "range_km=Max range" in “Columns”.'),
        ("Name it with --field lon=A,lat=B. Or not.", "Name it with lon=A,lat=B in “Columns”. Or not."),
        ("Give a folder for --out.", "Give a folder for “Result folder”."),
        (
            "Set dem_crs, or clear --dem-crs.",
            "Set “DEM's CRS” (under Advanced Parameters), or clear “DEM's CRS”.",
        ),
        ("Add the field range_km, or set --range-km.", "Add the field range_km, or set “Range”."),
        ("The radar's range_km and the farm's.", "The radar's “Range” and the farm's."),
    ],
)
def test_options_get_their_labels(message, reworded):
    assert Wording(TOOL, in_dialog=True)(message) == reworded


@pytest.mark.parametrize(
    "message",
    [
        "a.csv, feature 'A' (line 2): range_km is -5, but must be above 0.",
        "range_km is read from 'Reach'. a.csv gives range_km but no range_km.",
        "The layer 'my range_km --radars' is empty.",
        "Cannot read /data/range_km/range_km.csv or C:\\range_km\\a.csv.",
        "Write radars.range_km=REACH or range_km=REACH. Its fields: id, range_km, dem_crs.",
        "Run 'geo-radar TOOL --help', and pip with --user on max_range_km.",
    ],
)
def test_columns_paths_and_quoted_text_stay(message):
    assert Wording(TOOL, in_dialog=True)(message) == message


@pytest.mark.parametrize("name", TOOLS)
def test_every_option_is_named_for_a_script_by_label_and_parameter(name):
    reword = Wording(TOOLS[name], in_dialog=False)
    for option in TOOLS[name]["parameters"]:
        message = f"The option {option['name']} (--{option['name'].replace('_', '-')}) is missing."
        assert reword(message) == f"“{option['label']}” ({option['name'].upper()}) is missing."
