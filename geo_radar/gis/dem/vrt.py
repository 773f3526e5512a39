"""Opens a VRT. One that only lists tiles is read tile by tile, as a folder is; GDAL reads any other."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from geo_radar.errors import InputError, listing
from geo_radar.gis.dem.joining import check_units, shared_labels
from geo_radar.gis.dem.labels import same_unit, unit_name
from geo_radar.gis.dem.mosaic import Mosaic, Piece, Place
from geo_radar.gis.dem.names import exists, is_remote, shown
from geo_radar.gis.dem.opening import Lost, Unreadable
from geo_radar.gis.dem.tile import Heights, Overrides, Reading, Tile
from geo_radar.gis.dem.vrt_text import drop_lost, mend, number, parse_vrt, places_of, rectangle, sources_of
from geo_radar.gis.grid import Window

_PLACING = {"SourceFilename", "SourceBand", "SourceProperties", "SrcRect", "DstRect", "NODATA", "UseMaskBand"}
_VALUE_CHANGES = ("ScaleRatio", "ScaleOffset", "Exponent", "LUT")
# A national VRT lists thousands of tiles. The others are checked when they are first read.
_CHECKED_TILES, _CHECKED_REMOTE_TILES = 64, 2


def open_raster(
    name: str, reading: Reading, outer: Overrides | None = None, parents: tuple[str, ...] = ()
) -> Heights:
    """Open one file, which may be a VRT."""
    if name in parents:
        raise InputError(f"{reading.label(name)} refers to itself. Build it again.")
    whole = Tile(name, reading, outer)
    with reading.handles.borrow(name, reading.label(name)) as raster:
        text = raster.tags(ns="xml:VRT").get("xml:VRT", "") if raster.driver == "VRT" else ""
    root = parse_vrt(name, text) if text and whole.labels.content != "colour" else None
    # A mask beside the file would be lost, and so would the choice of another band.
    if root is None or exists(f"{name}.msk") or (outer and outer.band != 1):
        whole.accept()
        return whole
    if _lists_tiles(root):
        return _listed(whole, root, reading, outer, (*parents, name))
    return _computed(whole, root, reading, outer, (*parents, name))


def _lists_tiles(root: Element) -> bool:
    sources, bands = sources_of(root), root.findall("VRTRasterBand")
    own_mask = root.find(".//MaskBand") is not None and not all(s.findtext("UseMaskBand") for s in sources)
    if not sources or len(bands) > 1 or "subClass" in bands[0].attrib or own_mask:
        return False
    pieces = [_piece(source, lambda: None) for source in sources if _only_places(source)]
    if len(pieces) < len(sources):
        return False
    # GDAL would drop whole columns of tiles whose widths differ.
    steps = np.array([piece.steps for piece in pieces])
    return all(piece.fits for piece in pieces) or bool(
        np.ptp(steps, axis=0).max() > 0.01 and steps.max() <= 2
    )


def _only_places(source: Element) -> bool:
    boxes = rectangle(source, "SrcRect"), rectangle(source, "DstRect")
    return (
        source.tag in ("SimpleSource", "ComplexSource")
        and {item.tag for item in source} <= _PLACING
        and source.findtext("SourceBand", "1").isdigit()
        and all(box and box.width > 0 and box.height > 0 for box in boxes)
    )


def _listed(
    whole: Tile, root: Element, reading: Reading, outer: Overrides | None, parents: tuple[str, ...]
) -> Mosaic:
    _note_lost(drop_lost(root), bool(sources_of(root)), reading)
    kinds: dict[object, Heights] = {}

    def open_source(source: Element) -> Heights | None:
        marks = [source.findtext("NODATA"), root.findtext("VRTRasterBand/NoDataValue")]
        nodata = (*(number(mark) for mark in marks if mark), *(outer.nodata if outer else ()))
        overrides = Overrides(int(source.findtext("SourceBand", "1")), whole.labels, whole.scaling, nodata)
        name = source.findtext("SourceFilename", "")
        try:
            tile = open_raster(name, reading, overrides, parents)
        except Lost:
            _note_lost([name], True, reading)
            return None
        for other in kinds.values():
            check_units(tile, other, reading)
        kinds[tile.labels.claims, tile.labels.vertical_datum] = tile
        return tile

    pieces = [_piece(source, partial(open_source, source)) for source in sources_of(root)]
    mosaic = Mosaic(whole.name, whole.transform, whole.shape, whole.labels, pieces)
    for index in range(len(_checked([piece.name for piece in pieces]))):
        with suppress(Unreadable):  # it may lie far from the study
            mosaic.tile(index)
    if tiles := mosaic.opened:
        mosaic.labels = shared_labels(tiles[0].labels, tiles)
    return mosaic


def _piece(source: Element, open_tile: Callable[[], Heights | None]) -> Piece:
    """A VRT may cut through cells. The piece takes them whole."""
    part, place = rectangle(source, "SrcRect"), rectangle(source, "DstRect")
    assert part and place
    left, top, width, height = part.snapped()
    crop = Window(math.floor(top), math.floor(left), math.ceil(top + height), math.ceil(left + width))
    across, down = place.width / part.width, place.height / part.height
    corner = place.left - (left - crop.left) * across, place.top - (top - crop.top) * down
    place = Place(*corner, crop.shape[1] * across, crop.shape[0] * down)
    return Piece(source.findtext("SourceFilename", ""), open_tile, crop, place.snapped())


def _computed(
    whole: Tile, root: Element, reading: Reading, outer: Overrides | None, parents: tuple[str, ...]
) -> Heights:
    unchanged = [s for s in sources_of(root) if all(s.find(tag) is None for tag in _VALUE_CHANGES)]
    names = [source.findtext("SourceFilename", "") for source in unchanged]
    if not any("VERTICAL_SHIFT" in option.get("name", "") for option in root.iter("Option")):
        names += [file.text or "" for file in root.iter("SourceDataset")]
    listed = [file.text or "" for file in root.iter() if file.tag in ("SourceFilename", "SourceDataset")]
    had_sources = bool(sources_of(root))
    _note_lost(mend(root, parents), bool(sources_of(root)) or not had_sources, reading)
    raw = root.find("VRTRasterBand/ImageOffset") is not None  # GDAL reads those only from beside their data
    tile = whole if raw else Tile(ElementTree.tostring(root, encoding="unicode"), reading, outer)
    tile.labels = whole.labels
    if "subClass" not in root.findall("VRTRasterBand")[0].attrib or root.find("GDALWarpOptions") is not None:
        _inherit(tile, names, reading, parents)
    tile.accept()
    grid = Window(0, 0, *tile.shape)
    windows = [window for place in places_of(root) if (window := place.window.overlap(grid)).cells] or [grid]
    pieces = [
        Piece(name, lambda: tile, window, Place.of(window))
        for name, window in zip([*listed, whole.name], windows, strict=False)
    ]
    return Mosaic(whole.name, tile.transform, tile.shape, tile.labels, pieces)


def _inherit(tile: Tile, names: Sequence[str], reading: Reading, parents: tuple[str, ...]) -> None:
    """A VRT leaves out its tiles' height unit. GDAL cannot join tiles of several."""
    leaves: list[Heights] = []
    quiet = replace(reading, note=lambda _: None)
    for name in _checked(names):
        with suppress(Lost):
            source = open_raster(name, quiet, None, parents)
            leaves += source.opened if isinstance(source, Mosaic) else [source]
    leaves = [leaf for leaf in leaves if getattr(leaf, "scaling", tile.scaling) == tile.scaling]
    for leaf in leaves:
        if not reading.unit and not same_unit(leaf.labels.unit_m, leaves[0].labels.unit_m):
            raise InputError(
                f"The DEM {reading.source} resamples tiles in two height units: {shown(leaf.name)} is in "
                f"{unit_name(leaf.labels.unit_m)}, and {shown(leaves[0].name)} in "
                f"{unit_name(leaves[0].labels.unit_m)}. Give the folder of the tiles instead."
            )
    if leaves:
        own, theirs = tile.labels, shared_labels(leaves[0].labels, leaves)
        tile.labels = replace(
            own,
            claims=own.claims or theirs.claims,
            vertical_datum=own.vertical_datum or theirs.vertical_datum,
            attribution=own.attribution or theirs.attribution,
            level_sea=theirs.level_sea,
        )


def _checked(names: Sequence[str]) -> Sequence[str]:
    return names[: _CHECKED_REMOTE_TILES if any(map(is_remote, names[:1])) else _CHECKED_TILES]


def _note_lost(lost: Sequence[str], others_remain: bool, reading: Reading) -> None:
    names = [shown(name) for name in lost]
    if lost and not others_remain:
        raise Lost(
            f"The DEM {reading.source} refers to {listing(names, 3)}, and none of its tiles exists. Restore them."
        )
    if lost:
        reading.remark(f"refers to tiles that do not exist: {listing(names)}.")
