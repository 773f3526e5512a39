"""Finds candidate sites: hilltops for radars (Varho 2025, section 4.2.1), and a lattice for farms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS
from scipy.spatial import KDTree

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, bearing_and_distance, transform
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.hilltops import prominence_m
from geo_radar.runtime.progress import Progress
from geo_radar.study.farms import MAX_FARMS
from geo_radar.study.radars import MAX_RADARS
from geo_radar.tools.siting.declarations.candidates import CandidatesOptions
from geo_radar.tools.siting.relief import Relief, slopes_at

WINDOWS_PER_SIDE = 15
_MOST_LATTICE_POINTS = 5_000_000


@dataclass(frozen=True)
class Land:
    """A region and what is excluded from it, in a local equal-area projection."""

    region: Layer
    crs: CRS
    whole: shapely.Geometry
    excluded: shapely.Geometry

    @classmethod
    def of(cls, region: Layer, exclusions: Layer | None, buffer_m: float) -> Land:
        crs, excluded = region.equal_area_crs(), shapely.Polygon()
        if exclusions is not None:
            shapes = exclusions.projected(crs)
            for row in np.flatnonzero(shapely.get_dimensions(shapes) < 2)[: int(buffer_m == 0)]:
                raise exclusions.error(
                    row, "a point or line excludes nothing by itself. Set exclusion_buffer_m."
                )
            excluded = shapely.union_all(
                shapely.buffer(shapes, buffer_m, quad_segs=32) if buffer_m else shapes
            )
        whole = shapely.union_all(region.projected(crs))
        shapely.prepare([whole, excluded])
        return cls(region, crs, whole, excluded)

    def features(
        self, prefix: str, x: np.ndarray, y: np.ndarray, columns: dict[str, np.ndarray]
    ) -> GeoDataFrame:
        """Number sites from north to south. Each is in the group of the region's polygon that holds it."""
        points = shapely.points(x, y)
        site, polygon = shapely.STRtree(self.region.projected(self.crs)).query_nearest(
            points, all_matches=False
        )
        groups = np.array(
            [own or name for own, name in zip(self.region.texts("group"), self.region.ids, strict=True)],
            object,
        )
        table = {
            "group": groups[polygon[site.argsort()]],
            **{key: values.round(2) for key, values in columns.items()},
        }
        frame = (
            GeoDataFrame(table, geometry=points, crs=self.crs)
            .iloc[np.lexsort((x, -y))]
            .reset_index(drop=True)
        )
        digits = max(len(str(len(frame))), 3)
        frame.insert(0, "id", [f"{prefix}{number:0{digits}}" for number in range(1, len(frame) + 1)])
        return frame


class _Sieve:
    """Keeps the places that pass each test in turn, and names the test that leaves none."""

    def __init__(self, count: int, what: str, land: Land) -> None:
        self.kept, self.what, self.label = np.arange(count), what, land.region.label

    def keep(self, passing: np.ndarray, otherwise: str) -> None:
        self.kept = self.kept[passing]
        if not len(self.kept):
            raise InputError(f"No {self.what} site is left in {self.label}: {otherwise}.")


def search_scales_km(options: CandidatesOptions, land: Land) -> tuple[np.ndarray, float]:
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
    options: CandidatesOptions, terrain: Terrain, relief: Relief, land: Land, progress: Progress
) -> GeoDataFrame:
    window_km, spacing_km = search_scales_km(options, land)
    height_m, slope = relief.height_m.ravel(), relief.slope_deg.ravel()
    lon, lat = terrain.grid.lonlat(relief.rows.ravel(), relief.columns.ravel())
    x, y = transform(WGS84, land.crs, lon, lat)
    sieve = _Sieve(len(x), "radar", land)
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
    sieve.keep(
        prominence[sieve.kept] >= max(options.min_prominence_m, 1e-6 * by_prominence),
        "it has no summit that is prominent enough. Lower min_prominence_m, or set rank_by to elevation",
    )
    inland = land.whole.buffer(-1000 * options.border_km, quad_segs=32) if options.border_km else land.whole
    sieve.keep(
        shapely.contains_xy(inland, x[sieve.kept], y[sieve.kept]),
        "none is far enough from its border. Lower border_km",
    )
    _keep_buildable(sieve, land, x, y, slope, options.max_slope_deg, "max_slope_deg")

    ranked = sieve.kept[np.lexsort((-height_m[sieve.kept], -prominence[sieve.kept] * by_prominence))]
    corner = np.array(land.whole.bounds[:2])
    window = ((np.column_stack([x[ranked], y[ranked]]) - corner) // (1000 * window_km)) @ [1, 2**30]
    order = np.argsort(window, kind="stable")
    places, picked = _on_the_ellipsoid_km(lon[ranked], lat[ranked]), []
    for members in np.split(order, np.flatnonzero(np.diff(window[order])) + 1):
        progress.check()
        picked += _best_apart(members, places, spacing_km, options.sites_per_window)
    chosen = ranked[_thinned(np.sort(picked), places, spacing_km)]
    columns = {"ground_m": height_m, "prominence_m": prominence, "slope_deg": slope}
    figures = {name: values[chosen] for name, values in columns.items()}
    return land.features(
        "R", x[chosen], y[chosen], figures | {"border_km": _border_km(land, x[chosen], y[chosen])}
    )


def farm_sites(options: CandidatesOptions, terrain: Terrain, land: Land, progress: Progress) -> GeoDataFrame:
    step_m = 1000 * farm_spacing_km(options)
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
    sieve = _Sieve(len(x), "farm", land)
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
    _keep_buildable(sieve, land, x, y, slope, options.max_farm_slope_deg, "max_farm_slope_deg")
    kept = sieve.kept
    return land.features("F", x[kept], y[kept], {"ground_m": ground_m[kept], "slope_deg": slope[kept]})


def farm_spacing_km(options: CandidatesOptions) -> float:
    return options.farm_site_spacing_km or 10.0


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


def _keep_buildable(
    sieve: _Sieve, land: Land, x: np.ndarray, y: np.ndarray, slope: np.ndarray, limit_deg: float, option: str
) -> None:
    sieve.keep(slope[sieve.kept] <= limit_deg, f"all are steeper than {limit_deg:g}°. Raise {option}")
    barred = shapely.intersects_xy(land.excluded, x[sieve.kept], y[sieve.kept])
    sieve.keep(~barred, "all lie in the exclusions. Check that layer and exclusion_buffer_m")


def _on_the_ellipsoid_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Return earth-centred positions. The chord between two is just under their geodesic distance."""
    east, north, squared_eccentricity = np.radians(lon), np.radians(lat), 0.00669437999014
    normal_km = 6378.137 / np.sqrt(1 - squared_eccentricity * np.sin(north) ** 2)
    axes = (
        np.cos(north) * np.cos(east),
        np.cos(north) * np.sin(east),
        (1 - squared_eccentricity) * np.sin(north),
    )
    return np.column_stack(axes) * normal_km[:, None]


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
