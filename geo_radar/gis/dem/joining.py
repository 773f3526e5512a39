"""Picks the height tiles among the files of a folder or archive, and lays them out as one mosaic."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS
from rasterio.transform import array_bounds

from geo_radar.errors import InputError, listing
from geo_radar.gis.crs import horizontal
from geo_radar.gis.dem.finding import Found
from geo_radar.gis.dem.labels import Labels, same_unit, unit_name
from geo_radar.gis.dem.mosaic import Mosaic, Piece, Place
from geo_radar.gis.dem.names import file_name, shown
from geo_radar.gis.dem.opening import Unreadable
from geo_radar.gis.dem.tile import Heights, Reading, Tile
from geo_radar.gis.grid import Window

_HEIGHT_LAYER = re.compile(r"(.+)[_.-](dem|dsm|dtm)\.[\w.]+")
# The quality layers of ASTER GDEM, AW3D30, the Copernicus DEM, TanDEM-X, ArcticDEM and REMA.
_COMPANION = re.compile(
    r"(.+)[_.-](num|msk|stk|edm|flm|hem|wbm|amp|am2|com|cov|lsm|wam"
    r"|count|countmt|mad|matchtag|maxdate|mindate|datamask|bitmask|browse|ortho)\.[\w.]+"
)


def height_tiles(found: Sequence[Found], reading: Reading) -> list[Tile]:
    """Open the files that hold heights, and warn of those that are left out."""
    names = [file_name(file.name).lower() for file in found]
    sets = {named[1] for name in names if (named := _HEIGHT_LAYER.fullmatch(name))}
    companions = [(named := _COMPANION.fullmatch(name)) and named[1] in sets for name in names]
    found = [file for file, companion in zip(found, companions, strict=True) if not companion]
    tiles, faults = [], []
    for file in found:
        try:
            tiles.append(Tile(file.name, reading))
        except Unreadable as fault:
            if file.sure:
                raise
            faults.append(fault)
    if faults and not tiles:
        raise faults[0]
    left_out = [f"{fault} It is left out." for fault in faults]
    tiles = _without_pictures(tiles, reading)
    sure_names = {file.name for file in found if file.sure}
    sure = [tile for tile in tiles if tile.name in sure_names]
    for tile in [tile for tile in tiles if sure and tile.name not in sure_names]:
        try:
            _check_fit(tile, sure[0], reading)
            if rival := next((other for other in sure if _holds_middle(other, tile)), None):
                raise InputError(
                    f"The DEM tile {shown(tile.name)} covers the same ground as {shown(rival.name)}."
                )
        except InputError as fault:
            tiles.remove(tile)
            left_out.append(f"{fault} {file_name(tile.name)} is left out.")
    if left_out:
        reading.note(left_out[0] + (f" So are {len(left_out) - 1:,} more." if left_out[1:] else ""))
    return tiles


def any_tiles(names: Sequence[str], reading: Reading) -> list[Tile]:
    tiles = []
    for name in names:
        with suppress(Unreadable):
            tiles.append(Tile(name, reading))
    return _without_pictures([tile for tile in tiles if not tile.transform.is_identity], reading)


def _without_pictures(tiles: list[Tile], reading: Reading) -> list[Tile]:
    """Keep the tiles that are the likeliest to hold heights."""
    footprints = {(tile.transform, tile.shape): tile.name for tile in tiles if _is_height_layer(tile)}

    def rank(tile: Tile) -> int:
        beside_heights = footprints.get((tile.transform, tile.shape), tile.name) != tile.name
        if tile.labels.content != "heights":
            return ("bytes", "picture", "colour").index(tile.labels.content) + 2
        made_of_heights = tile.labels.derived and any(_holds_middle(other, tile) for other in tiles)
        return int(made_of_heights or (beside_heights and not _is_height_layer(tile)))

    best = min(map(rank, tiles), default=0)
    if others := [shown(tile.name) for tile in tiles if rank(tile) > best]:
        reading.note(
            f"Rasters among the DEM's tiles are taken for pictures or masks, and left out: {listing(others, 3)}."
        )
    return [tile for tile in tiles if rank(tile) == best]


def _holds_middle(heights: Tile, other: Tile) -> bool:
    if heights.labels.derived:
        return False
    bounds, own = (np.reshape(array_bounds(*tile.shape, tile.transform), (2, 2)) for tile in (heights, other))
    return bool(((bounds.min(0) <= own.mean(0)) & (own.mean(0) <= bounds.max(0))).all())


def _is_height_layer(tile: Tile) -> bool:
    return bool(_HEIGHT_LAYER.fullmatch(file_name(tile.name).lower()))


def check_units(tile: Heights, other: Heights, reading: Reading) -> None:
    """Each tile is converted from its own unit. One without any, beside one in feet, could be either."""
    for bare, labelled in ((tile, other), (other, tile)):
        if not (reading.unit or bare.labels.claims or same_unit(labelled.labels.unit_m, 1.0)):
            raise InputError(
                f"The DEM tile {shown(labelled.name)} is in {unit_name(labelled.labels.unit_m)}, and "
                f"{shown(bare.name)} gives no height unit. If all tiles are in one unit, set dem_unit (--dem-unit); "
                "else label each, as with: gdal_edit -units m."
            )
    datums = sorted({one.labels.vertical_datum or "" for one in (tile, other)})
    if len(datums) == 2 and all(datums) and datums[0].split()[0] != datums[1].split()[0]:
        reading.remark(
            f"has tiles in two vertical datums, {datums[0]} and {datums[1]}. They are not converted."
        )


def _check_fit(tile: Tile, first: Tile, reading: Reading) -> None:
    a, b, _, d, _, _ = tile.transform[:6]
    if tile.transform.is_identity:
        raise InputError(
            f"The DEM tile {shown(tile.name)} has no position on the earth. Georeference or remove it."
        )
    if b or d or a < 0:
        raise InputError(
            f"The DEM tile {shown(tile.name)} is not north-up, so it cannot be joined. Merge the tiles with gdalwarp."
        )
    one, other = first.labels.crs, tile.labels.crs
    if one and other and not _same_crs(one.srs, other.srs):
        raise InputError(
            f"The DEM tiles {shown(first.name)} and {shown(tile.name)} have different CRS. Merge them with gdalwarp."
        )
    if bool(one) != bool(other) and not reading.crs:
        raise InputError(
            f"The DEM tile {shown((tile if one else first).name)} has no CRS, though others have. If it is in "
            "theirs, name that with --dem-crs (dem_crs)."
        )
    check_units(tile, first, reading)


@lru_cache(maxsize=64)
def _same_crs(one_wkt: str, other_wkt: str) -> bool:
    """Formats spell one CRS in several ways, and its order of axes means nothing to a raster."""
    one, other = horizontal(CRS(one_wkt)), horizontal(CRS(other_wkt))
    if one.equals(other, ignore_axis_order=True):
        return True
    codes = [rasterio.crs.CRS.from_wkt(crs.to_wkt()).to_epsg() for crs in (one, other)]
    return codes[0] is not None and codes[0] == codes[1]


def join(name: str, tiles: Sequence[Tile], reading: Reading) -> Mosaic:
    """Lay tiles on the finest of their grids."""
    first = next((tile for tile in tiles if tile.labels.crs), tiles[0])
    kinds = {(tile.labels.claims, tile.labels.vertical_datum): tile for tile in tiles}.values()
    for tile in tiles:
        _check_fit(tile, first, reading)
        tile.joined = True
        tile.accept()
    for tile in kinds:
        for other in kinds:
            check_units(tile, other, reading)
    crs = reading.crs or first.labels.crs
    transform, places, order = _lay_out(tiles, bool(crs and crs.is_geographic))
    pieces = [
        Piece(tile.name, lambda tile=tile: tile, Window(0, 0, *tile.shape), place, tile.transform.e > 0)  # type: ignore[misc]
        for tile, place in ((tiles[index], places[index]) for index in order)
    ]
    _note_rivals(pieces, reading)
    whole = Window.enclosing(place.window for place in places)
    mosaic = Mosaic(name, transform, (whole.bottom, whole.right), shared_labels(first.labels, tiles), pieces)
    for index in range(len(pieces)):
        mosaic.tile(index)
    return mosaic


def shared_labels(first: Labels, tiles: Sequence[Heights]) -> Labels:
    def every(key: str, between: str) -> str | None:
        return (
            between.join(dict.fromkeys(filter(None, (getattr(tile.labels, key) for tile in tiles)))) or None
        )

    return replace(
        first,
        vertical_datum=every("vertical_datum", "; "),
        attribution=every("attribution", " "),
        level_sea=all(tile.labels.level_sea for tile in tiles),
    )


def _lay_out(tiles: Sequence[Tile], in_degrees: bool) -> tuple[Affine, list[Place], list[int]]:
    """Return the mosaic's transform, each tile's place, and their order from the bottom."""
    step_x, _, west, _, step_y, north = np.array([tile.transform[:6] for tile in tiles]).T
    rows, columns = np.array([tile.shape for tile in tiles]).T
    north, step_y = np.where(step_y > 0, north + rows * step_y, north), -abs(step_y)
    if in_degrees and np.ptp(shifted := np.where(west < -1, west + 360, west)) < np.ptp(west) - 1:
        west = shifted  # the tiles lie on both sides of 180 degrees
    # The finest tile sets the grid, and is drawn last.
    order = np.argsort(step_x * step_y, kind="stable")
    cell_x, cell_y = step_x.min(), step_y.max()
    left, top = (west - west[order[-1]]) / cell_x, (north - north[order[-1]]) / cell_y
    first_column, first_row = round(left.min()), round(top.min())
    places = np.stack(
        [left - first_column, top - first_row, columns * step_x / cell_x, rows * step_y / cell_y], 1
    )
    corner = west[order[-1]] + first_column * cell_x, north[order[-1]] + first_row * cell_y
    transform = Affine(*map(float, (cell_x, 0, corner[0], 0, cell_y, corner[1])))
    return transform, [Place(*place).snapped() for place in places.tolist()], order.tolist()


def _note_rivals(pieces: Sequence[Piece], reading: Reading) -> None:
    """Where tiles of one resolution cover the same ground, nothing but their names decides which is read."""
    places = np.array([piece.place for piece in pieces], float)
    starts, ends, areas = places[:, :2], places[:, :2] + places[:, 2:], places[:, 2:].prod(1)
    cell_areas = areas / [piece.crop.cells for piece in pieces]
    for top in range(len(pieces) - 1, 0, -1):
        near = np.flatnonzero((starts[:top, 0] < ends[top, 0]) & (ends[:top, 0] > starts[top, 0]))
        shared = (np.minimum(ends[near], ends[top]) - np.maximum(starts[near], starts[top])).clip(0).prod(1)
        rivals = (shared > np.minimum(areas[near], areas[top]) / 2) & (
            cell_areas[near] / cell_areas[top] < 1.001
        )
        for below in near[rivals][:1]:
            reading.note(
                f"The DEM tiles {shown(pieces[below].name)} and {shown(pieces[top].name)} cover the same ground, and "
                "the second is read. Move out of the folder whatever is not part of the DEM."
            )
            return
