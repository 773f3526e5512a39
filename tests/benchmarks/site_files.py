"""Time to read clean site files, and to refuse one that is too long. CPU seconds, the best of a few runs.

python -m tests.benchmarks.site_files [FOLDER_OF_AN_EARLIER_RELEASE]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd

from tests.benchmarks.measure import measure

FILES = [("csv", 1000), ("csv", 10_000), ("csv", 100_000)]
FILES += [("gpkg", 100_000), ("shp", 100_000), ("geojson", 20_000), ("xlsx", 5000)]
# Run in the release's own folder, where 0.1.1 has these names in other modules.
_READER = """
import json, re, sys, time
from importlib import import_module
from pathlib import Path

def find(name):
    start = f"(?m)^(def|class) {name}[(:]"
    source = next(path for path in Path("geo_radar").rglob("*.py") if re.search(start, path.read_text("utf-8")))
    return getattr(import_module(".".join(source.with_suffix("").parts).removesuffix(".__init__")), name)

read_layer, read_turbines, resolve, get_tool = map(find, ("read_layer", "read_turbines", "resolve_options", "get_tool"))
listener = find("Progress")() if "progress" in read_layer.__annotations__ else lambda warning: None

def seconds(path):
    options = resolve(get_tool("impact"), {"dem": "unused", "radars": "unused", "turbines": path})
    start = time.process_time()
    turbines = read_turbines(read_layer(options, "turbines", listener))
    turbines.lonlat, turbines.layer.texts("status")
    return time.process_time() - start

print(json.dumps([min(seconds(path) for _ in range(2)) for path in sys.argv[1:]]))
"""
_REFUSED = """
import geo_radar, sys
try:
    geo_radar.mask(dem=geo_radar.sample_data() / "cumberland" / "dem.tif", radars=sys.argv[1])
except geo_radar.InputError as error:
    assert "limit" in str(error)
else:
    sys.exit(1)
"""


def write_turbines(path, count):
    random = np.random.default_rng(0)
    table = pd.DataFrame(
        {"id": [f"T{row}" for row in range(count)], "farm": [f"F{row // 20}" for row in range(count)]}
    )
    table["status"], table["owner"] = random.choice(["existing", "proposed"], count), "Acme"
    table["lon"], table["lat"] = random.uniform(5, 15, count).round(6), random.uniform(47, 55, count).round(6)
    table["hub_m"], table["rotor_m"] = random.integers(80, 160, count), random.integers(80, 150, count)
    table["tip_m"] = table["hub_m"] + table["rotor_m"] / 2
    if path.suffix in (".csv", ".xlsx"):
        (table.to_csv if path.suffix == ".csv" else table.to_excel)(path, index=False)
    else:
        places = geopandas.points_from_xy(table.pop("lon"), table.pop("lat"), crs=4326)
        geopandas.GeoDataFrame(table, geometry=places).to_file(path)
    return path


def read_seconds(release, paths):
    done = subprocess.run(
        [sys.executable, "-c", _READER, *paths], cwd=release, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def main(earlier=None):
    with tempfile.TemporaryDirectory() as folder:
        paths = [write_turbines(Path(folder, f"{count}.{suffix}"), count) for suffix, count in FILES]
        now = read_seconds(Path(__file__).parents[2], paths)
        before = read_seconds(earlier, paths) if earlier else [np.nan] * len(paths)
        for (suffix, count), ours, theirs in zip(FILES, now, before, strict=True):
            print(
                f"{suffix:8}{count:8,} rows {ours:7.3f} s, earlier {theirs:7.3f} s, ratio {ours / theirs:.2f}"
            )
        with Path(folder, "long.csv").open("w") as file:
            file.writelines(["id,lon,lat,mast_m\n", *["R1,-84.225001,36.376671,20\n" * 100_000] * 100])
        cost = measure(sys.executable, "-c", _REFUSED, file.name)
        print(f"Ten million rows are refused in {cost.seconds:.1f} s elapsed, with {cost.peak_mb:.0f} MB")


if __name__ == "__main__":
    main(*sys.argv[1:])
