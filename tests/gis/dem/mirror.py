"""A made-up world in the layout of the Copernicus DEM, with a tenth of its rows."""

import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
from affine import Affine

from tests.gis.dem.server import serving
from tests.landscapes import write_dem

ROWS = {30: 360, 90: 120}
_FOR_THE_SESSION = ExitStack()


def world_m(lon, lat):
    return 400 + 60 * np.sin(np.radians(lon) * 1800) * np.cos(np.radians(lat) * 2000)


def name_of(west, south, resolution=30):
    place = f"{'NS'[south < 0]}{abs(south):02}_00_{'EW'[west < 0]}{abs(west):03}_00"
    return f"Copernicus_DSM_COG_{ {30: 10, 90: 30}[resolution] }_{place}_DEM"


def write_world(path, west, south, degrees=1, resolution=30):
    """Cells are centred on the western and northern edges, and widen towards the poles."""
    width = np.select([abs(south + 0.5) > edge for edge in (85, 80, 70, 60, 50)], [10, 5, 3, 2, 1.5], 1)
    down, across, north = 1 / ROWS[resolution], width / ROWS[resolution], south + degrees
    lon, lat = (
        west + across * np.arange(round(degrees / across)),
        north - down * np.arange(round(degrees / down)),
    )
    corner = Affine(across, 0, west - across / 2, 0, -down, north + down / 2)
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_dem(path, world_m(lon, lat[:, None]), crs="EPSG:4326", transform=corner)


def publish(folder, land, withheld=(), resolutions=(30, 90)):
    """Write the tiles of these squares, and their lists. Far land is listed too, but is not there to fetch."""
    for resolution in resolutions:
        squares = [square for square in land if resolution == 90 or square not in withheld]
        for square in squares:
            name = name_of(*square, resolution)
            write_world(folder / f"{resolution}/{name}/{name}.tif", *square, resolution=resolution)
        far = [(west, south) for west in range(20, 40) for south in range(0, 20)]
        names = "".join(f"{name_of(*square, resolution)}\r\n" for square in [*squares, *far])
        (folder / str(resolution)).mkdir(exist_ok=True)
        (folder / f"{resolution}/tileList.txt").write_bytes(names.encode())


@cache
def sample_mirror():
    """Return the ``terrain_url`` of a server that has the land round the sample study."""
    folder = Path(_FOR_THE_SESSION.enter_context(tempfile.TemporaryDirectory()))
    publish(folder, [(west, south) for west in range(-86, -82) for south in range(35, 38)], resolutions=[30])
    return _FOR_THE_SESSION.enter_context(serving(folder)).url + "/{resolution}"
