"""Runs kernels from stored machine code, because importing numba takes as long as a map of 50 million cells.

numba compiles a kernel once, as a C function. Later runs load its object code with llvmlite alone. This is done on
Linux, where it is tested. Elsewhere, and for code that needs numba's own symbols, numba runs the kernel.
"""

import hashlib
import os
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from geo_radar.machine_code import Call, Kind, link, object_code, processor

FORMAT_VERSION = 1
STORES_CODE = sys.platform == "linux"
_DIGEST_BYTES = 32
_LOADING = threading.Lock()  # neither LLVM nor numba's circular imports survive two threads at once


class NativeKernel:
    """A ``jit.bare_kernel`` that returns nothing, and takes numbers and C-ordered arrays.

    ``sources`` are the files that it is compiled from. Stored code is used only while they are unchanged.
    """

    def __init__(self, module: str, name: str, sources: Sequence[Path]) -> None:
        self._module, self._name, self._sources = module, name, sources
        self._loaded: dict[tuple[Kind, ...], Call] = {}

    def __call__(self, *arguments: Any) -> None:
        kinds = tuple(map(_kind, arguments))
        if kinds not in self._loaded:
            with _LOADING:
                if kinds not in self._loaded:
                    self._loaded[kinds] = self._load(kinds) or self._in_numba()
        self._loaded[kinds](*arguments)

    def _in_numba(self) -> Call:
        from geo_radar.jit import quick_loading

        return quick_loading(getattr(import_module(self._module), self._name))

    def _load(self, kinds: tuple[Kind, ...]) -> Call | None:
        if not STORES_CODE or os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
            return None
        try:
            recipe = repr((FORMAT_VERSION, kinds, processor())).encode()
            recipe += b"".join(source.read_bytes() for source in self._sources)
        except (OSError, RuntimeError):  # an install without sources, or a processor that LLVM cannot name
            return None
        name = f"{self._name}-{hashlib.sha256(recipe).hexdigest()[:24]}.kernel"
        stored = (_read(folder / name) for folder in self._folders())
        if (code := next((code for code in stored if code is not None), None)) is None:
            code = b""  # stored too, so that what cannot be compiled alone is tried only once
            with suppress(Exception):  # numba then runs the kernel, and raises any fault of the kernel's own
                code = object_code(self._in_numba(), kinds)
            any(_store(folder / name, code) for folder in self._folders())
        return link(code, kinds) if code else None

    def _folders(self) -> Iterator[Path]:
        """Where numba would keep its own cache, in its order."""
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            yield Path(chosen)
        yield self._sources[0].parent / "__pycache__"
        from platformdirs import user_cache_path

        yield user_cache_path("geo_radar", appauthor=False) / "kernels"


def _kind(argument: Any) -> Kind:
    if not isinstance(argument, np.ndarray):
        return np.dtype(np.int64 if isinstance(argument, int | np.integer) else np.float64), 0
    if not (argument.flags.c_contiguous and argument.ndim):
        raise TypeError("A native kernel takes only C-ordered arrays.")
    return argument.dtype, argument.ndim


def _read(path: Path) -> bytes | None:
    """A damaged file is a miss."""
    with suppress(OSError):
        content = path.read_bytes()
        if hashlib.sha256(code := content[_DIGEST_BYTES:]).digest() == content[:_DIGEST_BYTES]:
            return code
    return None


def _store(path: Path, code: bytes) -> bool:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
            (draft := Path(drafts, path.name)).write_bytes(hashlib.sha256(code).digest() + code)
            draft.replace(path)
        return True
    return False
