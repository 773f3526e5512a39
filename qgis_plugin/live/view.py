"""Between the map's pixels and longitudes and latitudes."""

from __future__ import annotations

import math
import re
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)

from ..values import crs_text

WGS84 = "EPSG:4326"
_KM_PER_DEGREE = 111.2
_DEGREES = r"([-+]?\d+(?:\.\d*)?)\s*°?\s*"
_POSITION = re.compile(rf"\s*{_DEGREES}([NS]?)\s*[,; ]\s*{_DEGREES}([EW]?)\s*", re.IGNORECASE)


def from_wgs84(crs: Any) -> Any:
    return QgsCoordinateTransform(QgsCoordinateReferenceSystem(WGS84), crs, QgsProject.instance())


def converted(transform: Any, x: float, y: float) -> Any:
    """Return the point, or None where the CRS has no place for it."""
    try:
        point = transform.transform(QgsPointXY(x, y))
    except QgsCsException:
        return None
    return point if math.isfinite(point.x() + point.y()) else None


def lonlat(crs: Any, point: Any) -> tuple[float, float] | None:
    back = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(WGS84), QgsProject.instance())
    found = converted(back, point.x(), point.y()) if crs.isValid() else None
    return None if found is None or abs(found.y()) > 90 else ((found.x() + 180) % 360 - 180, found.y())


def typed_lonlat(text: str) -> tuple[float, float] | None:
    """Read decimal degrees with the latitude first, as web maps copy them."""
    if (found := _POSITION.fullmatch(text)) is None:
        return None
    lat, lon = (
        -abs(float(found[at])) if found[at + 1].upper() in ("S", "W") else float(found[at]) for at in (1, 3)
    )
    return (lon, lat) if abs(lat) <= 90 and abs(lon) <= 180 else None


def described(canvas: Any) -> dict[str, Any]:
    """The view as the engine takes it: a grid with a cell to a pixel."""
    settings = canvas.mapSettings()
    size, to_map = settings.outputSize(), settings.mapToPixel().toMapCoordinates
    corner, right, below = to_map(0, 0), to_map(1024, 0), to_map(0, 1024)
    across, down = (right - corner) / 1024, (below - corner) / 1024
    return {
        "crs": crs_text(settings.destinationCrs()),
        "transform": [across.x(), down.x(), corner.x(), across.y(), down.y(), corner.y()],
        "shape": [size.height(), size.width()],
    }


def bring_into_view(canvas: Any, lon: float, lat: float, radius_km: float) -> None:
    """An empty project has no CRS worth keeping, and gets the place's UTM zone, in which a circle is round."""
    project = QgsProject.instance()
    if not project.mapLayers() and project.crs().authid() in ("", WGS84) and abs(lat) <= 80:
        zone = int((lon + 180) % 360 // 6) + 1
        project.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{(32700 if lat < 0 else 32600) + zone}"))
    else:
        shown = converted(from_wgs84(canvas.mapSettings().destinationCrs()), lon, lat)
        if shown is None or canvas.extent().contains(shown):
            return
    north = radius_km / _KM_PER_DEGREE
    east = north / max(math.cos(math.radians(lat)), 0.1)
    box = QgsRectangle(lon - east, max(lat - north, -90), lon + east, min(lat + north, 90))
    try:
        canvas.setExtent(from_wgs84(canvas.mapSettings().destinationCrs()).transformBoundingBox(box))
    except QgsCsException:
        return
    canvas.refresh()
