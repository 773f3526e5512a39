"""Writes vector layers to a GeoPackage, with their QGIS styles inside."""

from __future__ import annotations

import shutil
import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from geo_radar.gis.table import Table

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geo_radar.gis.result import MapLayer

_STYLE_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30), update_time DATETIME
)"""
_REGISTER = """
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"""
_ADD_STYLE = """
INSERT INTO layer_styles (
    f_table_catalog, f_table_schema, f_table_name, f_geometry_column, styleName, styleQML, useAsDefault,
    description
) VALUES ('', '', ?, 'geom', 'geo_radar', ?, 1, ?)"""


def write_geopackage(
    path: Path, layers: Mapping[str, GeoDataFrame | Table], described: Mapping[str, MapLayer]
) -> None:
    if "!" in str(path):  # pyogrio would take what follows for a path within an archive
        with tempfile.TemporaryDirectory() as folder:
            _write(Path(folder, path.name), layers, described)
            shutil.copyfile(Path(folder, path.name), path)
    else:
        _write(path, layers, described)


def _write(path: Path, layers: Mapping[str, GeoDataFrame | Table], described: Mapping[str, MapLayer]) -> None:
    try:
        for name, data in layers.items():
            geometry_type = described[name].geometry_type
            settings = {
                "layer": name,
                "driver": "GPKG",
                "geometry_type": geometry_type,
                "promote_to_multi": geometry_type.startswith("Multi") if geometry_type else None,
                # QGIS 3.22's GDAL warns about later versions.
                "dataset_options": None if path.exists() else {"VERSION": "1.2"},
            }
            if isinstance(data, Table):
                fields = list(data.columns.values()), list(data.columns)
                crs = data.crs.to_wkt() if data.crs else None
                pyogrio.raw.write(str(path), shapely.to_wkb(data.shapes), *fields, crs=crs, **settings)
            else:
                pyogrio.write_dataframe(data, path, **settings)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_REGISTER)
            styles = [(name, layer.style, layer.title) for name, layer in described.items() if layer.style]
            database.executemany(_ADD_STYLE, styles)
    except (DataSourceError, DataLayerError, sqlite3.OperationalError) as error:
        raise OSError(str(error)) from error
