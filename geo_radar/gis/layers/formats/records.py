"""Reads JSON and XML: GeoJSON as people edit it, and the lists of records that registers publish."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree  # nosec B405

from pyogrio.errors import DataLayerError, DataSourceError

from geo_radar.errors import InputError
from geo_radar.gis.layers.formats.gdal_file import read_geojson
from geo_radar.gis.layers.formats.request import Request
from geo_radar.gis.layers.formats.text import decode, unfenced
from geo_radar.gis.layers.table import Table, from_records

_NOT_JSON = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/|,(?=\s*[}\]])', re.DOTALL)
_XML_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*>")
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.IGNORECASE)
_CONTROL_CHARACTERS = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")
_BARE_AMPERSAND = re.compile(r"(<!\[CDATA\[.*?\]\]>)|&(?!(?:amp|lt|gt|quot|apos|#\w+);)", re.DOTALL)
_OF_GIS_FORMATS = re.compile(r"opengis\.net|georss|topografix|OGRVRT|JCSDataFile")
_QUOTED_NUMBER = re.compile(r'\[\s*"-?\d[\d.]*"\s*,')
_NESTED = ("tags", "properties", "attributes", "fields")


def read_json(raw: bytes, request: Request) -> Table | None:
    """Return None for JSON that only GDAL knows, such as Esri's or TopoJSON."""
    request.check_size(raw.count(b'"Feature"'))
    text = unfenced(decode(raw, request))
    if not text.strip():
        raise InputError(f"{request.label} is empty. Give a layer with at least one feature.")
    if table := _plain_geojson(text, request):
        return table
    content, mended = _parsed_json(text, request)
    if isinstance(content, list) and any(
        isinstance(one, dict) and "geometry" in one and "properties" in one for one in content
    ):
        content = {"features": content}
    if isinstance(content, dict) and "geometryType" not in content and "spatialReference" not in content:
        if isinstance(features := content.get("features"), list):
            if _QUOTED_NUMBER.search(text):
                features, mended = _with_numbers(features), True
            return read_geojson(_as_geojson(content, features, None if mended else text), request)
        if "type" in content:
            return read_geojson(json.dumps(content).encode(), request)
        lists = [name for name, value in content.items() if _is_records(value)]
        content = content[request.choose(lists, lists)] if lists else [content]
    if not _is_records(content):
        return None
    return from_records([_flat(record) if isinstance(record, dict) else {} for record in content])


def _plain_geojson(text: str, request: Request) -> Table | None:
    """Most files need no mending, which shows without parsing them twice: GDAL finds as many features as there are."""
    count = text.count('"Feature"')
    doubtful = '"feature"' in text or text.count('"coordinates"') != count or _QUOTED_NUMBER.search(text)
    if doubtful or text.count('"geometry"') != count or '"FeatureCollection"' not in text:
        return None
    try:
        table = read_geojson(text.encode(errors="replace"), request)
    except (DataSourceError, DataLayerError):
        return None
    return table if len(table) == count else None


def _parsed_json(text: str, request: Request) -> tuple[Any, bool]:
    """Return the content, and whether the text had to be mended: of comments, trailing commas or one record a line."""
    first_error: Exception | None = None
    for version in _versions(text):
        try:
            return json.loads(version, strict=False), version is not text
        except (ValueError, RecursionError) as error:
            first_error = first_error or error
    raise InputError(f"{request.label} is not valid JSON ({first_error}). Correct it, or export it again.")


def _versions(text: str) -> Iterator[str]:
    yield text
    yield _NOT_JSON.sub(lambda found: found[1] or "", text)
    yield f"[{','.join(filter(str.strip, text.splitlines()))}]"


def _as_geojson(content: dict[str, Any], features: list[Any], text: str | None) -> bytes:
    """GDAL passes over a feature whose type is not exactly Feature, and says nothing."""
    proper = all(
        isinstance(one, dict) and one.get("type") == "Feature" and "geometry" in one for one in features
    )
    if text is None or not proper or content.get("type") != "FeatureCollection":
        listed = [
            {"geometry": None, **(one if isinstance(one, dict) else {}), "type": "Feature"}
            for one in features
        ]
        rest = {key: value for key, value in content.items() if key not in ("type", "features")}
        text = json.dumps({"type": "FeatureCollection", **rest, "features": listed})
    return text.encode(errors="replace")


def _with_numbers(value: Any, *, in_coordinates: bool = False) -> Any:
    """Return JSON with numbers for the coordinates that were written as text."""
    if isinstance(value, dict):
        return {key: _with_numbers(item, in_coordinates=key == "coordinates") for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item, in_coordinates=in_coordinates) for item in value]
    with suppress(ValueError):
        return float(value) if in_coordinates and isinstance(value, str) else value
    return value


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(record, dict) for record in value)


def _flat(record: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            own = key in _NESTED or "lat" in value or "latitude" in value
            flat |= {inner if own else f"{key} {inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def parse_xml(raw: bytes, request: Request) -> ElementTree.Element:
    """Return the root, with its tags out of their namespaces. Entities are never expanded."""
    declared = _XML_ENCODING.search(raw[:200])
    text = unfenced(decode(raw, request, declared[1].decode() if declared else None))
    text = _CONTROL_CHARACTERS.sub("", _XML_DECLARATION.sub("", text))
    try:
        root = ElementTree.fromstring(_BARE_AMPERSAND.sub(lambda found: found[1] or "&amp;", text))  # nosec B314
    except ElementTree.ParseError as error:
        raise InputError(
            f"{request.label} is not valid XML ({error}). Correct it, or export it again."
        ) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def read_xml(raw: bytes, request: Request) -> Table | None:
    """Return None for XML that GDAL knows, such as GML. Of OpenStreetMap's, the nodes that have tags are read."""
    if _OF_GIS_FORMATS.search(raw[:4000].replace(b"\0", b"").decode("latin-1")):
        return None
    root = parse_xml(raw, request)
    while len(root) == 1 and any(len(child) or child.attrib for child in root[0]) and root[0].tag != "node":
        root = root[0]
    elements = [node for node in root.iter("node") if len(node)] if root.tag == "osm" else list(root)
    return from_records([record for element in elements if (record := _xml_record(element))])


def _xml_record(element: ElementTree.Element) -> dict[str, str]:
    leaves = (leaf for leaf in element.iter() if leaf is not element and not len(leaf))
    return element.attrib | {
        leaf.get("k", leaf.tag): leaf.get("v", (leaf.text or "").strip()) for leaf in leaves
    }
