"""Mends a user's VRT in memory, where GDAL would read it as heights that are not there."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import rasterio
from rasterio.errors import RasterioError

_VALUE_CHANGES = ("ScaleRatio", "ScaleOffset", "Exponent", "LUT")


class Vrt(NamedTuple):
    """A name that GDAL opens, the left, top, width and height of each tile, and the tiles that do not exist."""

    name: str
    places: tuple[tuple[float, ...], ...] = ()
    lost: tuple[str, ...] = ()


def mend_vrt(path: Path, parents: tuple[Path, ...] = ()) -> Vrt:
    """Without a nodata value, GDAL reads gaps and the tiles' own voids as 0, which would pass for sea level."""
    path = path.resolve()  # GDAL looks for the tiles beside a link's target
    try:
        root = ElementTree.parse(path).getroot()
    except (ElementTree.ParseError, OSError):
        return Vrt(str(path))  # GDAL will say what is wrong
    band = root.find("VRTRasterBand")
    if band is None or path in parents or not (sources := _sources(band)):
        return Vrt(str(path))
    # Such a VRT cannot be read from memory.
    if not _make_names_absolute(root, path.parent) or Path(f"{path}.msk").exists():
        return Vrt(str(path), _places(sources))
    lost = tuple(name for source in sources for name in _mend_source(band, source, (*parents, path)))
    if not (sources := _sources(band)):
        return Vrt("", (), lost)
    if "subClass" not in band.attrib:  # a pixel function has its own way with types and voids
        band.set("dataType", "Float32")
        if band.find("NoDataValue") is None:
            SubElement(band, "NoDataValue").text = "nan"
        _inherit_unit(band, sources[0])
    return Vrt(ElementTree.tostring(root, encoding="unicode"), _places(sources), lost)


def _sources(band: Element) -> list[Element]:
    return [item for item in band if item.tag.endswith("Source") and item.findtext("SourceFilename")]


def _places(sources: list[Element]) -> tuple[tuple[float, ...], ...]:
    boxes = [box for source in sources if (box := source.find("DstRect")) is not None]
    keys = ("xOff", "yOff", "xSize", "ySize")
    places = tuple(tuple(float(box.get(key, 0)) for key in keys) for box in boxes)
    return places if len(places) == len(sources) else ()


def _make_names_absolute(root: Element, folder: Path) -> bool:
    """Return whether that worked. It does not for a part of a file, as in NETCDF:"dem.nc":z."""
    for file in root.iter():
        flags = [key for key in file.attrib if key.lower() == "relativetovrt"]  # GDAL takes any case
        if flags and file.attrib.pop(flags[0]) == "1" and not Path(file.text or "").is_absolute():
            if ":" in (file.text or ""):
                return False
            file.text = str(folder / (file.text or ""))
    return True


def _is_local(name: str) -> bool:
    return Path(name).is_absolute() and "/vsi" not in name


def _mend_source(band: Element, source: Element, parents: tuple[Path, ...]) -> tuple[str, ...]:
    """Drop the source if it is lost, and mend it if it is a VRT. Return the files that are lost."""
    file = source.findall("SourceFilename")[0]
    name = file.text or ""
    if _is_local(name) and not Path(name).exists():
        band.remove(source)
        return (name,)
    if not _is_local(name) or not name.lower().endswith(".vrt"):
        return ()
    inner = mend_vrt(Path(name), parents)
    file.text = inner.name
    if not inner.name:
        band.remove(source)
    elif source.tag == "SimpleSource":  # its gaps must not hide the tiles below
        source.tag = "ComplexSource"
        SubElement(source, "NODATA").text = "nan"
    return inner.lost


def _inherit_unit(band: Element, source: Element) -> None:
    """gdalbuildvrt leaves out the tiles' height unit."""
    name = source.findtext("SourceFilename", "")
    converted = any(source.find(tag) is not None for tag in _VALUE_CHANGES)
    if band.findtext("UnitType") or converted or not (_is_local(name) or name.startswith("<")):
        return
    try:
        with rasterio.open(name) as tile:
            if tile.count and tile.units[0] and abs(tile.scales[0] - float(band.findtext("Scale", 1))) < 1e-9:
                SubElement(band, "UnitType").text = tile.units[0]
    except RasterioError:
        pass  # reading it will say what is wrong
