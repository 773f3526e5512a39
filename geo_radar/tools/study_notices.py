"""What a study file makes a run do beyond reading local files. It may come from someone else, so this is said first."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from geo_radar.options.declare import PATH_KINDS, Parameter

_EFFECTS = {
    "overwrite": "an earlier result in the output folder is replaced",
    "cache_dir": "stored terrain results and simulations are taken from the cache folder {}, and written there",
    "reuse_simulators": "stored results of other simulators are used",
    "resume": "the search goes on from the saved run in {}",
    "scheduler": "the run contacts the Dask scheduler at {}, which can run code on this machine",
    "terrain_url": "terrain is downloaded from the host of {}",
}
# An address, one of GDAL's network file systems or service drivers, or a Windows share.
_REMOTE = re.compile(
    r"[a-z0-9+]{2,}(?<!file)(?<!zip)://|/vsi(?!zip|gzip|tar|7z|rar|subfile|mem)\w+[/?]|^\s*[\\/]{2}\w|^\s*<"
    r"|^\s*(?:pg|mysql|mssql|odbc|oci|wms|wmts|wcs|wfs|oapif|ogcapi|es|carto|ngw|eeda|eedai|stacit):",
    re.IGNORECASE,
)
_SOURCES = re.compile(
    r"<(?:SourceFilename|SourceDataset|SrcDataSource|ServerUrl|GetCapabilitiesUrl|URL)\b[^>]*>([^<]+)",
    re.IGNORECASE,
)
_SNIFFED_BYTES = 4_000_000


def study_notices(
    study: Path, values: Mapping[str, Any], parameters: Mapping[str, Parameter]
) -> Iterator[str]:
    """``values`` are those of the study's keys that are in force."""
    for key, value in values.items():
        if effect := value and _effect(parameters[key], value):
            yield f"The study file {study.name} sets {key}, so {effect}. Cancel if you do not trust it."


def _effect(parameter: Parameter, value: Any) -> str | None:
    if parameter.name in _EFFECTS:
        return _EFFECTS[parameter.name].format(_without_secrets(value))
    if parameter.kind == "command":
        return f"the program {value} is run"
    if parameter.kind == "raster" and parameter.shipped_name(value):
        return f"{value} terrain is downloaded from its host"
    if parameter.kind in PATH_KINDS and isinstance(value, str):
        remote = remote_source(value)
        return remote and f"the run contacts the host of {_without_secrets(remote)}"
    return None


def remote_source(source: str) -> str | None:
    """Return what opening a source would fetch from another computer, if anything."""
    return next(filter(_REMOTE.search, [source, *_named_inside(source)]), None)


def _named_inside(source: str) -> list[str]:
    """Return the sources that a VRT or a service's description names, whatever the file is called."""
    with suppress(OSError, ValueError):
        if not _REMOTE.search(source) and (path := Path(source.partition("|")[0])).is_file():
            with path.open("rb") as file:
                if (head := file.read(1024)).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
                    return _SOURCES.findall((head + file.read(_SNIFFED_BYTES)).decode(errors="replace"))
    return []


def _without_secrets(value: object) -> str:
    return re.sub(r"(?<=://)[^/@]*@|(?<=[\w/])\?(?!url=).*|\bpassword=\S+", "", str(value))
