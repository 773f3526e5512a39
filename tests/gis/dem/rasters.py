"""Small rasters, and the ways in which they get packed."""

import shutil
import subprocess
import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine

import geo_radar
from tests.landscapes import write_dem

LEVEL = np.full((4, 4), 500.0)


def tile(path, heights=LEVEL, column=0, cell=100, crs="EPSG:32632", unit=None, **profile):
    path.parent.mkdir(parents=True, exist_ok=True)
    corner = profile.pop("transform", Affine(cell, 0, 500_000 + 100 * column, 0, -cell, 5_000_000))
    write_dem(path, heights, crs=crs, transform=corner, **profile)
    if unit:
        with rasterio.open(path, "r+") as file:
            file.units = (unit,)
    return path


def gdal(folder, program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"needs {program}")
    subprocess.run([program, "-q", *map(str, arguments)], cwd=folder, check=True)


def vrt(path, *files):
    gdal(path.parent, "gdalbuildvrt", path.name, *files)
    return path


def zipped(path, *files):
    """Move files into a zip."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, file.name)
            file.unlink()
    return path


def read_all(dem, **settings):
    """Return the heights and the warnings."""
    terrain, notes = geo_radar.Terrain(dem, **settings), []
    terrain.listen(notes.append)
    return terrain.heights(terrain.grid.window), " ".join(notes)


def read(dem, **settings):
    """Return a row of heights, with -1 where they are missing, and the warnings."""
    heights, warnings = read_all(dem, **settings)
    return np.nan_to_num(heights[2], nan=-1).round().tolist(), warnings
