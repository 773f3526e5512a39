import matplotlib.image
import numpy as np
from matplotlib.colors import to_rgb

from geo_radar.tools.routes.results.styles import AIRCRAFT_COLOURS, CHOSEN_COLOUR


def test_a_team_that_stays_in_cover_flies_in_qgis(qgis_process, render, cumberland, tmp_path):
    study = {"config": cumberland / "mission.toml", "space": "grid", "cell_km": 0.5, "goal": "stay-covered"}
    study |= {"turbines": cumberland / "turbines.csv", "max_climb_deg": 8, "turn_radius_m": 400}
    run = qgis_process("orienteer", **study, n_aircraft=2, max_duration_h=0.9, max_exposure_km=62)
    (plan,) = run.summary["solutions"]
    assert len(plan["aircraft"]) == 2 and plan["most_uncovered_km"] <= 62 and plan["tightest_turn_m"] >= 400
    picture = matplotlib.image.imread(render(run.folder, tmp_path / "team.png"))[..., :3]
    for colour in AIRCRAFT_COLOURS[:2]:
        assert np.isclose(picture, to_rgb(colour), atol=0.01).all(-1).sum() > 300


def test_orienteer_runs_in_qgis_process_and_draws_its_route(qgis_process, render, cumberland, tmp_path):
    run = qgis_process("orienteer", config=cumberland / "mission.toml", space="grid", cell_km=1)
    assert (run.outputs["STATUS"], run.outputs["PRIZE"]) == ("optimal", run.summary["solutions"][0]["prize"])
    picture = matplotlib.image.imread(render(run.folder, tmp_path / "map.png"))[..., :3]
    assert np.isclose(picture, to_rgb(CHOSEN_COLOUR), atol=0.01).all(-1).sum() > 500
