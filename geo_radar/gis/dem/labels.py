"""What a raster says of its values: their unit and datum, and whether they are heights at all."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from pyproj import CRS
from rasterio.enums import ColorInterp

from geo_radar.gis.crs import HEIGHT_UNITS_M, metres_per_unit, on_earth
from geo_radar.gis.dem.names import file_name, open_bytes
from geo_radar.gis.dem.products import product_of

Content = Literal["heights", "bytes", "picture", "colour"]
_TEXT_FORMATS = ("XYZ", "AAIGrid")  # GDAL picks their type by the values
_DERIVED = re.compile(
    r"hill_?shad|shaded_?relief|schummerung|ombrage|sombreado|(^|[\W_])(shade|slope|aspect|hs)(\.\w+)*$",
    re.IGNORECASE,
)
_DATUM_TAG = re.compile(r"vert(ical)?_?datum|geoid_name", re.IGNORECASE)
_UNIT_NAMES = {
    1.0: "m",
    0.3048: "ft",
    1200 / 3937: "US survey ft",
    0.1: "dm",
    0.01: "cm",
    0.001: "mm",
    1000.0: "km",
}


class Claim(NamedTuple):
    """A height unit, and what gives it."""

    origin: str
    unit_m: float


@dataclass(frozen=True)
class Labels:
    """``claims`` stand in order of rank. ``odd_unit`` is a unit that is no known length."""

    crs: CRS | None
    claims: tuple[Claim, ...] = ()
    odd_unit: str = ""
    vertical_datum: str | None = None
    attribution: str | None = None
    content: Content = "heights"
    derived: bool = False  # named like a hillshade or a slope map
    depths: bool = False
    level_sea: bool = False  # known to hold the sea's surface, and not its floor

    @property
    def unit_m(self) -> float:
        return self.claims[0].unit_m if self.claims else 1.0


def unit_name(unit_m: float) -> str:
    return next(
        (name for size, name in _UNIT_NAMES.items() if abs(size / unit_m - 1) < 1e-9), f"{unit_m:g} m"
    )


def same_unit(one_m: float, other_m: float) -> bool:
    """The two feet count as one: they differ by 2 mm in 1,000 m."""
    return abs(one_m / other_m - 1) < 1e-4


def read_labels(raster: Any, name: str, band: int, given_crs: CRS | None) -> Labels:
    crs = _earthly_crs(raster.crs.to_wkt()) if raster.crs else None
    tags, product = raster.tags() | raster.tags(band), product_of(file_name(name))
    unit = (raster.units[band - 1] or "").strip()
    band_m = HEIGHT_UNITS_M.get(unit.lower())
    claims = {
        "its band": band_m,
        "dem_crs": _vertical_unit_m(given_crs),
        "its CRS": _vertical_unit_m(crs),
        "its .prj file": None if raster.driver in ("GTiff", "VRT") else _z_units_m(raster),
    }
    description = raster.descriptions[band - 1] or ""
    plain = not band_m and raster.scales[band - 1] == 1
    return Labels(
        crs,
        tuple(Claim(origin, unit_m) for origin, unit_m in claims.items() if unit_m),
        "" if band_m else unit,
        _datum(given_crs) or _datum(crs) or _tagged_datum(tags, description) or product.vertical_datum,
        tags.get("TIFFTAG_COPYRIGHT") or product.attribution,
        _content(raster, band, plain),
        plain and any(_DERIVED.search(text) for text in (file_name(name), description)),
        tags.get("positive") == "down" or _points(given_crs or crs, "down") is not None,
        product.level_sea or tags.get("SEA") == "surface",
    )


@lru_cache(maxsize=16)
def _earthly_crs(wkt: str) -> CRS | None:
    return crs if on_earth(crs := CRS.from_wkt(wkt)) else None


def doubts(labels: Labels, given_crs: CRS | None, given_unit: str | None) -> list[str]:
    """Return what the user should know, each to follow "The DEM NAME"."""
    found = [_unit_doubt(labels, given_crs or labels.crs, given_unit)]
    if "ellipsoid" in (labels.vertical_datum or "").lower():
        found.append(
            "has heights above the ellipsoid, which lies up to about 100 m from sea level (the geoid). They are not "
            "converted, so antenna_m and every altitude in msl count from the ellipsoid too. Heights above ground "
            "are right. Convert the DEM to sea level, as with: gdalwarp -t_srs EPSG:4326+3855."
        )
    if labels.depths:
        found.append(
            "declares depths, but its values are read as heights. Multiply them by -1 if they are depths."
        )
    if (labels.derived or labels.content == "bytes") and not given_unit:
        sign = "is named like a hillshade or a slope map" if labels.derived else "has 8-bit values"
        found.append(f"{sign}, and may be a picture. It is read as heights; if that is right, set dem_unit.")
    return [doubt for doubt in found if doubt]


def _unit_doubt(labels: Labels, crs: CRS | None, given: str | None) -> str:
    claims = [*([Claim("dem_unit", HEIGHT_UNITS_M[given])] if given else []), *labels.claims]
    in_metres = not (crs and crs.is_projected and metres_per_unit(crs) != 1)
    if not claims:
        if labels.odd_unit:
            return f"gives its height unit as '{labels.odd_unit}'. Metres are assumed; set dem_unit if that is wrong."
        return (
            ""
            if in_metres
            else "has a CRS in feet, but no height unit. Metres are assumed; set dem_unit if that is wrong."
        )
    used = claims[0]
    if rival := next((claim for claim in claims if not same_unit(claim.unit_m, used.unit_m)), None):
        return (
            f"has two height units: {rival.origin} says {unit_name(rival.unit_m)}, and {used.origin} says "
            f"{unit_name(used.unit_m)}, which is used.{'' if given else ' Set dem_unit to the right one.'}"
        )
    if claims == [Claim("its band", used.unit_m)] and same_unit(used.unit_m, 0.3048) and in_metres:
        return (
            "is read in feet, as its band says, though nothing else in it is in feet. Reprojecting can turn heights "
            "into metres and leave that label. Check one known height, and set dem_unit to m or ft."
        )
    return ""


def _points(crs: CRS | None, direction: str) -> Any:
    return next((axis for axis in (crs.axis_info if crs else ()) if axis.direction == direction), None)


def _vertical_unit_m(crs: CRS | None) -> float | None:
    return float(axis.unit_conversion_factor) if (axis := _points(crs, "up")) else None


def _z_units_m(raster: Any) -> float | None:
    """ArcInfo's own .prj has a line for it, which GDAL does not pass on. A number is in units per metre."""
    for name in raster.files:
        if file_name(name).lower().endswith((".prj", "prj.adf")):
            with suppress(OSError, ValueError, ZeroDivisionError), open_bytes(name) as stream:
                if found := re.search(r"(?im)^\s*zunits\s+(\S+)", stream.read(2**14).decode("latin-1")):
                    return HEIGHT_UNITS_M.get(found[1].lower()) or 1 / float(found[1])
    return None


def _datum(crs: CRS | None) -> str | None:
    if crs is None or len(crs.axis_info) < 3:
        return None
    if crs.is_compound:
        vertical = crs.sub_crs_list[-1]
        return None if vertical.name.lower() in ("unknown", "unnamed") else str(vertical.name)
    return f"{crs.ellipsoid.name if crs.ellipsoid else 'the'} ellipsoid"


def _tagged_datum(tags: Mapping[str, str], description: str) -> str | None:
    if "ellipsoid" in f"{description} {tags.get('standard_name')} {tags.get('long_name')}".lower():
        return "ellipsoid"
    return next((value.strip() or None for key, value in tags.items() if _DATUM_TAG.search(key)), None)


def _content(raster: Any, band: int, plain: bool) -> Content:
    colour = raster.colorinterp[band - 1]
    if raster.dtypes[band - 1] != "uint8" or raster.driver in _TEXT_FORMATS:
        return "picture" if colour == ColorInterp.red and raster.count >= 3 else "heights"
    if raster.count >= 3:
        return "colour"
    return "heights" if not plain else "picture" if colour == ColorInterp.palette else "bytes"
