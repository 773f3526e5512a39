"""Models, scripts and result folders of earlier releases still work in QGIS."""

import shutil

from tests.released.test_releases import missing, read, released


@released("qgis.json")
def test_no_algorithm_parameter_or_output_is_gone(in_qgis, path):
    assert missing(read(path), in_qgis("released.algorithm_names")) == {}


@released("result")
def test_the_panel_opens_a_stored_result(in_qgis, path, tmp_path):
    listed, shown = in_qgis("released.open_in_panel", folder=shutil.copytree(path, tmp_path / "result"))
    assert listed == [solution["id"] for solution in read(path / "summary.json")["solutions"]]
    assert shown == listed[-1:]
