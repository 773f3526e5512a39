"""Arrays kept on disk under a digest of everything that they were computed from."""

import hashlib
import os
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from geo_radar.runtime.drafts import draft_name, rename

FORMAT_VERSION = 1
MAX_BYTES = 2 * 10**9


def cache_folder(given: str | None = None) -> Path:
    folder = given or os.environ.get("GEO_RADAR_CACHE") or user_cache_path("geo_radar", appauthor=False)
    return Path(folder).expanduser()


class ArrayCache:
    """Entries appear whole, so runs can share a folder. A damaged entry is a miss, and no error."""

    def __init__(self, folder: str | None, warn: Callable[[str], None]) -> None:
        self.folder = cache_folder(folder) / f"geo-radar-arrays-{FORMAT_VERSION}"
        self._warn = warn

    def get(self, key: str) -> dict[str, np.ndarray] | None:
        path = self.folder / f"{key}.npz"
        try:
            with path.open("rb") as file, zipfile.ZipFile(file) as archive:
                if archive.testzip():
                    return None
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(
                        archive.open(name), allow_pickle=False
                    )
                    for name in archive.namelist()
                }
        except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None
        with suppress(OSError):
            os.utime(path)
        return arrays

    def put(self, key: str, arrays: Mapping[str, np.ndarray]) -> None:
        draft = self.folder / draft_name(suffix=".part")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            rename(draft, self.folder / f"{key}.npz")
        except OSError as error:
            self._warn(
                f"Terrain results could not be cached in {self.folder} ({error.strerror}), so the next run "
                "computes them again. Name another folder with cache_dir."
            )
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)

    def trim(self, max_bytes: int = MAX_BYTES) -> None:
        """Remove the entries that have gone unused the longest, until the rest fit."""
        entries = []
        for path in [*self.folder.glob("*.npz"), *self.folder.glob("*.part")]:
            with suppress(OSError):
                entries.append((path.stat().st_mtime, path.stat().st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            max_bytes -= size
            if max_bytes < 0:
                with suppress(OSError):
                    path.unlink()


def digest(*parts: object) -> str:
    """Of arrays and bytes, their content; of anything else, its repr."""
    whole = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else part
        whole.update(hashlib.sha256(data if isinstance(data, bytes) else repr(data).encode()).digest())
    return whole.hexdigest()
