import numpy as np
import pytest

import geo_radar
from tests.landscapes import GEOD, PLANE, sites, write_sites
from tests.tools.routes.flights import lonlat

pytestmark = pytest.mark.filterwarnings("ignore::geo_radar.GeoRadarWarning")


def test_a_path_between_two_positions_needs_no_file(command):
    summary = command("path", "--start", "-84.38,36.2", "--end", "-84.1, 36.4").summary
    assert summary["solutions"][0]["order"] == ["Start", "End"]
    assert summary["distance_km"] == pytest.approx(GEOD.inv(-84.38, 36.2, -84.1, 36.4)[2] / 1000, abs=1e-5)


def test_a_position_joins_the_waypoints_of_a_file(tmp_path):
    waypoints = write_sites(tmp_path / "w.gpkg", [(0, 0), (4000, 0)], id=["Start", "1,2"], prize=[2, 3])
    home = "{},{}".format(*lonlat([(0, 3000)])[0])
    tour = geo_radar.tour(waypoints=waypoints, start=home)
    assert tour.summary["solutions"][0]["order"][::3] == ["Start*", "Start*"]
    assert tour.summary["distance_km"] == pytest.approx(12, abs=1e-3)
    assert np.array(tour.layers["routes"].to_crs(PLANE).geometry[0].coords[0]) == pytest.approx(
        [0, 3000], abs=0.01
    )
    assert geo_radar.orienteer(waypoints=waypoints, start=home, end=home).summary["prize"] == 5
    by_id = geo_radar.path(waypoints=waypoints, start=home, end="1,2")
    assert by_id.summary["distance_km"] == pytest.approx(5, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "10,45"}, "both start and end"),
        ({"start": "10,45", "end": "10,45"}, "two waypoints or more"),
        ({"start": "45,100", "end": "10,45"}, "longitude and then latitude"),
        ({"start": "home", "end": "10,45"}, "no waypoint's id and no position"),
        ({"waypoints": sites([(0, 0), (9, 9)]), "end": "10;45"}, "The ids: "),
    ],
)
def test_what_is_no_start_or_end(options, words):
    with pytest.raises(geo_radar.InputError, match=words):
        geo_radar.path(**options)
