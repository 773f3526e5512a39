import ast
import configparser
import json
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
