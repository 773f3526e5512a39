"""How every numba kernel is compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from geo_radar.runtime.kernel_cache import CACHED_KERNELS, heal

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDERING = {"contract", "reassoc", "arcp", "nsz"}


def _compile(function: Function, **flags: Any) -> Function:
    # Serial and GIL-free, for a thread pool: numba's parallel back ends die after a fork.
    flags.update(nogil=True, error_model="numpy")
    try:
        compiled = numba.njit(cache=True, **flags)(function)
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**flags)(function))
    if compiled is not function:  # as it is under NUMBA_DISABLE_JIT
        heal(Path(compiled.stats.cache_path))
        CACHED_KERNELS.append(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function on arrays, cached on disk.

    The cache notices a change to the kernel's own file only. After editing a kernel that one in
    another file calls, touch the caller's file too.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile like ``kernel``, with the freedom to reorder arithmetic. NaN and infinity still work."""
    return _compile(function, fastmath=_REORDERING)
