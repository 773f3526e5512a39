"""Writes vector layers to a GeoPackage, with their QGIS styles inside."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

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
    path: Path, frames: Mapping[str, GeoDataFrame], described: Mapping[str, MapLayer]
) -> None:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        for name, frame in frames.items():
            geometry_type = described[name].geometry_type
            pyogrio.write_dataframe(
                frame,
                path,
                layer=name,
                driver="GPKG",
                geometry_type=geometry_type,
                promote_to_multi=geometry_type.startswith("Multi") if geometry_type else None,
                # QGIS 3.22's GDAL warns about later versions.
                dataset_options=None if path.exists() else {"VERSION": "1.2"},
            )
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_REGISTER)
            styles = [(name, layer.style, layer.title) for name, layer in described.items() if layer.style]
            database.executemany(_ADD_STYLE, styles)
    except (DataSourceError, DataLayerError, sqlite3.OperationalError) as error:
        raise OSError(str(error)) from error
