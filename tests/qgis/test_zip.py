import ast
import configparser
import json
import re
import subprocess
import sys
import zipfile

import pytest

from geo_radar import __version__
from geo_radar.tools.catalog import tool_names
from tests.qgis.harness import ROOT


@pytest.mark.parametrize("path", sorted((ROOT / "qgis_plugin").rglob("*.py")), ids=lambda path: path.name)
def test_the_plugin_is_python_3_9_and_imports_only_qgis_and_the_standard_library(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    allowed = (sys.stdlib_module_names - {"tomllib", "pickle"}) | {"qgis", "processing"}
    assert {module.partition(".")[0] for module in modules} <= allowed
    assert not any(isinstance(node, ast.keyword) and node.arg == "shell" for node in nodes)


def test_the_zip_carries_the_declarations_and_the_wheel(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        names = archive.namelist()
        metadata = configparser.ConfigParser()
        metadata.read_string(archive.read("georadar/metadata.txt").decode())
        declared = json.loads(archive.read("georadar/tools.json"))
    assert all(name.startswith("georadar/") for name in names)
    assert {f"georadar/geo_radar-{__version__}-py3-none-any.whl", "georadar/LICENSE"} <= set(names)
    assert metadata["general"]["version"] == declared["version"] == __version__
    assert [tool["name"] for tool in declared["tools"]] == tool_names()
    assert plugin_zip.stat().st_size < 25e6


@pytest.fixture(scope="module")
def unpacked(plugin_zip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder)
    return folder / "georadar"


def test_the_zip_passes_bandit_at_every_severity(unpacked):
    command = [sys.executable, "-m", "bandit", "-r", unpacked, "-f", "json", "--quiet"]
    report = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
    assert report["results"] == report["errors"] == []
    totals = report["metrics"]["_totals"]
    assert totals["loc"] > 1000 and totals["nosec"] == 0  # each mark names the one finding that was reviewed


def test_the_manual_in_the_zip_is_whole(unpacked):
    pages = {page: page.read_text("utf-8") for page in (unpacked / "help").resolve().rglob("*.html")}
    assert {page.stem for page in pages} == {"README", *(page.stem for page in (ROOT / "docs").glob("*.md"))}
    for page, text in pages.items():
        for name, anchor in re.findall(r'(?:href|src)="(?!http)([^"#]*)#?([^"]*)"', text):
            target = (page.parent / name).resolve() if name else page
            assert target.is_file() and (not anchor or f'id="{anchor}"' in pages[target]), (page.name, name)


def test_contact_and_links_come_from_the_build_alone(unpacked, tmp_path):
    links = {key: f"https://example.org/{key}%20page" for key in ("homepage", "repository", "tracker")}
    contact = {"email": "plugin@example.org", **links}
    plain, published = configparser.ConfigParser(), configparser.ConfigParser()
    plain.read(unpacked / "metadata.txt")
    assert not set(contact) & set(plain["general"])
    build = [sys.executable, ROOT / "scripts" / "build_plugin.py", "--out", tmp_path]
    refused = subprocess.run([*build, "--tracker=our wiki"], capture_output=True, text=True)
    assert refused.returncode and "no URL" in refused.stderr and not any(tmp_path.iterdir())
    path = subprocess.check_output(
        [*build, *(f"--{key}={value}" for key, value in contact.items())], text=True
    )
    with zipfile.ZipFile(path.strip()) as archive:
        published.read_string(archive.read("georadar/metadata.txt").decode())
    assert dict(published["general"]) == {**plain["general"], **contact}
