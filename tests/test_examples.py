"""The examples in the documentation run."""

import doctest
import re
from importlib import import_module
from pathlib import Path

import pytest

from geo_radar.tools.catalog import all_tools

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_each_tools_example(tool):
    outcome = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(tool.example, {}, tool.name, None, 0)
    )
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize("module", ["geo_radar.samples", "geo_radar.gis.dem.terrain"])
def test_other_examples(module):
    outcome = doctest.testmod(import_module(module))
    assert outcome.attempted
    assert not outcome.failed


def test_the_example_on_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)[0], {})
    assert (tmp_path / "two-radars/floor.tif").is_file()


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}
