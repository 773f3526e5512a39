import numpy as np
import pytest

import geo_radar
from geo_radar.gis.layers.layer import read_layer
from geo_radar.models.wind.walls import WallModel
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import stand_radars
from geo_radar.study.terrain import open_surface
from geo_radar.study.turbine_farms import form_farms
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.assessment.declarations.impact import ImpactOptions
from tests.landscapes import sites, write_dem

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def test_farms_have_walls_of_the_turbines_in_sight_and_an_extension_is_a_farm_of_its_own(tmp_path):
    heights = np.full((101, 101), 100.0)
    heights[:, 60] = 900
    turbines = sites(
        [(-9000, 0), (-9000, 500), (0, 9000), (500, 9000), (9000, 0)],
        tip_m=[100, 150, 120, 130, 100],
        farm=["A", "A", "", "", "behind"],
        status=["existing", "", "", "", ""],
    )
    dem = geo_radar.Terrain(write_dem(tmp_path / "dem.tif", heights, 500))
    options, progress = ImpactOptions(dem=dem, radars=sites([(0, 0)]), turbines=turbines), Progress()
    surface = open_surface(options, progress)
    radars = stand_radars(read_layer(options, "radars", progress), surface)
    farms = form_farms(read_turbines(read_layer(options, "turbines", progress)), surface, WallModel())
    assert farms.ids == ["A (existing)", "A", "Unnamed farm 1", "behind"]
    walls = farms.walls_by_radar(radars, surface.earth)[0].walls
    assert [(wall.farm, wall.height_m) for wall in walls] == [(0, 100), (1, 150), (2, 130)]
    assert farms.walls(radars.antennas[0], 50_000, surface.earth, among=[2, 3]).walls == walls[2:]
