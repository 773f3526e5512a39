"""Reads the XML of a VRT, and mends it in memory where GDAL would read heights that are not there."""

from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import shapely

from geo_radar.errors import InputError
from geo_radar.gis.dem.mosaic import Place
from geo_radar.gis.dem.names import beside, exists, is_local, open_bytes

_WARP_MARKS = {"UInt16": "65535", "UInt32": "65535", "Byte": None, "Int8": None}


def parse_vrt(name: str, as_gdal_has_it: str = "") -> Element | None:
    """Return the XML with absolute file names. GDAL's own copy comes second, as it has rounded numbers."""
    text: str | bytes = as_gdal_has_it
    with suppress(OSError), open_bytes(name) as stream:
        text = stream.read()
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, LookupError, ValueError):  # the last two for its encoding
        return None
    for file in root.iter():
        flags = [key for key in file.attrib if key.lower() == "relativetovrt"]  # GDAL takes any case
        if flags and file.attrib.pop(flags[0]) == "1" and not Path(file.text or "").is_absolute():
            file.text = _absolute(name, file.text or "")
    return root


def _absolute(vrt: str, relative: str) -> str:
    if relative.count('"') == 2:  # a part of a file, as in NETCDF:"dem.nc":z
        driver, file, part = relative.split('"')
        return f'{driver}"{file if Path(file).is_absolute() else beside(vrt, file)}"{part}'
    if relative.count(":") == 2:
        driver, file, part = relative.split(":")
        return f'{driver}:"{beside(vrt, file)}":{part}'
    return beside(vrt, relative)


def sources_of(root: Element) -> list[Element]:
    band = root.find("VRTRasterBand")
    items = [] if band is None else list(band)
    return [item for item in items if item.tag.endswith("Source") and item.findtext("SourceFilename")]


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"A VRT of the DEM has '{text}' in the place of a number. Build it again.") from None


def rectangle(source: Element, tag: str) -> Place | None:
    box = source.find(tag)
    return (
        None
        if box is None
        else Place(*(number(box.get(key, "0")) for key in ("xOff", "yOff", "xSize", "ySize")))
    )


def places_of(root: Element) -> list[Place]:
    """Return where the sources lie, or nothing if that is not said of all."""
    places = [rectangle(source, "DstRect") for source in sources_of(root)]
    return [] if None in places else [place for place in places if place]


def drop_lost(root: Element) -> list[str]:
    """Remove the sources that are files on this computer and do not exist, and return their names."""
    lost = []
    for source in sources_of(root):
        if is_local(name := source.findtext("SourceFilename", "")) and not exists(name):
            root.findall("VRTRasterBand")[0].remove(source)
            lost.append(name)
    return lost


def mend(root: Element, parents: tuple[str, ...], mark: str = "nan") -> list[str]:
    """Give gaps a nodata value, or they would pass for sea level. Return the files that are lost."""
    band = root.find("VRTRasterBand")
    if band is None:
        return []
    if (warp := root.find("GDALWarpOptions")) is not None:
        return _mend_warp(band, warp, parents)
    lost = drop_lost(root)
    for source in sources_of(root):
        inner = _mend_inner(source.findall("SourceFilename")[0], parents, mark, lost)
        if inner is not None and source.tag == "SimpleSource":  # its gaps must not hide the tiles below
            source.tag = "ComplexSource"
            SubElement(source, "NODATA").text = inner.findtext("VRTRasterBand/NoDataValue", mark)
    if "subClass" not in band.attrib:  # a pixel function has its own way with types and voids
        band.set("dataType", "Float32")
        _default(band, "NoDataValue", mark)
    return lost


def _mend_inner(file: Element, parents: tuple[str, ...], mark: str, lost: list[str]) -> Element | None:
    name = file.text or ""
    if not name.lower().endswith(".vrt") or name in parents or (inner := parse_vrt(name)) is None:
        return None
    lost += mend(inner, (*parents, name), mark)
    file.text = ElementTree.tostring(inner, encoding="unicode")
    return inner


def _mend_warp(band: Element, warp: Element, parents: tuple[str, ...]) -> list[str]:
    """The types stay as they are, and so does the rounding of the heights."""
    file, mapping = warp.find("SourceDataset"), warp.find("BandList/BandMapping")
    mark, lost = _WARP_MARKS.get(band.get("dataType", ""), "-32768"), list[str]()
    if mark is None or file is None or mapping is None:
        return lost
    if band.find("NoDataValue") is None:
        _default(band, "NoDataValue", mark)
        for option in warp.findall("Option[@name='INIT_DEST']"):
            warp.remove(option)
        SubElement(warp, "Option", name="INIT_DEST").text = mark
    inner = _mend_inner(file, parents, mark, lost)
    if inner is not None and (lost or _may_have_gaps(inner)):
        _default(mapping, "SrcNoDataReal", inner.findtext("VRTRasterBand/NoDataValue", mark))
    return lost


def _may_have_gaps(root: Element) -> bool:
    boxes = [shapely.box(*place.window) for place in places_of(root)]
    whole = shapely.box(0, 0, *(number(root.get(key, "0")) for key in ("rasterYSize", "rasterXSize")))
    nested = any(source.findtext("SourceFilename", "").startswith("<") for source in sources_of(root))
    return nested or not shapely.union_all(boxes).covers(whole)


def _default(parent: Element, tag: str, value: str) -> None:
    if parent.find(tag) is None:
        SubElement(parent, tag).text = value
