"""Speed and accuracy of `impact`, `ceiling` and beam blockage: Colorado's turbines against the NEXRAD sites.

python -m tests.benchmarks.assessment [speed] [growth] [accuracy]
"""

import os
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from rasterio.transform import rowcol

import geo_radar
from tests.benchmarks.measure import GEO_RADAR, measure
from tests.landscapes import DenseProfiles
from tests.tools.visibility.blockage_peer import wradlib_blockage

DATA = Path(os.environ["GEO_RADAR_TEST_DATA"], "data")
DEM, RADARS = DATA / "dem/regional/colorado_dted0_30s.tif", DATA / "radars/nexrad_nws.csv"
TURBINES = DATA / "turbines/uswtdb_colorado.csv"


def speed():
    with tempfile.TemporaryDirectory() as scratch:
        common = ["--dem", DEM, "--radars", RADARS, "--overwrite", "--out", Path(scratch, "out")]
        runs = [("impact", range_km, "--turbines", TURBINES) for range_km in (100, 230, 460)]
        for tool, range_km, *options in [*runs, ("ceiling", 230)]:
            before_s = sum(os.times()[2:4])
            cost = measure(GEO_RADAR, tool, *common, "--range-km", range_km, *options, repeats=2)
            cpu_s = (sum(os.times()[2:4]) - before_s) / 2
            print(f"{tool}, {range_km} km: {cost.seconds:.1f} s, {cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB")


def growth():
    """Ten times the turbines: each again at nine places nearby."""
    turbines = pd.read_csv(TURBINES)
    shifts = [(east, north) for east in np.arange(5) * 0.002 for north in (0, 0.002)]
    copies = [
        turbines.assign(xlong=turbines["xlong"] + east, ylat=turbines["ylat"] + north)
        for east, north in shifts
    ]
    with tempfile.TemporaryDirectory() as scratch:
        pd.concat(copies).assign(case_id=range(10 * len(turbines))).to_csv(
            Path(scratch, "many.csv"), index=False
        )
        inputs = [
            "--dem",
            DEM,
            "--radars",
            RADARS,
            "--turbines",
            Path(scratch, "many.csv"),
            "--range-km",
            230,
        ]
        before_s = sum(os.times()[2:4])
        cost = measure(GEO_RADAR, "impact", *inputs, "--out", Path(scratch, "out"))
    cpu_s = sum(os.times()[2:4]) - before_s
    print(
        f"impact, 230 km, 10 x the turbines: {cost.seconds:.1f} s, {cpu_s:.1f} CPU s, {cost.peak_mb:.0f} MB"
    )


def accuracy():
    common = {"dem": DEM, "radars": RADARS, "range_km": 230}
    layers = geo_radar.impact(**common, turbines=TURBINES).layers
    clearance(layers["sightlines"], layers["radars"].set_index("id"))
    turbines = layers["turbines"].query("result in ('visible', 'hidden')")
    near = pd.read_csv(RADARS).query("id in ('KCYS', 'KFTG', 'KGLD', 'KPUX')")
    for resolution_m, radars in ((None, RADARS), (250, near)):
        raster = geo_radar.ceiling(
            **common | {"radars": radars}, resolution_m=resolution_m, tip_heights_m=[150]
        ).rasters["ceiling"]
        ceiling_m = raster.read()[rowcol(raster.transform, turbines.geometry.x, turbines.geometry.y)]
        differs = (ceiling_m > turbines["tip_m"]) != (turbines["result"] == "hidden")
        print(
            f"ceiling at {resolution_m or 'DEM'}: {differs.sum()} of {len(turbines)} differ, "
            f"all within {turbines['clearance_m'][differs].abs().max():.1f} m of the floor"
        )
    for site in ("KFTG", "KGJX", "KPUX"):
        blockage(pd.read_csv(RADARS).query(f"id == '{site}'"))


def clearance(lines, radars):
    truth, errors_m = DenseProfiles(DEM), []
    start = time.perf_counter()
    sample = lines.dropna(subset="clearance_m").sample(1000, random_state=0)
    for name, own in sample.groupby("radar"):
        radar = radars.loc[name]
        site = radar.geometry.x, radar.geometry.y
        floor_m, _ = truth.floor(site, radar["antenna_m"], own["lon"], own["lat"], samples=10_000)
        errors_m += list(
            abs(truth.ground(own["lon"], own["lat"]) + own["tip_m"] - floor_m - own["clearance_m"])
        )
    median, high, most = np.percentile(errors_m, [50, 95, 100])
    print(f"clearance, 1,000 of {len(lines):,}: median {median:.2f}, 95% {high:.2f}, most {most:.2f} m")
    print(f"  the dense profiles took {time.perf_counter() - start:.1f} s")


def blockage(radar):
    result = geo_radar.coverage(dem=DEM, radars=radar, range_km=150, tilts_deg=[0.5])
    for name, (ours, theirs) in wradlib_blockage(DEM, result, 0.5, cells=1000, bin_m=50).items():
        high, most = np.percentile(abs(ours - theirs), [95, 100])
        print(
            f"{radar['id'].iloc[0]} {name}: 95% {high:.4f}, most {most:.4f}; {(theirs > 0).mean():.0%} of cells blocked"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", geo_radar.GeoRadarWarning)
    for part in (speed, growth, accuracy):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
