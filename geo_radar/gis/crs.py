"""Coordinate systems and geodesics. Inside the package, positions are WGS 84 longitude and latitude."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError, ProjError

from geo_radar.errors import InputError

WGS84 = CRS.from_epsg(4326)
GEOD = Geod(ellps="WGS84")
HEIGHT_UNITS_M = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), 0.3048),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot_us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1000.0),
}


def parse_crs(value: Any, option: str) -> CRS:
    """Return the CRS that the user gave for ``option``."""
    try:
        crs = CRS.from_user_input(value)
    except CRSError:
        crs = None
    if crs is None or not on_earth(crs):
        raise InputError(
            f"The option {option} (--{option.replace('_', '-')}) is '{value}', which is no geographic or "
            "projected CRS. Give a code such as EPSG:4326, a PROJ string or WKT."
        )
    return crs


def on_earth(crs: CRS) -> bool:
    """Whether the CRS ties coordinates to the earth. GDAL gives a local one to files that have none."""
    return (crs.is_geographic or crs.is_projected) and not crs.name.lower().startswith("undefined")


def horizontal(crs: CRS) -> CRS:
    return (crs.sub_crs_list[0] if crs.is_compound else crs).to_2d()


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Coordinates cannot be converted from {CRS(source).name} to {CRS(target).name}: {error}. "
            "Check the CRS of the inputs."
        ) from None


def transform(source: CRS, target: CRS, x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Convert coordinates, east first. Those that the target cannot hold come back infinite."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    if source.srs == target.srs:
        return x.copy(), y.copy()
    east, north = _transformer(source.srs, target.srs).transform(_batch(x), _batch(y))
    return _shaped(east, x), _shaped(north, x)


def lacks_datum_shift(crs: CRS, x: float, y: float) -> bool:
    """Whether PROJ knows no way from an old datum to WGS 84 at a place. It then silently shifts by nothing."""
    shape = crs.ellipsoid
    # Data on a sphere, or on a modern ellipsoid, has the longitudes and latitudes of WGS 84.
    if shape is None or not shape.inverse_flattening or abs(shape.semi_major_metre - GEOD.a) < 2:
        return False
    transformer = _transformer(crs.srs, WGS84.srs)
    transformer.transform(x, y)
    with suppress(ProjError):  # there was only one operation to choose from
        transformer = transformer.get_last_used_operation()
    return "Ballpark" in transformer.description


def bearing_and_distance(
    lon: ArrayLike, lat: ArrayLike, to_lon: ArrayLike, to_lat: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return the geodesic's initial true bearing (0 to 360 degrees) and length (m). Arguments broadcast."""
    ends = np.broadcast_arrays(lon, lat, to_lon, to_lat)
    bearing, _, distance = GEOD.inv(*map(_batch, ends))
    return _shaped(bearing, ends[0]) % 360.0, _shaped(distance, ends[0])


def destination(
    lon: ArrayLike, lat: ArrayLike, bearing_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """Return where geodesics end. Longitudes stay within 180 degrees of the start, so lines do not jump."""
    start = np.broadcast_arrays(lon, lat, bearing_deg, distance_m)
    to_lon, to_lat, _ = GEOD.fwd(*map(_batch, start))
    return nearest_branch(_shaped(to_lon, start[0]), start[0], 360.0), _shaped(to_lat, start[0])


def nearest_branch(x: np.ndarray, near: ArrayLike, period: float) -> np.ndarray:
    """Shift ``x`` by whole periods to lie closest to ``near``."""
    with np.errstate(invalid="ignore"):
        return x - period * np.round((x - np.asarray(near)) / period)


def middle(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """Return the middle of the box round the points, across 180 degrees too."""
    east, north = np.ravel(np.asarray(lon, float)), np.ravel(np.asarray(lat, float))
    mean_lon = np.degrees(np.angle(np.exp(1j * np.radians(east)).sum()))
    east = nearest_branch(east, mean_lon, 360.0)
    return float((east.min() + east.max()) / 2), float((north.min() + north.max()) / 2)


def local_equal_area(lon: ArrayLike, lat: ArrayLike) -> CRS:
    """Return an equal-area projection centred near the points, on a whole degree so that grids stay put."""
    lon_0, lat_0 = (round(value) for value in middle(lon, lat))
    return CRS(f"+proj=laea +lat_0={lat_0} +lon_0={(lon_0 + 180) % 360 - 180} +datum=WGS84 +units=m")


def metres_per_unit(crs: CRS) -> float:
    """Of a projected CRS."""
    return float(crs.axis_info[0].unit_conversion_factor)


def position(lon: float, lat: float) -> str:
    """Write a place for a message."""
    lon = (lon + 180.0) % 360.0 - 180.0
    return f"{abs(lat):.4f}° {'S' if lat < 0 else 'N'}, {abs(lon):.4f}° {'W' if lon < 0 else 'E'}"


def _batch(values: np.ndarray) -> Any:
    # pyproj takes an array of one for a scalar, which numpy deprecates; a list is safe.
    flat = np.array(values, float).ravel()
    return flat.tolist() if flat.size == 1 else flat


def _shaped(values: Any, like: np.ndarray) -> np.ndarray:
    return np.asarray(values, float).reshape(like.shape)
