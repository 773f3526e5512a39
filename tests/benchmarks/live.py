"""The live engine through its pipes, and a warm `mask` beside gdal_viewshed, on 8000 x 8000 cells of 30 m.

python -m tests.benchmarks.live [--dem FILE] [--desktop]    (needs gdal-bin; --desktop needs QGIS and Xvfb)
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import rasterio
from pyproj import Geod, Transformer

from tests.benchmarks.mask_speed import GRIDS, SIZE, gdal_run, our_run
from tests.benchmarks.measure import write_fractal_dem
from tests.live.client import Engine
from tests.qgis.harness import ROOT, Profile, Session

CRS, TRANSFORM = GRIDS["UTM, 30 m"]
MIDDLE = TRANSFORM * (SIZE / 2, SIZE / 2)
SCREEN = (1080, 1920)
TO_LONLAT = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


def site(name, x, y, **fields):
    return dict(zip(("lon", "lat"), TO_LONLAT.transform(x, y), strict=True), id=name, **fields)


def five_radars():
    """100 km from the middle."""
    lon, lat = TO_LONLAT.transform(*MIDDLE)
    places = (Geod(ellps="WGS84").fwd(lon, lat, 10 + 72 * n, 100_000)[:2] for n in range(5))
    return [{"id": f"R{n}", "lon": lon, "lat": lat, "range_km": 120} for n, (lon, lat) in enumerate(places)]


def wander(count, step_m):
    return MIDDLE + np.random.default_rng(0).normal(0, step_m, (count, 2)).cumsum(0)


def processor_s(process):
    return sum(psutil.Process(process.pid).cpu_times()[:2])


def show(name, seconds, remark=""):
    median, late = np.percentile(seconds, [50, 95]) * 1000
    print(f"{name:<44}median {median:6.0f} ms, 95% {late:6.0f} ms{remark}")


def time_requests(engine, name, requests):
    """The first reads the terrain."""
    seconds, used_s = [], []
    for request in requests:
        start = time.perf_counter()
        answer = engine.ask(request)
        seconds.append(time.perf_counter() - start)
        used_s.append(processor_s(engine.process))
        assert answer["event"] == "answer", answer
    mean_ms = 1000 * np.diff(used_s).mean()
    show(name, seconds[1:], f"; processor {mean_ms:.0f} ms; the first {seconds[0]:.2f} s")


def live(dem):
    options = {"dem": str(dem)}
    sight = {"ask": "sight", "options": options, "radars": five_radars(), "profiles": "T"}
    pixel_m = 120_000 / SCREEN[0]
    transform = [pixel_m, 0, MIDDLE[0] - pixel_m * SCREEN[1] / 2, 0, -pixel_m, MIDDLE[1] + 60_000]
    view = {"crs": CRS, "transform": transform, "shape": SCREEN}
    cover = {"ask": "cover", "options": options, "radar": 0, "tip_m": 200, "view": view}
    with Engine() as engine:
        drags = ({**sight, "turbines": [site("T", *at, tip_m=200)]} for at in wander(201, 200))
        time_requests(engine, "A turbine against 5 radars at 100 km", drags)
        drags = ({**cover, "radars": [site("R", *at, range_km=60)]} for at in wander(31, 500))
        time_requests(engine, "A radar's 60 km cover, 1920 x 1080 pixels", drags)
        print(f"The engine holds {psutil.Process(engine.process.pid).memory_info().rss / 2**20:.0f} MB")


def desktop(dem, folder):
    build = [sys.executable, ROOT / "scripts" / "build_plugin.py", "--out", folder]
    session = Session(
        Profile(folder, subprocess.check_output(build, text=True, stderr=subprocess.DEVNULL).strip())
    )
    try:
        places = [TO_LONLAT.transform(*at) for at in wander(101, 300)]
        for name, seconds in session(
            "live.timed_drags", dem=dem, radars=five_radars(), places=places
        ).items():
            clock_s, used_s = np.transpose(seconds)
            show(
                f"In QGIS, until painted: {name}",
                clock_s,
                f"; QGIS's processor {1000 * used_s.mean():.0f} ms",
            )
    finally:
        session.close()


def warm_mask(dem, folder, repeats):
    """From the command line to the end of the process, in turns."""
    with rasterio.open(dem) as file:
        heights = file.read(1, window=((3900, 4100), (3900, 4100)))
    row, column = np.add(np.unravel_index(heights.argmax(), heights.shape), 3900)
    place = TRANSFORM * (column + 0.5, row + 0.5)
    (out, ours), (gdal_out, gdal) = our_run(folder, dem, CRS, [place]), gdal_run(folder, dem, place)
    costs = {"mask, warm": [], "mask, fresh": [], "gdal_viewshed": []}

    def clocks():
        return np.array([time.perf_counter(), sum(os.times()[2:4])])

    for _ in range(repeats):
        with Engine("--once") as spare:
            idle_mb = psutil.Process(spare.process.pid).memory_info().rss / 2**20
            shutil.rmtree(out, ignore_errors=True)
            start = np.add(clocks(), [0, processor_s(spare.process)])
            spare.send([*map(str, ours[1:]), "--progress=json"])
            assert spare.until("done", "error")["event"] == "done" and spare.process.wait() == 0
            costs["mask, warm"].append(clocks() - start)
        for name, output, command in ("mask, fresh", out, ours), ("gdal_viewshed", gdal_out, gdal):
            shutil.rmtree(output, ignore_errors=True)
            output.mkdir()
            start = clocks()
            subprocess.run(command, check=True, capture_output=True)
            costs[name].append(clocks() - start)
    for name, own in costs.items():
        median = np.median(own, axis=0)
        (clock_s, used_s), (clock, used) = median, median / np.median(costs["gdal_viewshed"], axis=0)
        print(f"{name:<16}{clock_s:6.2f} s ({clock:.1f} x); processor {used_s:5.2f} s ({used:.1f} x)")
    print(f"A waiting spare holds {idle_mb:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dem", type=Path, help="The DEM of an earlier run, or one on the same grid.")
    parser.add_argument("--desktop", action="store_true", help="Also time the drags in QGIS.")
    parser.add_argument("--repeats", type=int, default=5, help="Of the masks; 0 leaves them out.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dem = given.dem or write_fractal_dem(folder / "dem.tif", SIZE, CRS, TRANSFORM)
        live(dem)
        if given.desktop:
            desktop(dem, folder)
        if given.repeats:
            warm_mask(dem, folder, given.repeats)


if __name__ == "__main__":
    main()
