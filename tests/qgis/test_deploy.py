import matplotlib.image
import numpy as np
from matplotlib.colors import to_rgb

from geo_radar.study.map_layers import RADAR_COLOUR


def test_deploy_runs_in_qgis_process_and_draws_the_suggested_nodes(
    qgis_process, render, cumberland, tmp_path
):
    run = qgis_process("deploy", config=cumberland / "deploy.toml", iterations=20, trial_sites=32)
    assert run.summary["evaluations"]["total"] == 1000
    assert (run.outputs["CHOSEN"], run.outputs["COVERAGE"]) == (
        run.summary["chosen"],
        run.summary["coverage"],
    )
    picture = matplotlib.image.imread(render(run.folder, tmp_path / "map.png"))[..., :3]
    assert (
        np.isclose(picture[:, : picture.shape[1] // 2], to_rgb(RADAR_COLOUR), atol=0.01).all(-1).sum() > 100
    )
