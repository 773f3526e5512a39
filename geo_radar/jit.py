"""How every numba kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_REORDERING = {"contract", "reassoc", "arcp", "nsz"}


def _compile(function: Function, **flags: Any) -> Function:
    # Serial and GIL-free, for a thread pool: numba's parallel back ends die after a fork.
    flags.update(nogil=True, error_model="numpy")
    try:
        return cast(Function, numba.njit(cache=True, **flags)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**flags)(function))


def kernel(function: Function) -> Function:
    """Compile a function on arrays, cached on disk.

    The cache notices a change to the kernel's own file only. After editing a kernel that one in
    another file calls, touch the caller's file too.
    """
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """Compile like ``kernel``, with the freedom to reorder arithmetic. NaN and infinity still work."""
    return _compile(function, fastmath=_REORDERING)


def bare_kernel(function: Function) -> Function:
    """Compile like ``kernel`` a function that makes no array and raises nothing, so ``native`` can store it.

    It counts no references either, which makes slices and calls free.
    """
    return _compile(function, _nrt=False, forceinline=True)


def bare_vector_kernel(function: Function) -> Function:
    return _compile(function, _nrt=False, forceinline=True, fastmath=_REORDERING)


def quick_loading(compiled: Function) -> Function:
    """Let a kernel load from the cache without waking numba's compiler, which takes half a second.

    Only for kernels of plain arithmetic on arrays: others may need symbols that the compiler registers. This
    leans on numba's internals, so it does nothing where they have changed.
    """
    cache: Any = getattr(compiled, "_cache", None)
    runtime = getattr(getattr(numba.core, "runtime", None), "rtsys", None)
    if runtime and hasattr(runtime, "initialize") and hasattr(cache, "_load_overload"):
        usual = cache.load_overload

        def load(signature: Any, context: Any) -> Any:
            try:
                runtime.initialize(context)
                return cache._load_overload(signature, context)
            except Exception:
                return usual(signature, context)

        cache.load_overload = load
    return compiled
