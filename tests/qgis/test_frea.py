import matplotlib.image
import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb

from geo_radar.tools.routes.results.styles import CHOSEN_COLOUR


def test_a_search_with_prizes_runs_and_resumes_in_qgis_process(qgis_process, render, cumberland, tmp_path):
    waypoints = pd.read_csv(cumberland / "waypoints.csv")[["id", "lon", "lat"]]
    waypoints["prize_1"], waypoints["prize_2"] = np.arange(len(waypoints)), -np.arange(len(waypoints)) % 4
    waypoints.to_csv(tmp_path / "waypoints.csv", index=False)
    study = {"config": cumberland / "routes.toml", "waypoints": tmp_path / "waypoints.csv", "method": "frea"}
    study |= {"space": "grid", "cell_km": 1, "period_starts_h": "0,0.5", "generations": 10}
    first = qgis_process("tour", **study, reference="100,4,15", out=tmp_path / "first")
    run = qgis_process(
        "tour", **study, reference="110,2,12;95,9,9", resume=first.folder, out=tmp_path / "next"
    )
    assert (run.summary["generations"], run.summary["references"]) == (20, [[110, 2, 12], [95, 9, 9]])
    assert "visits" in [layer["name"] for layer in run.summary["map"]]
    picture = matplotlib.image.imread(render(run.folder, tmp_path / "map.png"))[..., :3]
    assert np.isclose(picture, to_rgb(CHOSEN_COLOUR), atol=0.01).all(-1).sum() > 500
