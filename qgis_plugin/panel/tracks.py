"""Writes one route of a result as GPX 1.1 or KML 2.2."""

from __future__ import annotations

import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

# XML is only written here, never parsed.
from xml.etree.ElementTree import Element, SubElement, indent, tostring  # nosec B405

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsProcessingException,
    QgsWkbTypes,
)

from .. import loading, solution_filter
from ..outputs import write_whole

Point = tuple[str, ...]  # WGS 84 longitude and latitude, and perhaps metres above sea level
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Route:
    name: str
    description: str
    tracks: dict[str, list[Point]]  # by name: one, or one for each aircraft
    stops: dict[str, Point]


def has_routes(folder: Path, summary: dict[str, Any]) -> bool:
    layer = _open(folder, summary, "routes")
    return layer is not None and layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry


def read_route(folder: Path, summary: dict[str, Any], solution: dict[str, Any], figures: str) -> Route:
    """Read from the result's file, which no filter or edit on the map has touched."""
    routes, waypoints = (_open(folder, summary, name) for name in ("routes", "waypoints"))
    found = routes is not None and solution_filter.apply(routes, solution["id"])
    lines = [line for line in routes.getFeatures() if line.hasGeometry()] if found else []
    if not lines or not routes.crs().isValid():
        raise QgsProcessingException(f"{folder} has no line for route {solution['id']}. Run the tool again.")
    order = [str(stop) for stop in solution.get("order", [])]
    places = {} if waypoints is None else {str(one["id"]): one for one in waypoints.getFeatures()}
    stops = {stop: _points(places[stop], waypoints)[0][:2] for stop in order if stop in places}
    description = f"{figures}; {' → '.join(order)}" if order else figures
    name, by_aircraft = f"Route {solution['id']}", len(lines) > 1 and "aircraft" in routes.fields().names()
    tracks = {
        f"{name}, aircraft {one['aircraft']}" if by_aircraft else name: _points(one, routes) for one in lines
    }
    return Route(name, description, tracks, stops)


def write_route(route: Route, path: Path, kind: str) -> None:
    root = _gpx(route) if kind == "gpx" else _kml(route)
    indent(root)
    text = _NOT_XML.sub("", tostring(root, encoding="unicode"))
    write_whole(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')


def _open(folder: Path, summary: dict[str, Any], name: str) -> Any:
    entry = next((one for one in summary["map"] if one["name"] == name and one["kind"] == "layer"), None)
    layer = entry and loading.open_layer(folder, entry)
    return layer if layer is not None and layer.isValid() else None


def _points(feature: Any, layer: Any) -> list[Point]:
    # Not the project's datum shifts: the engine came from WGS 84 by PROJ's default.
    wgs84, geometry = QgsCoordinateReferenceSystem("EPSG:4326"), feature.geometry()
    try:
        geometry.transform(QgsCoordinateTransform(layer.crs(), wgs84, QgsCoordinateTransformContext()))
    except QgsCsException as error:
        raise QgsProcessingException(f"Cannot transform the route to WGS 84: {error}") from None
    return [
        (f"{(at.x() + 180) % 360 - 180:.7f}", f"{at.y():.7f}", *([f"{at.z():.2f}"] if at.is3D() else []))
        for at in geometry.vertices()
    ]


def _add(parent: Any, tag: str, text: str | None = None, **attributes: str) -> Any:
    element = SubElement(parent, tag, attributes)
    element.text = text
    return element


def _gpx(route: Route) -> Any:
    root = Element("gpx", version="1.1", creator="geo_radar", xmlns="http://www.topografix.com/GPX/1/1")
    for name, (lon, lat) in route.stops.items():
        _add(_add(root, "wpt", lat=lat, lon=lon), "name", name)
    for title, points in route.tracks.items():
        track = _add(root, "trk")
        _add(track, "name", title)
        _add(track, "desc", route.description)
        segment = _add(track, "trkseg")
        for lon, lat, *height in points:
            point = _add(segment, "trkpt", lat=lat, lon=lon)
            if height:
                _add(point, "ele", height[0])
    return root


def _kml(route: Route) -> Any:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document")
    _add(document, "name", route.name)
    for title, points in route.tracks.items():
        track = _add(document, "Placemark")
        _add(track, "name", title)
        _add(track, "description", escape(route.description))  # viewers read it as HTML
        style = _add(_add(track, "Style"), "LineStyle")
        _add(style, "color", "ffe75700")
        _add(style, "width", "3")
        line = _add(track, "LineString")
        _add(line, *(("altitudeMode", "absolute") if len(points[0]) == 3 else ("tessellate", "1")))
        _add(line, "coordinates", " ".join(",".join(point) for point in points))
    for name, point in route.stops.items():
        stop = _add(document, "Placemark")
        _add(stop, "name", name)
        _add(_add(stop, "Point"), "coordinates", ",".join(point))
    return root
