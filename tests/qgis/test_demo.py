import json
import subprocess

import matplotlib.image
import numpy as np
from matplotlib.colors import to_rgb

from geo_radar import sample_data
from geo_radar.study.map_layers import FARM_COLOUR, RADAR_COLOUR
from tests.qgis.harness import ENGINE


def test_the_demo_study_gives_the_same_plan_in_qgis_process_and_draws_it(
    qgis_process, in_qgis, render, tmp_path
):
    subprocess.run([ENGINE, "demo", "--out", tmp_path / "demo"], check=True, capture_output=True)
    demo = json.loads((tmp_path / "demo" / "summary.json").read_text())
    run = qgis_process("place", config=sample_data() / "cumberland" / "study.toml")
    for key in ("radars", "farms", "quality", "parameters"):
        assert run.summary[key] == demo[key]
    assert (run.outputs["STATUS"], run.outputs["QUALITY"]) == ("optimal", demo["quality"])
    assert run.outputs["REPORT_FILE"] == str(run.folder / "report.html")

    (layers,) = in_qgis("runs.load_with_the_selection_following", folder=run.folder).values()
    assert [layer["title"] for layer in layers] == [entry["title"] for entry in demo["map"]]

    picture = matplotlib.image.imread(render(run.folder, tmp_path / "map.png"))[..., :3]
    without_legend = picture[:, : picture.shape[1] // 2]
    for colour in (RADAR_COLOUR, FARM_COLOUR):
        assert np.isclose(without_legend, to_rgb(colour), atol=0.01).all(axis=-1).sum() > 100
