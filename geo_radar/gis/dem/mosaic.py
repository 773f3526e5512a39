"""Makes one raster of many tiles, and knows where tiles are missing."""

from __future__ import annotations

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.gis.grid import Window

if TYPE_CHECKING:
    from geo_radar.gis.dem.tile_set import Tile

_LIKELY_NODATA = {"int16": -32768, "uint16": 65535}


@dataclass(frozen=True)
class Mosaic:
    """A name that GDAL opens. ``tiles`` are the windows that hold data, where that is not everything."""

    name: str
    tiles: tuple[Window, ...] = ()


def open_mosaic(source: str, note: Callable[[str], None]) -> Mosaic:
    """Take a raster, a VRT, or a folder or zip of tiles."""
    path = Path(source)
    zipped = path.suffix.lower() == ".zip" and path.suffixes[-2:-1] not in ([".hgt"], [".HGT"])
    esri_grid = path.is_dir() and (path / "hdr.adf").exists()
    if (path.is_dir() and not esri_grid) or (zipped and zipfile.is_zipfile(path)):
        from geo_radar.gis.dem.tile_set import height_tiles, tile_names

        names = tile_names(path)
        return _join(height_tiles(names, note), note) if len(names) > 1 else Mosaic(names[0])
    if path.suffix.lower() == ".vrt" and path.is_file():
        return _open_vrt(path, note)
    # Each thread opens it later, perhaps from another working directory.
    return Mosaic(str(path.absolute()) if path.exists() else source)


def _open_vrt(path: Path, note: Callable[[str], None]) -> Mosaic:
    from geo_radar.gis.dem.vrt import mend_vrt

    name, places, lost = mend_vrt(path)
    if not name:
        raise InputError(
            f"The DEM {path} refers to {listing(lost, 3)}, and none of its tiles exists. Restore them."
        )
    if lost:
        note(f"The DEM {path} refers to tiles that do not exist: {listing(lost)}.")
    return Mosaic(name, tuple(_window(*place) for place in places))


def _window(left: float, top: float, width: float, height: float) -> Window:
    return Window(round(top), round(left), round(top + height), round(left + width))


def _join(tiles: list[Tile], note: Callable[[str], None]) -> Mosaic:
    crs = tiles[0].profile["crs"]
    step_x, _, west, _, step_y, north = np.array([tile.profile["transform"][:6] for tile in tiles]).T
    columns, rows = np.array([(tile.profile["width"], tile.profile["height"]) for tile in tiles]).T
    if (
        crs
        and crs.is_geographic
        and np.ptp(shifted := np.where(west < -1, west + 360, west)) < np.ptp(west) - 1
    ):
        west = shifted  # the tiles lie on both sides of 180 degrees
    # The finest tile sets the grid, and is drawn last.
    order = np.argsort(step_x * step_y, kind="stable")
    cell_x, cell_y = step_x.min(), step_y.max()
    left, top = (west - west[order[-1]]) / cell_x, (north - north[order[-1]]) / cell_y
    first_column, first_row = round(left.min()), round(top.min())
    places = np.stack(
        [left - first_column, top - first_row, columns * step_x / cell_x, rows * step_y / cell_y], 1
    )
    places = np.where(abs(places - places.round()) < 1e-3, places.round(), places)
    _note_rivals([tiles[index].name for index in order], places[order], (step_x * step_y)[order], note)
    windows = tuple(_window(*place) for place in places)
    whole = Window.enclosing(windows)
    root, band = _vrt(whole.right, whole.bottom, "nan")
    corner = west[order[-1]] + first_column * cell_x, north[order[-1]] + first_row * cell_y
    geotransform = f"{corner[0]},{cell_x},0,{corner[1]},0,{cell_y}"
    _add(root, SRS=crs.to_wkt() if crs else "", GeoTransform=geotransform)
    _add(band, UnitType=tiles[0].unit)
    band.extend([_source(tiles[index], places[index]) for index in order])
    return Mosaic(tostring(root, encoding="unicode"), windows)


def _note_rivals(
    names: list[str], places: np.ndarray, cells: np.ndarray, note: Callable[[str], None]
) -> None:
    """Where tiles of one resolution cover the same ground, nothing but their names decides which is read."""
    starts, ends, areas = places[:, :2], places[:, :2] + places[:, 2:], places[:, 2:].prod(1)
    for top in range(len(names) - 1, 0, -1):
        near = np.flatnonzero((starts[:top, 0] < ends[top, 0]) & (ends[:top, 0] > starts[top, 0]))
        shared = (np.minimum(ends[near], ends[top]) - np.maximum(starts[near], starts[top])).clip(0).prod(1)
        rivals = (shared > np.minimum(areas[near], areas[top]) / 2) & (cells[near] / cells[top] < 1.001)
        for below in near[rivals]:
            if names[top].lower() != f"{names[below]}.zip".lower():
                note(
                    f"The DEM tiles {names[below]} and {names[top]} cover the same ground, and the second is "
                    "read. Move out of the folder whatever is not part of the DEM."
                )
                return


def _vrt(columns: int, rows: int, nodata: Any) -> tuple[Element, Element]:
    root = Element("VRTDataset", rasterXSize=str(columns), rasterYSize=str(rows))
    return root, _add(SubElement(root, "VRTRasterBand", dataType="Float32", band="1"), NoDataValue=nodata)


def _add(parent: Element, **values: Any) -> Element:
    for tag, value in values.items():
        if value is not None:
            SubElement(parent, tag).text = str(value)
    return parent


def _source(tile: Tile, place: np.ndarray) -> Element:
    source, name, nodata = Element("ComplexSource"), tile.name, tile.profile["nodata"]
    size = tile.profile["width"], tile.profile["height"]
    scaled = (tile.scale, tile.offset) != (1, 0)
    if resampled := not np.array_equal(place, [*place[:2].round(), *size]):
        source.set("resampling", "bilinear")
    # Once it is scaled or blended with its neighbours, an undeclared mark can no longer be told from a height.
    if nodata is None and (scaled or resampled):
        nodata = -32768 if scaled else _LIKELY_NODATA.get(tile.profile["dtype"], -9999)
    if tile.mask_band or (resampled and tile.profile["nodata"] is None):
        name, nodata = _with_plain_voids(tile, nodata), "nan"
    _add(source, SourceFilename=name, SourceBand=1, NODATA=nodata)
    if scaled:
        _add(source, ScaleRatio=tile.scale, ScaleOffset=tile.offset)
    for tag, box in (("SrcRect", (0, 0, *size)), ("DstRect", place)):
        SubElement(source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), map(str, box), strict=True)))
    return source


def _with_plain_voids(tile: Tile, nodata: float | None) -> str:
    """Return the tile as a VRT with NaN in its voids. A source heeds either a nodata value or a mask, not both."""
    name, size = tile.name, (tile.profile["width"], tile.profile["height"])
    if tile.mask_band:
        root, band = _vrt(*size, None)
        _add(SubElement(band, "SimpleSource"), SourceFilename=name, SourceBand=1)
        mask = SubElement(SubElement(root, "MaskBand"), "VRTRasterBand", dataType="Byte")
        _add(SubElement(mask, "SimpleSource"), SourceFilename=name, SourceBand=tile.mask_band)
        name = _voids_as_nan(tostring(root, encoding="unicode"), size, UseMaskBand="true")
    return name if nodata is None else _voids_as_nan(name, size, NODATA=nodata)


def _voids_as_nan(name: str, size: tuple[int, int], **rule: Any) -> str:
    root, band = _vrt(*size, "nan")
    _add(SubElement(band, "ComplexSource"), SourceFilename=name, SourceBand=1, **rule)
    return tostring(root, encoding="unicode")
