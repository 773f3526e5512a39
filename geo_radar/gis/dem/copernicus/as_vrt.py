"""Downloaded tiles as a file, for a program that takes the DEM by its path."""

import hashlib
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from geo_radar.gis.dem.copernicus.fetching import no_room
from geo_radar.gis.dem.mosaic import Mosaic, Place
from geo_radar.runtime.drafts import draft_name, rename


def write_vrt(mosaic: Mosaic, folder: Path) -> Path:
    """Write it beside the tiles. A piece that names no tile is sea."""
    root = Element("VRTDataset", rasterXSize=str(mosaic.shape[1]), rasterYSize=str(mosaic.shape[0]))
    _add(root, SRS="EPSG:4326", GeoTransform=",".join(map(str, mosaic.transform.to_gdal())))
    band = SubElement(root, "VRTRasterBand", dataType="Float32", band="1")
    if tiles := [piece for piece in mosaic.pieces if piece.name.endswith(".tif")]:
        _add(band, NoDataValue="nan")
        for piece in mosaic.pieces:
            source, shown = SubElement(band, "ComplexSource"), piece if piece in tiles else tiles[0]
            _add(source, SourceFilename=folder / shown.name, SourceBand=1)
            if piece not in tiles:  # a VRT has no constant, so any tile times 0
                _add(source, ScaleOffset=0, ScaleRatio=0)
            for tag, box in (("SrcRect", Place.of(shown.crop)), ("DstRect", piece.place)):
                SubElement(
                    source, tag, dict(zip(("xOff", "yOff", "xSize", "ySize"), map(str, box), strict=True))
                )
    text = tostring(root)
    file, draft = folder / f"{hashlib.sha256(text).hexdigest()[:16]}.vrt", folder / draft_name(suffix=".part")
    try:
        draft.write_bytes(text)
        rename(draft, file)
    except OSError as error:
        raise no_room(folder, error) from None
    return file


def _add(parent: Element, **values: object) -> None:
    for tag, value in values.items():
        SubElement(parent, tag).text = str(value)
