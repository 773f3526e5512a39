"""The verdicts against real echoes, a coarsened DEM, and pycraf, which must be on the path.

python -m tests.benchmarks.verdicts [echoes] [coarse] [peer]
"""

import os
import sys
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from affine import Affine

from geo_radar import Terrain
from geo_radar.gis.crs import bearing_and_distance, destination
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.diffraction import delta_bullington_db
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.paths import Radio, path_loss_db
from geo_radar.models.terrain.profiles import bundles
from geo_radar.models.terrain.surface import Surface
from geo_radar.models.wind.verdicts import judge, safe_tips_m
from geo_radar.options.margins import MarginOptions
from geo_radar.runtime.progress import Progress
from geo_radar.runtime.workers import Workers
from geo_radar.study.margins import margins_of
from geo_radar.tools.assessment.doubts import too_coarse
from tests.landscapes import write_dem

DATA = Path(os.environ["GEO_RADAR_TEST_DATA"], "data")
HILLS = DATA / "dem/highres/N44W072.hgt"
DEFAULTS, S_BAND = margins_of(MarginOptions()), Radio(3.0)
LOSSES_DB, K_FACTORS = (18, 19, 20, 21, 22, 23, 24), (1.5, 1.6, 1.7, 1.8, 1.9, 2.0)


def echoes():
    """Score the defaults. Then choose the two thresholds on three radars at a time, and score the fourth."""
    observed = pd.read_csv(DATA / "echoes/echoes.csv")
    observed = observed.merge(pd.concat(map(_outcomes, observed["radar"].unique())))
    echo = observed["echo"] == 1

    def shares(hidden, rows=slice(None)):
        return hidden[rows][echo[rows]].mean(), hidden[rows].mean()

    def show(title, hidden, rows=slice(None)):
        print("{}: {:.2%} of echoes, {:.1%} of observations".format(title, *shares(hidden, rows)))

    show("Out of sight", observed["verdict"] != "visible")
    show("Hidden", observed["verdict"] == "hidden")
    for radar, rows in observed.groupby("radar").groups.items():
        show(f"  {radar}", observed["verdict"] == "hidden", observed.index.isin(rows))
    print(observed.groupby("verdict")["echo"].agg(["size", "sum", "mean"]))
    ladders = {
        "margins": {
            pair: observed[f"{pair[0]} dB"] & observed[f"k {pair[1]}"]
            for pair in product(LOSSES_DB, K_FACTORS)
        },
        "distance alone": {
            km: observed["distance_m"] > km * 1000 for km in np.arange(70, 100, 0.25).tolist()
        },
    }
    for name, ladder in ladders.items():

        def best(rows, limit=0.02, ladder=ladder):
            scores = {key: shares(hidden, rows) for key, hidden in ladder.items()}
            return max(scores, key=lambda key: (-max(scores[key][0], limit), scores[key][1]))

        held_out = pd.Series(False, observed.index)
        for radar in observed["radar"].unique():
            own = observed["radar"] == radar
            chosen = best(~own)
            held_out |= own & ladder[chosen]
            show(f"  {radar} ({echo[own].sum()} echoes), by {chosen} from the others", ladder[chosen], own)
        show(f"Held out, by {name}", held_out)
        show(f"Fitted to 1% on all, by {name}", ladder[best(slice(None), 0.01)])


def _outcomes(radar):
    site = pd.read_csv(DATA / f"echoes/{radar}_radar.csv").iloc[0]
    turbines = pd.read_csv(DATA / f"echoes/{radar}_turbines.csv")
    surface = Surface(Terrain(DATA / f"echoes/{radar}_dem.tif"), Earth())
    antenna, radio = Antenna(site["lon"], site["lat"], site["antenna_m"]), Radio(site["frequency_mhz"] / 1000)
    lon, lat, tip_m = turbines[["lon", "lat", "tip_m"]].to_numpy(float).T
    found = judge(surface, antenna, radio, DEFAULTS, lon, lat, tip_m)
    tests = {f"{loss_db} dB": replace(DEFAULTS, loss_db=loss_db, k_factor=0) for loss_db in LOSSES_DB}
    tests |= {f"k {k_factor}": replace(DEFAULTS, loss_db=0, k_factor=k_factor) for k_factor in K_FACTORS}
    passed = {
        name: tip_m <= safe_tips_m(surface, antenna, radio.frequency_ghz, margins, lon, lat)
        for name, margins in tests.items()
    }
    figures = {"verdict": found.verdict, "distance_m": found.lines.distance_m}
    return pd.DataFrame({"radar": radar, "turbine": turbines["id"], **figures, **passed})


def coarse():
    """Thin 3" terrain to 9" and 30". How many of the tips that the fine DEM shows does the coarse one hide?"""
    fine, random = Surface(Terrain(HILLS), Earth()), np.random.default_rng(0)
    sites = [_hilltops(fine, random, 1500) for _ in range(8)]
    with rasterio.open(HILLS) as file, tempfile.TemporaryDirectory() as scratch:
        for step in (3, 10):
            corner = file.transform @ Affine.translation((1 - step) / 2, (1 - step) / 2) @ Affine.scale(step)
            path = write_dem(
                Path(scratch, f"{step}.tif"), file.read(1)[::step, ::step], crs=file.crs, transform=corner
            )
            surface = Surface(Terrain(path), Earth())
            for on_mast in (False, True):
                counts = np.zeros(6, int)
                for lon, lat in sites:
                    places = lon[1:], lat[1:], np.full(len(lon) - 1, 150.0)
                    true, assumed = (
                        Antenna(lon[0], lat[0], float(each.terrain.ground_m(lon[0], lat[0])) + 25)
                        for each in (fine, surface if on_mast else fine)
                    )
                    seen = judge(fine, true, S_BAND, DEFAULTS, *places).verdict == "visible"
                    found = judge(surface, assumed, S_BAND, DEFAULTS, *places)
                    without = judge(surface, assumed, S_BAND, replace(DEFAULTS, dem_cells=0), *places)
                    wrong = seen & (found.verdict == "hidden")
                    marks = [
                        seen,
                        seen & (found.verdict != "visible"),
                        seen & (without.verdict == "hidden"),
                        wrong,
                    ]
                    warned = too_coarse(surface, found, places[2], on_mast)
                    counts += np.sum([*marks, wrong & ~warned, warned], axis=1)
                print(
                    f'{3 * step}", antenna {"by mast" if on_mast else "by altitude"}: of {{}} visible, {{}} are out of '
                    "sight, {} hidden without the margin for cells, {} hidden, {} of them without a warning; "
                    "{} warned of in all".format(*counts)
                )


def _hilltops(surface, random, count):
    """Each the highest of 25 random places within some 400 m."""
    centres = random.uniform((-71.8, 44.2), (-71.2, 44.8), (count, 2)).T[..., None]
    lon, lat = centres + random.uniform(-0.004, 0.004, (2, count, 25))
    highest = np.arange(count), np.nan_to_num(surface.terrain.ground_m(lon, lat)).argmax(1)
    return lon[highest], lat[highest]


def peer():
    """The same profiles for both, at half a cell; and ours again from the DEM, sampling included."""
    from astropy import units
    from pycraf import conversions, pathprof

    surface, random = Surface(Terrain(HILLS), Earth(157 / (157 - 45))), np.random.default_rng(0)
    (antenna_lon, *lon), (antenna_lat, *lat) = _hilltops(surface, random, 301)
    antenna = Antenna(
        antenna_lon, antenna_lat, float(surface.terrain.ground_m(antenna_lon, antenna_lat)) + 25
    )
    bearing_deg, length_m = bearing_and_distance(antenna.lon, antenna.lat, np.array(lon), np.array(lat))
    steps_m = [np.linspace(0, length, int(length / 35) + 3) for length in length_m]
    paths = [
        (along_m, surface.terrain.ground_m(*destination(antenna.lon, antenna.lat, bearing, along_m)))
        for bearing, along_m in zip(bearing_deg, steps_m, strict=True)
    ]
    surface.hold([surface.terrain.grid.window], Workers(), Progress())
    end_m = np.array([ground_m[-1] for _, ground_m in paths])

    def ours():
        settings = surface.earth.curve_per_m, 3.0, False, 0.0
        return [delta_bullington_db(x, z, z, antenna.altitude_m, z[-1] + 150, *settings) for x, z in paths]

    def from_the_dem():
        loss_db = np.empty(len(paths))
        for batch in bundles(surface, antenna, bearing_deg, length_m, fine=True):
            ends = length_m[batch.places], end_m[batch.places], end_m[batch.places] + 150
            loss_db[batch.places] = path_loss_db(batch, surface, antenna, S_BAND, *ends)
        return loss_db

    fixed = {
        "freq": 3 * units.GHz,
        "temperature": 288 * units.K,
        "pressure": 1013 * units.hPa,
        "lon_t": antenna.lon * units.deg,
        "lat_t": antenna.lat * units.deg,
        "h_tg": 25 * units.m,
        "h_rg": 150 * units.m,
        "hprof_step": 35 * units.m,
        "timepercent": 50 * units.percent,
        "delta_N": 45 * conversions.dimless / units.km,
        "N0": 325 * conversions.dimless,
        "hprof_bearing": 0 * units.deg,
        "hprof_backbearing": 180 * units.deg,
    }
    own = [
        {"lon_r": east * units.deg, "lat_r": north * units.deg}
        | {"hprof_dists": x / 1000 * units.km, "hprof_heights": z * units.m}
        for east, north, (x, z) in zip(lon, lat, paths, strict=True)
    ]

    def theirs():
        return [pathprof.loss_diffraction(pathprof.PathProp(**fixed, **path))[0].value for path in own]

    their_db, their_ms = _timed(theirs, len(paths))
    print(f"pycraf: {their_ms:.3f} ms a path of {np.mean([len(x) for x in steps_m]):.0f} points")
    for work in (ours, from_the_dem):
        loss_db, own_ms = _timed(work, len(paths))
        high, most = np.percentile(abs(loss_db - their_db), [95, 100])
        print(
            f"{work.__name__}: {own_ms:.4f} ms, {their_ms / own_ms:.0f} x; 95% {high:.3f} dB, most {most:.3f} dB"
        )


def _timed(work, paths):
    seconds = []
    for _ in range(3):
        start = time.process_time()
        loss_db = np.ravel(work())
        seconds.append(time.process_time() - start)
    return loss_db, 1000 * min(seconds) / paths


if __name__ == "__main__":
    for part in (echoes, coarse, peer):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
