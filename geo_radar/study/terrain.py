"""Opens the DEM of a run, and stands sites on it."""

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.crs import WGS84, lacks_datum_shift, position, transform
from geo_radar.gis.dem.names import exists
from geo_radar.gis.dem.terrain import Terrain
from geo_radar.gis.layers.layer import Layer
from geo_radar.models.terrain.earth import Earth
from geo_radar.models.terrain.surface import Surface
from geo_radar.options.terrain import TerrainOptions
from geo_radar.runtime.progress import Progress
from geo_radar.study.downloaded import DownloadedTerrain

MISSING_REMEDY = "Give a DEM that covers it, or set missing_terrain (--missing-terrain) to sea or fill."


def open_surface(options: TerrainOptions, progress: Progress) -> Surface:
    terrain = _open_terrain(options, progress)
    if terrain.labels.content == "picture" and not terrain.settings["unit"]:
        raise InputError(
            f"The DEM {terrain.source} is a picture: its values stand for colours. Give a raster whose values are "
            "heights. If these are, say so by setting dem_unit (--dem-unit)."
        )
    terrain.listen(progress.warn)
    progress.inputs["dem"] = terrain.record
    return Surface(terrain, Earth(options.k_factor), options.clutter_m)


def _open_terrain(options: TerrainOptions, progress: Progress) -> Terrain:
    """Options that the user gave override those of a ``Terrain`` object."""
    names = {"crs": "dem_crs", "unit": "dem_unit", "missing": "missing_terrain", "sea_floor": "sea_floor"}
    settings = {key: getattr(options, name) for key, name in names.items() if options.given(name)}
    dem = options.dem
    if isinstance(dem, Terrain):
        return (
            dem if dem.settings | settings == dem.settings else Terrain(dem.source, **dem.settings | settings)
        )
    if not isinstance(dem, str):
        raise InputError(f"The option dem is a {type(dem).__name__}. Give a path or a geo_radar.Terrain.")
    if (name := options.parameter("dem").shipped_name(dem)) is None or exists(dem):
        return Terrain(dem, **settings)
    if idle := [names[key] for key in ("crs", "unit") if settings.get(key) not in (None, "m")]:
        progress.warn(f"{name} has its own CRS and unit, so {' and '.join(idle)} is not used.")
    return DownloadedTerrain(name, options, progress.part(0, 0.02))


def antenna_ground_m(terrain: Terrain, radars: Layer) -> np.ndarray:
    """Return the ground under each radar. One with ``antenna_m`` may stand on a small void, which is filled."""
    lon, lat = radars.lonlat
    on_void = ~np.isnan(radars.numbers("antenna_m"))
    on_void[on_void] = np.isnan(terrain.ground_m(lon[on_void], lat[on_void]))
    for row in np.flatnonzero(on_void):
        on_void[row] = terrain.grid.holds(lon[row], lat[row]) and terrain.bridge_void(lon[row], lat[row])
    if on_void.any():
        radars.warn(
            f"Radars with antenna_m stand on small voids of the DEM, which are filled from the ground round them: "
            f"{radars.named(on_void)}."
        )
    return site_ground_m(terrain, radars)


def site_ground_m(terrain: Terrain, sites: Layer, needed: np.ndarray | bool = True) -> np.ndarray:
    """Return the ground under each site. Raise if it is unknown under one that is ``needed``."""
    lon, lat = sites.lonlat
    ground_m, on_dem = terrain.ground_m(lon, lat), terrain.grid.holds(lon, lat)
    # Sea or fill may carry an offshore site, but must not hide a layer that is in the wrong place.
    astray = ~on_dem & needed
    if (
        isinstance(terrain, DownloadedTerrain)
        and astray.any()
        and not _swapped(terrain, sites, int(np.argmax(astray)))
    ):
        ground_m[astray] = terrain.ground_out_of_reach_m(sites, astray)
        return ground_m
    lost = (np.isnan(ground_m) & needed) | (
        astray if not on_dem.any() and _far_off(terrain, sites) else False
    )
    if not lost.any():
        _check_datums(terrain, sites)
        if astray.any():
            sites.warn(
                f"Sites of {sites.label} lie outside the DEM, on assumed ground: {sites.named(astray)}."
            )
        return ground_m
    row = int(np.argmax(lost))
    others = (
        f" The same goes for {lost.sum() - 1} more: {sites.named(lost & (np.arange(len(lost)) > row))}."
        * int(lost.sum() > 1)
    )
    if on_dem[row]:
        gap = terrain.describe_gap(lon[row], lat[row])
        raise sites.error(row, f"it stands on {gap} in the DEM {terrain.source}. {MISSING_REMEDY}{others}")
    rows, columns = terrain.grid.shape
    corners = terrain.grid.lonlat([rows - 0.5, -0.5], [-0.5, columns - 0.5])
    span = " to ".join(position(*corner) for corner in zip(*corners, strict=True))
    remedy = (
        "Its longitude and latitude (x and y) seem swapped; swap them back."
        if _swapped(terrain, sites, row)
        else "Check its coordinates and the CRS of both files, or give a DEM that covers it."
    )
    raise sites.error(
        row,
        f"at {position(lon[row], lat[row])}, it is outside the DEM {terrain.source} ({span}). {remedy}{others}",
    )


def _check_datums(terrain: Terrain, sites: Layer) -> None:
    """Warn if an outermost site is put on the DEM without a datum shift. Within one datum, none is needed."""
    lon, lat = sites.lonlat
    if not len(lon) or sites.crs.datum == terrain.grid.crs.datum:
        return
    rows = [lon.argmin(), lon.argmax(), lat.argmin(), lat.argmax()]
    for crs, label in ((sites.crs, sites.label), (terrain.grid.crs, f"the DEM {terrain.source}")):
        for row, x, y in zip(rows, *transform(WGS84, crs, lon[rows], lat[rows]), strict=True):
            if lacks_datum_shift(crs, x, y):
                sites.warn(
                    f"No datum shift is known for the CRS of {label} ({crs.name}) at {position(lon[row], lat[row])}"
                    ", so sites there may be 100 m or more off. Give the sites and the DEM in one datum."
                )
                return


def _swapped(terrain: Terrain, sites: Layer, row: int) -> bool:
    centre = sites.shapes[row].centroid
    return bool(terrain.grid.holds(*transform(sites.crs, WGS84, centre.y, centre.x)))


def _far_off(terrain: Terrain, sites: Layer) -> bool:
    """Whether every site is swapped, or further from the DEM than any radar looks."""
    near = (terrain.grid.window_within(*place, 500_000.0) for place in zip(*sites.lonlat, strict=True))
    return _swapped(terrain, sites, 0) or not any(terrain.grid.clip(window).cells for window in near)
