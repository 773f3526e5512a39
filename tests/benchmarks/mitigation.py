"""mitigate on real 30 m terrain, beside moving one turbine after another.

    GEO_RADAR_TEST_DATA=../shared python -m tests.benchmarks.mitigation [CASE ...]

Three fictitious radars stand on hilltops, and the proposal is a square grid over the lease.
"""

import json
import math
import os
import resource
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely

from tests.benchmarks.measure import GEO_RADAR, measure
from tests.landscapes import sites

# The DEM; the lease's middle, as shares of the DEM's width and height; its area in km²; the turbines; options.
TUJUNGA = "bigtujunga_30m_utm11.tif"
CASES = {
    "roomy": (TUJUNGA, (0.5, 0.5), 25, 50, []),
    "short-moves": (TUJUNGA, (0.3, 0.2), 25, 50, ["--max-move-m=600"]),
    "just-enough": (TUJUNGA, (0.3, 0.2), 25, 50, []),
    "crowded": (TUJUNGA, (0.75, 0.3), 25, 50, []),
    "more-crowded": (TUJUNGA, (0.3, 0.7), 25, 50, []),
    "pockets": ("missoula_31m_utm11.tif", (0.5, 0.75), 25, 50, []),
    "large": (TUJUNGA, (0.5, 0.5), 250, 500, []),
}
# The radars stand on the highest cell near these shares.
HILLTOPS = [(0.1, 0.85), (0.9, 0.8), (0.6, 0.07)]
REACH = 0.05


def write_study(folder, dem, middle, area_km2, count):
    with rasterio.open(dem) as file:
        heights, (west, south, east, north), crs = file.read(1), file.bounds, file.crs
        rows, columns = np.indices(heights.shape)
        across, up = columns / file.width, 1 - rows / file.height
        near = [np.where(np.hypot(across - x, up - y) < REACH, heights, 0) for x, y in HILLTOPS]
        radars = [file.xy(*np.unravel_index(own.argmax(), own.shape)) for own in near]
    x, y, half_m = (
        west + middle[0] * (east - west),
        south + middle[1] * (north - south),
        500 * math.sqrt(area_km2),
    )
    side = math.ceil(math.sqrt(count))
    grid = ((np.indices((side, side)).reshape(2, -1).T[:count] + 0.5) / side * 2 - 1) * half_m + [x, y]
    sites(radars, crs, id=["A", "B", "C"]).to_file(folder / "radars.gpkg")
    sites(grid, crs, hub_m=[112] * count, rotor_m=136, capacity_mw=4.2).to_file(folder / "turbines.gpkg")
    lease = shapely.box(x - half_m, y - half_m, x + half_m, y + half_m)
    geopandas.GeoDataFrame(geometry=[lease], crs=crs).to_file(folder / "lease.gpkg")
    return [f"--dem={dem}", *(f"--{name}={folder / name}.gpkg" for name in ("radars", "turbines", "lease"))]


def processor_s():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main():
    data = Path(os.environ["GEO_RADAR_TEST_DATA"], "data/dem/highres")
    print(
        "| Case | MW | Bound | Greedy | Lowered (m) | Greedy | Moved (m) | Greedy | Proven | CPU s | s | MB |"
    )
    for name in sys.argv[1:] or CASES:
        dem, *site, options = CASES[name]
        with tempfile.TemporaryDirectory() as folder:
            inputs, out, start_s = (
                write_study(Path(folder), data / dem, *site),
                Path(folder, "out"),
                processor_s(),
            )
            cost = measure(
                GEO_RADAR, "mitigate", *inputs, "--min-tip-m=160", "--range-km=60", *options, f"--out={out}"
            )
            summary = json.loads((out / "summary.json").read_text("utf-8"))
        proof, greedy = summary["proof"], summary["greedy"]
        figures = [summary["kept"], summary["bound"], greedy["capacity"]]
        figures += [own for key in ("lowered_m", "moved_m") for own in (proof[key]["value"], greedy[key])]
        proven = ", ".join(key for key, stage in proof.items() if stage["proven"])
        costs = (f"{own:.0f}" for own in (processor_s() - start_s, cost.seconds, cost.peak_mb))
        print("|", " | ".join([name, *(f"{own:,.1f}" for own in figures), proven, *costs]), "|", flush=True)


if __name__ == "__main__":
    main()
