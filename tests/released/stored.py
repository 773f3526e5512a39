"""The runs whose files each release stores here, so that later releases can be tried on them."""

import geopandas

import geo_radar

SITE = geo_radar.sample_data() / "cumberland"
GUIDED_TOUR = {"config": SITE / "routes.toml", "method": "frea", "space": "grid", "cell_km": 1}
STUDY = """\
format_version = 1
dem = "cumberland/dem.tif"
radars = "cumberland/route_radars.csv"
turbines = "cumberland/turbines.csv"
rules = "rules.toml"
range_km = 25
cell_km = 2
tilts_deg = [0.5, 1.5]
tip_heights_m = [150]  # a key of another tool

[field]
"turbines.farm" = "farm"
"""
RULES = """\
format_version = 1
title = "Fictitious zones"
sources = ["Made up for a test."]
caveats = ["Not a ruling."]

[[zones]]
name = "near"
within_km = 8
advice = "Do not build."

[[zones]]
name = "in the beam"
within_km = 14
min_tilts = 1

[[zones]]
name = "seen"
in_sight = true
"""


def simulation(cache_dir, **options):
    """Simulate one radar and one farm on a few cells."""
    sites = {role: geopandas.read_file(SITE / f"{role}.shp")[4:5] for role in ("radars", "farms")}
    small = {"cell_km": 4, "altitude_levels": 1, "farm_turbines": 2, "cache_dir": cache_dir}
    return geo_radar.simulate(config=SITE / "simulation.toml", **sites, **small, **options)


def assessment(folder):
    """Return what the study in a folder that also holds the sample data finds of each sightline."""
    lines = geo_radar.impact(config=folder / "study.toml").layers["sightlines"]
    return {name: lines[name].tolist() for name in ("radar", "turbine", "status", "zone")}
