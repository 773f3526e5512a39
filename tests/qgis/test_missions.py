import matplotlib.image
import numpy as np
from matplotlib.colors import to_rgb

from geo_radar.tools.routes.results.styles import CHOSEN_COLOUR


def test_orienteer_runs_in_qgis_process_and_draws_its_route(qgis_process, render, cumberland, tmp_path):
    run = qgis_process("orienteer", config=cumberland / "mission.toml", space="grid", cell_km=1)
    assert (run.outputs["STATUS"], run.outputs["PRIZE"]) == ("optimal", run.summary["solutions"][0]["prize"])
    picture = matplotlib.image.imread(render(run.folder, tmp_path / "map.png"))[..., :3]
    assert np.isclose(picture, to_rgb(CHOSEN_COLOUR), atol=0.01).all(-1).sum() > 500
