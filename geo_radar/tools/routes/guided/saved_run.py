"""The file in a result's folder from which its search can continue: NumPy arrays and a JSON header, in a zip."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.results.folder import SUMMARY
from geo_radar.tools.routes.declarations._guided import SAVED_RUN

FORMAT_VERSION = 1
MAX_BYTES = 4 * 10**9
_HEADER = "header.json"
_AFRESH = "Leave out resume (--resume) to start afresh."


@dataclass(frozen=True)
class SavedRun:
    header: Mapping[str, Any]
    arrays: Mapping[str, np.ndarray]
    source: str = ""

    def to_bytes(self) -> bytes:
        """Entries carry no date, so equal runs give equal files."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            archive.writestr(
                zipfile.ZipInfo(_HEADER), json.dumps({"format_version": FORMAT_VERSION, **self.header})
            )
            for name, values in self.arrays.items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as entry:
                    np.lib.format.write_array(entry, values, allow_pickle=False)
        return buffer.getvalue()

    def damaged(self) -> InputError:
        return InputError(f"The saved run {self.source} is damaged. Restore it from a copy. {_AFRESH}")


def read_saved_run(folder: str) -> SavedRun:
    """Read all of it at once, since the folder may be about to be overwritten."""
    path = Path(folder).expanduser()
    path = (path.parent if path.name in (SAVED_RUN, SUMMARY) and path.is_file() else path) / SAVED_RUN
    damaged = SavedRun({}, {}, str(path)).damaged()
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES or archive.testzip():
                raise damaged
            header = json.loads(archive.read(_HEADER))
            if header["format_version"] != FORMAT_VERSION:
                raise InputError(
                    f"The saved run {path} has format_version {header['format_version']!r}, and this release reads "
                    f"{FORMAT_VERSION}. Upgrade geo_radar. {_AFRESH}"
                )
            arrays = {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name), allow_pickle=False)
                for name in archive.namelist()
                if name != _HEADER
            }
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"The option resume (--resume) is {folder}, which holds no saved run ({SAVED_RUN}). Give the folder of "
            "an earlier result of tour with method frea."
        ) from None
    except PermissionError as error:
        raise InputError(f"Cannot read the saved run {path}: {error.strerror}. {_AFRESH}") from None
    except (
        OSError,
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        RuntimeError,
        MemoryError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise damaged from None
    return SavedRun(header, arrays, str(path))
