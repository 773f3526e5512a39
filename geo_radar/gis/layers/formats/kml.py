"""Reads KML. GDAL would make a layer of each folder, and lose how they nest."""

import html
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element  # nosec B405

import shapely

from geo_radar.gis.crs import WGS84
from geo_radar.gis.layers.formats.records import parse_xml
from geo_radar.gis.layers.formats.request import OTHER_LAYERS, Request
from geo_radar.gis.layers.table import LeftOut, Table, from_records, objects

_GENERATED_ID = re.compile(r".*\.\d+|ID_\d+|[0-9A-F]{16,}")  # as GDAL, ArcGIS and Google Earth make them
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br\s*/?>|</(?:p|div|li)>", re.IGNORECASE)
_LABELLED_LINE = re.compile(r"^([^:=\n]{1,60})[:=](.*)$", re.MULTILINE)
_NUMBER_TYPES = {"int": int, "uint": int, "short": int, "ushort": int, "float": float, "double": float}


def read_kml(raw: bytes, request: Request) -> Table:
    """Return the placemarks in and below the wanted folder, else the one named as the role, else all."""
    root = parse_xml(raw, request)
    if root.find(".//NetworkLink") is not None:
        request.warn(f"{request.label} links to other files, which are not read. Save it with their content.")
    marks = list(_placemarks(root))
    folders = list(dict.fromkeys(folder for _, path in marks for folder in path))
    left_out = []
    if request.wanted or request.role in map(str.lower, folders):
        chosen = request.choose(folders, folders).lower()
        inside = [chosen in map(str.lower, path) for _, path in marks]
        for number, (mark, path) in enumerate(marks):
            if not inside[number]:
                expected = bool(request.wanted or OTHER_LAYERS.intersection(map(str.lower, path)))
                name = f"{mark.findtext('name', '').strip()} (placemark {number + 1})".strip()
                left_out.append(LeftOut(name, f"a place outside the folder {chosen}", expected))
        marks = [entry for entry, kept in zip(marks, inside, strict=True) if kept]
    types = {field.get("name", ""): field.get("type", "") for field in root.iter("SimpleField")}
    records = [_record(mark, types, request) for mark, _ in marks]
    if len({path for _, path in marks}) > 1:
        records = [
            {"folder": path[-1] if path else None} | record
            for record, (_, path) in zip(records, marks, strict=True)
        ]
    shapes = objects([_shape(mark) for mark, _ in marks])
    return replace(from_records(records), shapes=shapes, crs=WGS84, left_out=tuple(left_out))


def _placemarks(root: Element) -> Iterator[tuple[Element, tuple[str, ...]]]:
    """Yield each placemark with the names of the folders round it."""
    waiting: list[tuple[Element, tuple[str, ...]]] = [(root, ())]
    while waiting:
        element, path = waiting.pop()
        if element.tag == "Placemark":
            yield element, path
        elif element.tag in ("kml", "Document", "Folder"):
            name = element.findtext("name", "").strip()
            waiting += [(child, (*path, name) if name else path) for child in reversed(element)]


def _record(mark: Element, types: dict[str, str], request: Request) -> dict[str, Any]:
    description = mark.findtext("description")
    record: dict[str, Any] = {"Name": mark.findtext("name"), "description": description}
    if (key := mark.get("id")) and not _GENERATED_ID.fullmatch(key):
        record["id"] = key
    if description:
        record = {
            name: value for name, value in _labelled(description) if request.fields.sureness(name)
        } | record
    record |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
    for data in mark.iter("SimpleData"):
        record[name := data.get("name", "")] = data.text
        with suppress(KeyError, TypeError, ValueError):
            record[name] = _NUMBER_TYPES[types[name]](data.text)
    return record


def _labelled(description: str) -> list[tuple[str, str]]:
    """Return the fields of a balloon, where GIS programs put them in a table and people in lines."""
    lines = re.sub(r"<[^<>]*>", "", _LINE_BREAK.sub("\n", description))
    pairs = _TABLE_ROW.findall(description) or _LABELLED_LINE.findall(lines)
    return [(html.unescape(name).strip(), html.unescape(value).strip()) for name, value in pairs]


def _shape(element: Element) -> shapely.Geometry | None:
    """Return None for a placemark whose geometry is missing or unreadable."""
    try:
        parts = list(_parts(element))
    except (ValueError, IndexError, TypeError, shapely.errors.ShapelyError):
        return None
    if len(parts) < 2:
        return parts[0] if parts else None
    makers = {
        "Point": shapely.MultiPoint,
        "LineString": shapely.MultiLineString,
        "Polygon": shapely.MultiPolygon,
    }
    kinds = {part.geom_type for part in parts}
    return makers[kinds.pop()](parts) if len(kinds) == 1 else shapely.GeometryCollection(parts)


def _parts(element: Element) -> Iterator[shapely.Geometry]:
    for child in element.iter():
        if child.tag == "Point":
            yield shapely.Point(_places(child)[0])
        elif child.tag == "Location":  # of a 3D model
            yield shapely.Point(float(child.findtext("longitude", "")), float(child.findtext("latitude", "")))
        elif child.tag == "LineString":
            yield shapely.LineString(_places(child))
        elif child.tag == "Polygon":
            outer, inner = (child.findall(f"{side}BoundaryIs/LinearRing") for side in ("outer", "inner"))
            yield shapely.Polygon(_places(outer[0]), [_places(ring) for ring in inner])


def _places(element: Element) -> list[tuple[float, float]]:
    tuples = re.sub(r"\s*,\s*", ",", element.findtext("coordinates", "")).split()
    return [(float(lon), float(lat)) for lon, lat, *_ in (place.split(",") for place in tuples)]
