"""A small run of each tool on the sample data, for the promises that hold for all of them."""

import hashlib

import geo_radar
from tests.gis.dem.mirror import sample_mirror

SITE = geo_radar.sample_data() / "cumberland"
_SITING = {"config": SITE / "study.toml", "cell_km": 1, "cache": False}
_SIMULATION = {"config": SITE / "simulation.toml", "cell_km": 2, "cache": False}
QUICK_RUNS = {
    "candidates": {"dem": SITE / "dem.tif", "region": SITE / "areas.shp"},
    "ceiling": {"config": SITE / "assessment.toml", "tip_heights_m": [150], "resolution_m": 300},
    "coverage": {"config": SITE / "study.toml", "range_km": 5},
    "deploy": {"config": SITE / "deploy.toml", "cell_km": 2, "iterations": 20, "trial_sites": 48},
    "download-dem": {"radars": SITE / "radars.shp", "range_km": 5, "terrain_url": "see quick_run"},
    "evaluate": _SITING,
    "impact": {"config": SITE / "assessment.toml", "cell_km": 1},
    "mask": {"config": SITE / "study.toml", "range_km": 5},
    "mitigate": {"config": SITE / "mitigation.toml", "lattice_m": 150},
    "orienteer": {"config": SITE / "mission.toml", "space": "grid", "cell_km": 1},
    "path": {"config": SITE / "routes.toml", "start": "Base", "end": "Ridge"},
    "place": _SITING,
    "place-simulated": _SIMULATION,
    "profile": {"config": SITE / "assessment.toml", "points": SITE / "farms.shp", "tip_m": 150},
    "simulate": _SIMULATION,
    "sweep": _SITING | {"over": "radars", "steps": [1, 2]},
    "tour": {"config": SITE / "routes.toml", "space": "grid", "cell_km": 1},
}


def quick_run(tool, **options):
    if tool == "download-dem":
        options.setdefault("terrain_url", sample_mirror())
    return getattr(geo_radar, tool.replace("-", "_"))(**QUICK_RUNS[tool] | options)


def findings(result):
    """Everything that a result says, apart from how it was run and how long that took."""

    def timeless(value):
        if isinstance(value, dict):
            timed = ("parameters", "seconds", "trace")
            return {
                key: timeless(item) for key, item in value.items() if not (key in timed or key.endswith("_s"))
            }
        return [timeless(item) for item in value] if isinstance(value, list) else value

    return {
        "summary": timeless(result.summary),
        "layers": {name: frame.to_csv() for name, frame in result.layers.items()},
        "rasters": {
            name: [hashlib.sha1(raster.read(band + 1)).hexdigest() for band in range(len(raster.bands))]
            for name, raster in result.rasters.items()
        },
    }
