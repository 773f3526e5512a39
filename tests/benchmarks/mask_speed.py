"""`mask` beside gdal_viewshed and GRASS r.viewshed, whole processes, on 8000 x 8000 cells.

python -m tests.benchmarks.mask_speed [--grass]    (needs gdal-bin; grass-core adds minutes)
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from pyproj import Transformer

from tests.benchmarks.measure import GEO_RADAR, Cost, measure, write_fractal_dem
from tests.landscapes import DenseProfiles, write_dem

SIZE, MAST_M, RANGE_KM = 8000, 30, 120
GRIDS = {
    "UTM, 30 m": ("EPSG:32633", Affine(30, 0, 380_000, 0, -30, 5_120_000)),
    'degrees, 1"': ("EPSG:4326", Affine(1 / 3600, 0, 14, 0, -1 / 3600, 46)),
}


def summits(profiles, count):
    """Return hilltops near the middle, so that each range covers most of the DEM."""
    cells = []
    for row, column in np.random.default_rng(1).integers(3700, 4200, (count, 2)):
        down, across = np.unravel_index(
            profiles.heights[row : row + 100, column : column + 100].argmax(), (100, 100)
        )
        cells.append((row + down, column + across))
    return cells


def in_turns(runs, repeats):
    """Return each run's median cost. They take turns, so that a slow spell of the machine hits all alike.

    A run is an output folder and a command. None is charged for deleting its earlier output.
    """
    costs = [[] for _ in runs]
    for _ in range(repeats):
        for own, (output, command) in zip(costs, runs, strict=True):
            shutil.rmtree(output, ignore_errors=True)
            output.mkdir()
            own.append(measure(*command))
    return [sorted(own, key=lambda cost: cost.seconds)[repeats // 2] for own in costs]


def our_run(folder, dem, crs, places):
    table, out = folder / f"radars{len(places)}.csv", folder / "ours"
    table.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in places))
    options = f"--crs {crs} --range-km {RANGE_KM} --mast-m {MAST_M} --compress none".split()
    return out, [GEO_RADAR, "mask", "--dem", dem, "--radars", table, *options, "--out", out]


def gdal_run(folder, dem, place):
    options = f"-q -om DEM -oz {MAST_M} -cc 0.75 -md {RANGE_KM * 1000} -ox {place[0]} -oy {place[1]}".split()
    return folder / "gdal", ["gdal_viewshed", *options, dem, folder / "gdal/floor.tif"]


def run_grass(folder, dem, place):
    """r.viewshed gives no floor for hidden cells, so only its cost is compared."""
    script = folder / "grass.sh"
    script.write_text(
        f"set -e\nr.external -o input={dem} output=dem\ng.region raster=dem\n"
        f"r.viewshed -c -r -b input=dem output=seen coordinates={place[0]},{place[1]} observer_elevation={MAST_M} "
        f"target_elevation=0 refraction_coeff=0.25 max_distance={RANGE_KM * 1000} memory=12000\n"
    )
    return measure("grass", "--tmp-location", dem, "--exec", "sh", script)


def errors_m(paths, profiles, transform, crs, place):
    """Return each raster's 95th-percentile error at the same random cells."""
    to_lonlat = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    rows, columns = np.random.default_rng(2).integers(1200, 6800, (2, 400))
    x, y = rasterio.transform.xy(transform, rows, columns)
    radar = to_lonlat.transform(*place)
    truth_m, distance_m = profiles.floor(
        radar, profiles.ground(*radar)[0] + MAST_M, *to_lonlat.transform(x, y), 30_000
    )
    for path in paths:
        with rasterio.open(path) as file:
            floor_m = np.ravel(list(file.sample(zip(x, y, strict=True))))
        yield np.percentile(abs(floor_m - truth_m)[distance_m < 0.98 * RANGE_KM * 1000], 95)


def show(name, cost, error_m=None):
    print(
        f"  {name:<28}{cost.seconds:7.2f} s {cost.peak_mb:7.0f} MB"
        + (f"{error_m:9.2f} m (95%)" if error_m else "")
    )


def bowl():
    """The worst case: ground that climbs into view all the way, so that rays can skip none of it."""
    crs, transform = GRIDS["UTM, 30 m"]
    rows, columns = np.ogrid[-SIZE // 2 : SIZE // 2, -SIZE // 2 : SIZE // 2]
    heights = 1.2e-4 * (rows**2 + columns**2) + 20 * np.sin(columns / 9) * np.cos(rows / 11)
    with tempfile.TemporaryDirectory() as scratch:
        folder, place = Path(scratch), transform * (SIZE / 2, SIZE / 2)
        dem = write_dem(
            folder / "dem.tif", heights.astype("float32"), crs=crs, transform=transform, tiled=True
        )
        ours, gdal = in_turns([our_run(folder, dem, crs, [place]), gdal_run(folder, dem, place)], 5)
    print("A bowl")
    show("mask, 1 radar", ours)
    show("gdal_viewshed, 1 radar", gdal)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--grass", action="store_true")
    with_grass = parser.parse_args().grass
    show("geo-radar --help", measure(GEO_RADAR, "--help", repeats=5))
    for name, (crs, transform) in GRIDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            dem = write_fractal_dem(folder / "dem.tif", SIZE, crs, transform)
            profiles = DenseProfiles(dem)
            places = [
                tuple(map(float, rasterio.transform.xy(transform, *cell))) for cell in summits(profiles, 8)
            ]
            print(name)
            ours, gdal = in_turns(
                [our_run(folder, dem, crs, places[:1]), gdal_run(folder, dem, places[0])], 11
            )
            errors = errors_m(
                [folder / "ours/floor.tif", folder / "gdal/floor.tif"], profiles, transform, crs, places[0]
            )
            show("mask, 1 radar", ours, next(errors))
            show("gdal_viewshed, 1 radar", gdal, next(errors))
            runs = [our_run(folder, dem, crs, places), *(gdal_run(folder, dem, place) for place in places)]
            ours, *each = in_turns(runs, 3)
            show("mask, 8 radars", ours)
            show(
                "gdal_viewshed, 8 runs",
                Cost(sum(cost.seconds for cost in each), max(cost.peak_mb for cost in each)),
            )
            if with_grass and crs != "EPSG:4326":
                show("r.viewshed, 1 radar", run_grass(folder, dem, places[0]))
    bowl()


if __name__ == "__main__":
    main()
