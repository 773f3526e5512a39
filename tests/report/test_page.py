"""The frame that all reports share."""

import html
from datetime import date

import pytest

from geo_radar.report.wording import file_name, for_readers
from geo_radar.tools.catalog import get_tool
from tests.quick_runs import SITE, quick_run
from tests.report.printing import printed

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")
PROJECT = "<b>R&D's</b> hill"


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = quick_run("deploy", project=PROJECT).write(tmp_path_factory.mktemp("report") / "out")
    return folder / "report.html"


def test_it_names_the_project_and_the_day_but_no_folder(page):
    text = page.read_text(encoding="utf-8")
    assert "<b>" not in text
    assert f"<h1>{PROJECT}</h1>" in html.unescape(text)
    assert f"<time>{date.fromtimestamp(page.stat().st_mtime)}</time>" in text
    assert "permitted.geojson" in text
    assert str(SITE) not in text


def test_it_prints_on_a_few_pages_of_a4(page, tmp_path):
    pages = printed(page, tmp_path / "report.pdf")
    assert set(pages) == {(210, 297)}
    assert 2 <= len(pages) <= 5


@pytest.mark.parametrize(
    ("message", "worded"),
    [
        ("Lower range_km (--range-km).", "Lower “Radar range”."),
        ("Set --mast-m for /tmp/x1/sites.csv.", "Set “Mast height” for sites.csv."),
        ("Check the CRS (--crs).", "Check the CRS (“CRS of layers that carry none”)."),
        ("Use --field radars.mast_m=H.", "Use “Field names”, as radars.mast_m=H."),
        ("Radar 'a--range-km' and --other stay.", "Radar 'a--range-km' and --other stay."),
    ],
)
def test_flags_become_labels_and_paths_become_names(message, worded):
    declared = {parameter.name: parameter for parameter in get_tool("mask").parameters}
    assert (
        for_readers({"declared": declared, "parameters": {"radars": "/tmp/x1/sites.csv"}})(message) == worded
    )


@pytest.mark.parametrize(
    ("source", "name"),
    [
        (r"C:\Users\a\sites.gpkg|layername=a/b", "sites.gpkg|layername=a/b"),
        ("/data/tiles/", "tiles"),
        ("http://127.0.0.1/a/dem.tif?token=x/y", "dem.tif"),
    ],
)
def test_file_names(source, name):
    assert file_name(source) == name
