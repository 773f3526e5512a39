"""Keeps numba's cache sound. numba trusts its files, and damaged machine code would crash every later run."""

import atexit
import pickletools
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

CACHED_KERNELS: list[Any] = []
_FILES = "*.nb[ic]"
_SEAL = ".crc"


@cache
def heal(folder: Path) -> None:
    """Remove the damaged files, so that their kernels are compiled again."""
    for path in folder.glob(_FILES):
        with suppress(OSError):  # another run has just replaced it
            if not _sound(path):
                path.unlink()
                Path(f"{path}{_SEAL}").unlink(missing_ok=True)


@atexit.register
def seal() -> None:
    """Note the checksum of each file, in the folders that this process has compiled into."""
    folders = {Path(kernel.stats.cache_path) for kernel in CACHED_KERNELS if kernel.stats.cache_misses}
    for path in (path for folder in folders for path in folder.glob(_FILES)):
        with suppress(OSError):
            checksum, noted = _checksum(path.read_bytes()), Path(f"{path}{_SEAL}")
            if not noted.exists() or noted.read_bytes() != checksum:
                noted.write_bytes(checksum)


def _sound(path: Path) -> bool:
    content, noted = path.read_bytes(), Path(f"{path}{_SEAL}")
    if noted.exists():
        return noted.read_bytes() == _checksum(content)
    try:  # its run is still going on, or was killed: it must at least be whole
        position = 0
        while position == 0 or position < len(content):
            *_, (_, _, stop) = pickletools.genops(content[position:])
            position += (stop or 0) + 1
    except ValueError:
        return False
    return True


def _checksum(content: bytes) -> bytes:
    return b"%08x" % zlib.crc32(content)
