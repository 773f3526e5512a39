"""Processor time to read and to download terrain, beside rasterio reading the same files.

python -m tests.benchmarks.terrain
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

import geo_radar
from tests.gis.dem.mirror import name_of, world_m
from tests.gis.dem.server import serving
from tests.landscapes import sites, write_dem


def seconds(work, repeats=3):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def with_rasterio(*files):
    for file in files:
        with rasterio.open(file) as raster:
            raster.read(1, out_dtype="float32")


def with_terrain(source):
    terrain = geo_radar.Terrain(source)
    for strip in terrain.grid.window.tiles(512, terrain.grid.shape[1]):
        terrain.heights(strip)


def full_tile(folder, west, south):
    """Of the real size, and as hard to compress."""
    columns, name = 3600 if south < 50 else 2400, name_of(west, south)
    heights = world_m(west + np.arange(columns) / columns, south + 1 - np.arange(3600)[:, None] / 3600)
    heights += np.random.default_rng(0).random(heights.shape)
    corner = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / 3600, south + 1 + 0.5 / 3600)
    (folder / name).mkdir(parents=True)
    layout = {
        "tiled": True,
        "blockxsize": 1024,
        "blockysize": 1024,
        "compress": "deflate",
        "predictor": 3,
        "zlevel": 1,
    }
    return write_dem(folder / name / f"{name}.tif", heights, crs="EPSG:4326", transform=corner, **layout)


def main(folder):
    os.environ["GEO_RADAR_CACHE"] = str(folder / "cache")
    large = write_dem(folder / "large.tif", np.full((8000, 8000), 300), 30, dtype="int16", tiled=True)
    tiles = [full_tile(folder / "30", 15, south) for south in (49, 50)]
    (folder / "30/tileList.txt").write_text("\n".join(tile.stem for tile in tiles))
    for label, source, files in (
        ("one GeoTIFF", large, [large]),
        ("tiles of two widths", folder / "30", tiles),
    ):
        ours, theirs = seconds(lambda s=source: with_terrain(s)), seconds(lambda f=files: with_rasterio(*f))
        print(f"Reading {label}: {ours:.2f} s, {ours / theirs:.2f} times rasterio")
    print(f"Describing the GeoTIFF, with its digest: {seconds(geo_radar.Terrain(large).record, 1):.3f} s")
    study = {"radars": sites([(15.5, 50)], "EPSG:4326"), "range_km": 30, "mast_m": 30}
    seconds(lambda: geo_radar.mask(**study | {"range_km": 1}, dem=folder / "30"), 1)  # loads the kernels
    print(f"mask on the folder: {seconds(lambda: geo_radar.mask(**study, dem=folder / '30'), 1):.2f} s")
    with serving(folder) as server:
        study |= {"dem": "copernicus-30", "terrain_url": server.url + "/{resolution}"}
        for label in ("downloading", "from the cache"):
            print(f"mask, {label}: {seconds(lambda: geo_radar.mask(**study), 1):.2f} s")
    print(f"The tiles have {sum(tile.stat().st_size for tile in tiles) / 1e6:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
