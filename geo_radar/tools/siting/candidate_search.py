"""Finds candidate sites: hilltops for radars (Varho 2025, section 4.2.1), and a lattice for farms."""

from __future__ import annotations

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, bearing_and_distance, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.models.terrain.hilltops import prominence_m
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import MAX_FARMS
from geo_radar.study.radars import MAX_RADARS
from geo_radar.tools.siting.declarations._sites import HilltopOptions
from geo_radar.tools.siting.geocentric import geocentric_km
from geo_radar.tools.siting.land import Land, Sieve
from geo_radar.tools.siting.relief import Relief, slopes_at

WINDOWS_PER_SIDE = 15
_MOST_LATTICE_POINTS = 5_000_000


def search_scales_km(options: HilltopOptions, land: Land) -> tuple[np.ndarray, float]:
    """Return a window's width and height, and the spacing. The defaults are in the thesis's proportions."""
    west, south, east, north = land.whole.bounds
    box_km = np.array([east - west, north - south]) / 1000
    window_km = np.full(2, options.window_km) if options.window_km else box_km / WINDOWS_PER_SIDE
    if (most := np.ceil(box_km / window_km).prod() * options.sites_per_window) > 10 * MAX_RADARS:
        raise InputError(
            f"These windows could hold {most:,.0f} radar sites, and a study takes {MAX_RADARS:,}. Raise "
            "window_km, or lower sites_per_window."
        )
    spacing_km = options.radar_site_spacing_km
    return window_km, float(f"{window_km.min() / 4:.2g}") if spacing_km is None else spacing_km


def radar_sites(
    options: HilltopOptions,
    terrain: Terrain,
    relief: Relief,
    land: Land,
    progress: Progress,
    *,
    level_will_do: bool = False,
) -> GeoDataFrame:
    """With ``level_will_do``, land without any summit gives its highest ground."""
    window_km, spacing_km = search_scales_km(options, land)
    height_m, slope = relief.height_m.ravel(), relief.slope_deg.ravel()
    lon, lat = terrain.grid.lonlat(relief.rows.ravel(), relief.columns.ravel())
    x, y = transform(WGS84, land.crs, lon, lat)
    sieve = Sieve(len(x), "radar", land)
    sieve.keep(
        shapely.contains_xy(land.whole, x, y),
        "it holds no cell of the DEM. Give a finer DEM, or one that covers it",
    )
    _warn_of_gaps(np.isnan(height_m[sieve.kept]).mean(), terrain, land, progress)
    sieve.keep(np.isfinite(slope[sieve.kept]), "the DEM has no heights there. Give one that has")
    progress.step(0.2, "Ranking the hills")
    prominence = prominence_m(relief.height_m).ravel()
    progress.step(0.7, "Choosing radar sites")
    by_prominence = options.rank_by == "prominence"
    if level_will_do and not options.given("rank_by") and not (prominence[sieve.kept] > 0).any():
        by_prominence = False
    sieve.keep(
        prominence[sieve.kept] >= max(options.min_prominence_m, 1e-6 * by_prominence),
        "it has no summit that is prominent enough. Lower min_prominence_m, or set rank_by to elevation",
    )
    inland = land.whole.buffer(-1000 * options.border_km, quad_segs=32) if options.border_km else land.whole
    sieve.keep(
        shapely.contains_xy(inland, x[sieve.kept], y[sieve.kept]),
        "none is far enough from its border. Lower border_km",
    )
    sieve.keep_buildable(x, y, height_m, slope, options.max_slope_deg, "max_slope_deg")

    ranked = sieve.kept[np.lexsort((-height_m[sieve.kept], -prominence[sieve.kept] * by_prominence))]
    corner = np.array(land.whole.bounds[:2])
    window = ((np.column_stack([x[ranked], y[ranked]]) - corner) // (1000 * window_km)) @ [1, 2**30]
    order = np.argsort(window, kind="stable")
    places, picked = geocentric_km(lon[ranked], lat[ranked]), []
    for members in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
        progress.check()
        picked += _best_apart(members, places, spacing_km, options.sites_per_window)
    chosen = ranked[_thinned(np.sort(picked), places, spacing_km)]
    columns = {"ground_m": height_m, "prominence_m": prominence, "slope_deg": slope}
    figures = {name: values[chosen] for name, values in columns.items()}
    return land.features(
        "R", x[chosen], y[chosen], figures | {"border_km": _border_km(land, x[chosen], y[chosen])}
    )


def farm_sites(
    terrain: Terrain, land: Land, spacing_km: float, max_slope_deg: float, progress: Progress
) -> GeoDataFrame:
    step_m = 1000 * spacing_km
    west, south, east, north = np.array(land.whole.bounds) / step_m
    count = land.whole.area / step_m**2
    if count > MAX_FARMS or (east - west) * (north - south) > _MOST_LATTICE_POINTS:
        raise InputError(
            f"A spacing of {step_m / 1000:g} km gives about {count:,.0f} farm sites in {land.region.label}, and a "
            f"study takes {MAX_FARMS:,}. Raise farm_site_spacing_km, or search distant parts of the region apart."
        )
    across, up = (
        (np.arange(np.floor(low), np.ceil(high)) + 0.5) * step_m
        for low, high in ((west, east), (south, north))
    )
    x, y = (axis.ravel() for axis in np.meshgrid(across, up))
    sieve = Sieve(len(x), "farm", land)
    sieve.keep(shapely.contains_xy(land.whole, x, y), "the lattice misses it. Lower farm_site_spacing_km")
    ground_m, slope = np.full((2, len(x)), np.nan)
    lon, lat = transform(land.crs, WGS84, x[sieve.kept], y[sieve.kept])
    ground_m[sieve.kept], slope[sieve.kept] = (
        terrain.ground_m(lon, lat),
        slopes_at(terrain, lon, lat, progress),
    )
    known = np.isfinite(slope[sieve.kept])
    sieve.keep(known, "the DEM has no heights there. Give one that has")
    if not known.all():
        progress.warn(
            f"{(~known).sum():,} farm sites are left out, because the DEM does not give their slope."
        )
    sieve.keep_buildable(x, y, ground_m, slope, max_slope_deg, "max_farm_slope_deg")
    kept = sieve.kept
    return land.features("F", x[kept], y[kept], {"ground_m": ground_m[kept], "slope_deg": slope[kept]})


def _warn_of_gaps(void_share: float, terrain: Terrain, land: Land, progress: Progress) -> None:
    outline = transform(land.crs, WGS84, *shapely.get_coordinates(land.whole).T)
    if void_share:
        progress.warn(
            f"{100 * void_share:.2g}% of {land.region.label} is void in the DEM, and was not searched."
        )
    rows, columns = terrain.grid.locate(*outline)
    if (
        np.abs(np.column_stack([rows, columns]) + 0.5 - np.array(terrain.grid.shape) / 2)
        > np.array(terrain.grid.shape) / 2 + 1
    ).any():
        progress.warn(f"Part of {land.region.label} lies outside the DEM, and was not searched.")


def _best_apart(ranked: np.ndarray, places: np.ndarray, spacing_km: float, most: int) -> list[int]:
    picked: list[int] = []
    while len(ranked) and len(picked) < most:
        picked.append(ranked[0])
        ranked = ranked[1:][np.linalg.norm(places[ranked[1:]] - places[ranked[0]], axis=1) >= spacing_km]
    return picked


def _thinned(ranked: np.ndarray, places: np.ndarray, spacing_km: float) -> np.ndarray:
    """One hill can reach into several windows."""
    tree, kept = KDTree(places[ranked]), np.ones(len(ranked), bool)
    for at in range(len(ranked)):
        if kept[at]:
            kept[[near for near in tree.query_ball_point(places[ranked[at]], spacing_km) if near > at]] = (
                False
            )
    return ranked[kept]


def _border_km(land: Land, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    ends = shapely.get_coordinates(shapely.shortest_line(shapely.points(x, y), land.whole.boundary))
    lon, lat = transform(land.crs, WGS84, *ends.T)
    return bearing_and_distance(lon[::2], lat[::2], lon[1::2], lat[1::2])[1] / 1000
