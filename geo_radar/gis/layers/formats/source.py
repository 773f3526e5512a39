"""Opens a vector file or table, whatever its format, and whether or not it is packed."""

import gzip
import os
import warnings
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from geo_radar.errors import InputError
from geo_radar.gis.layers.columns import Fields
from geo_radar.gis.layers.formats.gdal_file import read_with_gdal
from geo_radar.gis.layers.formats.kml import read_kml
from geo_radar.gis.layers.formats.records import read_json, read_xml
from geo_radar.gis.layers.formats.request import Request, Warn
from geo_radar.gis.layers.formats.text_table import read_text_table
from geo_radar.gis.layers.formats.workbook import read_ods, read_xlsx
from geo_radar.gis.layers.table import Table

_TEXT = (".csv", ".tsv", ".txt", ".tab", ".dat")
_READERS: dict[str, Callable[[bytes, Request], Table | None]] = {
    **dict.fromkeys((".xlsx", ".xlsm"), read_xlsx),
    **dict.fromkeys((".json", ".geojson", ".jsonl", ".ndjson"), read_json),
    **dict.fromkeys((".xml", ".osm"), read_xml),
    ".kml": read_kml,
}
# What a zip may hold. The first of these that it has is read, so that a readme.txt is not taken for the table.
_IN_ZIPS = (
    (".gpkg", ".geojson", ".kml", ".gml", ".gpx", ".dxf", ".mif", ".tab", ".fgb"),
    (".csv", ".tsv", ".xlsx", ".xlsm", ".ods"),
    (".json", ".dat", ".osm"),
    (".xml",),
    (".txt",),
)
_UNREADABLE = (
    OSError,
    EOFError,
    UnicodeError,
    zlib.error,
    zipfile.BadZipFile,
    DataSourceError,
    DataLayerError,
    CRSError,
)


def open_source(source: str, fields: Fields, encoding: str | None, warn: Warn) -> Table:
    """Return the features of ``path`` or ``path|layername=NAME``."""
    name, bar, rest = source.partition("|")
    request = Request(name, rest.removeprefix("layername=") or None, fields, encoding, warn)
    if bar and (not rest.startswith("layername=") or "|" in rest):
        raise InputError(
            f"The {request.role} layer '{source}' is not understood. Write it as file|layername=NAME."
        )
    path = Path(name)
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on formats mean nothing to a planner
            return _read_path(path, request) if path.exists() else read_with_gdal(name, request)
    except _UNREADABLE as error:
        if not os.path.exists(name):  # noqa: PTH110 (Path raises on a long name)
            raise InputError(f"The {request.role} file {name} does not exist. Check the path.") from None
        raise InputError(
            f"The {request.role} file {name} cannot be read ({error}). Give a shapefile with all its parts, a "
            "GeoPackage, GeoJSON, KML, CSV or XLSX."
        ) from None


def _read_path(path: Path, request: Request) -> Table:
    suffix = path.suffix.lower()
    if path.is_dir():
        return read_with_gdal(_for_gdal(path, request.label), request)
    if suffix in (".zip", ".kmz") and zipfile.is_zipfile(path):
        return _read_zip(path, request)
    stream: Any
    with gzip.open(path) if suffix == ".gz" else path.open("rb") as stream:
        if suffix == ".gz":
            return _read_stream(
                stream, path.with_suffix("").suffix.lower(), f"/vsigzip/{path.absolute()}", request
            )
        return _read_stream(stream, suffix, _for_gdal(path, request.label), request)


def _read_stream(stream: IO[bytes], suffix: str, gdal_name: str, request: Request) -> Table:
    if suffix in _TEXT:
        start = stream.read(8)
        stream.seek(0)
        if start.startswith(b"PK\x03\x04"):  # a workbook that was only renamed
            return read_xlsx(stream.read(), request)
        if not start.lower().startswith(b"!table"):  # as MapInfo's tables begin
            return read_text_table(stream, request)
    if suffix == ".ods":
        return read_ods(gdal_name, request)
    table = _READERS[suffix](stream.read(), request) if suffix in _READERS else None
    return read_with_gdal(gdal_name, request) if table is None else table


def _read_zip(path: Path, request: Request) -> Table:
    root = f"/vsizip/{path.absolute().as_posix()}"
    with zipfile.ZipFile(path) as archive:
        files = {PurePosixPath(name.replace("\\", "/")): name for name in archive.namelist()}
        members = [member for member in files if not member.name.startswith(".")]
        # GDAL does not look for a shapefile in a zip's subfolders.
        folders = {str(member.parent) for member in members if member.suffix.lower() == ".shp"}
        kinds = ([member for member in members if member.suffix.lower() in suffixes] for suffixes in _IN_ZIPS)
        fitting = next(filter(None, kinds), [])
        if folders or not fitting or any(member.suffix.lower() == ".gdbtable" for member in members):
            inside = folders.pop() if len(folders) == 1 else "."
            return read_with_gdal(root if inside == "." else f"{root}/{inside}", request)
        member = fitting[0]
        if len(fitting) > 1:
            by_name = {
                one.stem if sum(other.stem == one.stem for other in fitting) == 1 else str(one): one
                for one in fitting
            }
            member = by_name[request.choose(list(by_name), ["doc"] if "doc" in by_name else list(by_name))]
        if len(fitting) > 1 or (request.wanted == member.stem and member.suffix.lower() in _TEXT):
            request = replace(request, wanted=None)
        try:
            stream = archive.open(files[member])
        except RuntimeError as error:  # a password, or a method of compression that Python lacks
            raise OSError(error) from None
        with stream:
            return _read_stream(stream, member.suffix.lower(), f"{root}/{member}", request)


def _for_gdal(path: Path, given: str) -> str:
    """Spell a file's path so that pyogrio, which takes it for a URL, passes it on whole."""
    name = os.path.realpath(path) if given.startswith("//") else str(path)  # a share, as QGIS spells it
    return f"/vsisubfile/0,{name}" if "!" in name or ";" in path.name else name
