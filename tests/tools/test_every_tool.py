"""What holds for every tool."""

import json
import re
import sqlite3
from contextlib import closing
from xml.etree import ElementTree

import pytest

import geo_radar
from geo_radar.tools.catalog import all_tools, get_tool, tool_names
from scripts.write_reference import PAGE, reference
from tests.quick_runs import findings, quick_run

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.mark.parametrize("tool", tool_names())
def test_one_result_on_any_number_of_workers_as_declared_and_styled(tool, tmp_path):
    fractions = []
    result = quick_run(tool, workers=3, progress=lambda fraction, _: fractions.append(fraction))
    assert findings(quick_run(tool, workers=1)) == findings(result)
    assert len(set(fractions)) > 2

    folder = result.write(tmp_path / "out")
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    declared = {output.name for output in get_tool(tool).outputs}
    files = {re.sub(r"-\d+\.", ".", name) for name in summary["files"]}  # some come as a numbered series
    assert {*result.layers, *files} - {"result.gpkg", "summary.json"} <= declared
    with closing(sqlite3.connect(folder / "result.gpkg")) as database:
        styles = dict(database.execute("SELECT f_table_name, styleQML FROM layer_styles"))
    assert {name for name, frame in result.layers.items() if hasattr(frame, "geometry")} <= set(styles)
    for style in [*styles.values(), *((folder / name).read_text("utf-8") for name in summary["style_files"])]:
        assert ElementTree.fromstring(style).tag == "qgis"


@pytest.mark.parametrize("tool", tool_names())
def test_an_early_cancel_stops_the_run_or_marks_the_answer(tool):
    try:
        summary = quick_run(tool, progress=lambda fraction, _: fraction == 0).summary
    except geo_radar.Cancelled:
        return
    assert summary["interrupted"]


def test_an_option_has_one_kind_in_all_tools_so_that_they_can_share_a_study():
    kinds = {}
    for tool in all_tools():
        for parameter in tool.parameters:
            kinds.setdefault(parameter.name, set()).add((parameter.kind, parameter.unit))
    assert {name: found for name, found in kinds.items() if len(found) > 1} == {}


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run: make docs"
