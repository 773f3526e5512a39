"""Writes vector layers to a GeoPackage, with their QGIS styles inside."""

import shutil
import sqlite3
import tempfile
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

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


class StyledLayer(NamedTuple):
    title: str
    features: GeoDataFrame
    style: str
    geometry_type: str | None


def write_geopackage(path: Path, layers: Mapping[str, StyledLayer]) -> None:
    if "!" in str(path):  # pyogrio would take what follows for a path within an archive
        with tempfile.TemporaryDirectory() as folder:
            _write(Path(folder, path.name), layers)
            shutil.copyfile(Path(folder, path.name), path)
    else:
        _write(path, layers)


def _write(path: Path, layers: Mapping[str, StyledLayer]) -> None:
    try:
        for name, layer in layers.items():
            pyogrio.write_dataframe(
                layer.features,
                path,
                layer=name,
                driver="GPKG",
                geometry_type=layer.geometry_type,
                promote_to_multi=layer.geometry_type.startswith("Multi") if layer.geometry_type else None,
                # QGIS 3.22's GDAL warns about later versions.
                dataset_options=None if path.exists() else {"VERSION": "1.2"},
            )
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(_STYLE_TABLE)
            database.execute(_REGISTER)
            styles = [(name, layer.style, layer.title) for name, layer in layers.items() if layer.style]
            database.executemany(_ADD_STYLE, styles)
    except (DataSourceError, DataLayerError, sqlite3.OperationalError) as error:
        raise OSError(str(error)) from error
