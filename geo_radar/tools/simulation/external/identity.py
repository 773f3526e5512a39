"""Tells one simulator from another by its content, so that a stored simulation is never a stale one."""

import ast
import functools
import hashlib
import re
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from geo_radar.runtime.cache import digest

_LIBRARIES = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}  # also those of pip --user, or of a shared environment
_CODE_SUFFIXES = (".py", ".so", ".pyd")
_PARSING = threading.Lock()  # CPython 3.11 can fail if two threads parse at once


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:  # a program may be runnable and yet unreadable
        return "unreadable"


def with_imports(paths: Iterable[Path]) -> list[Path]:
    """Return the files, and the Python modules and packages beside them that they import."""
    found: dict[Path, None] = {}
    due = list(paths)
    while due:
        path = due.pop(0)
        if path.is_dir():
            found |= dict.fromkeys(sorted(own for own in path.rglob("*") if own.suffix in _CODE_SUFFIXES))
        elif path.is_file() and path not in found:
            found[path] = None
            due += [path.parent / f"{name}{suffix}" for name in _imported(path) for suffix in (".py", "")]
    return list(found)


def _imported(path: Path) -> Iterator[str]:
    if path.suffix != ".py":
        return
    with suppress(OSError, SyntaxError, ValueError):
        with _PARSING:
            tree = ast.parse(path.read_bytes())
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
            elif isinstance(node, ast.Import | ast.ImportFrom):
                yield from (alias.name.partition(".")[0] for alias in node.names)


def callable_digest(function: object) -> str:
    """Digest a callable's code and all that it holds or names: closure, defaults, attributes and globals."""
    try:
        return digest(*_parts(function, {}))
    except RecursionError:
        return uuid.uuid4().hex


def _parts(value: Any, seen: dict[int, object]) -> Iterator[object]:
    if value is None or isinstance(value, int | float | complex | str | bytes | Path | np.generic):
        yield repr(value)
    elif id(value) not in seen or isinstance(value, tuple):
        seen[id(value)] = value  # kept alive, so that its id is not used again
        yield type(value).__qualname__
        for inner in _contents(value):
            yield from _parts(inner, seen)
        yield "end"
    else:
        yield list(seen).index(id(value))


def _contents(value: Any) -> Iterable[object]:
    if isinstance(value, ModuleType):
        source = getattr(value, "__file__", None)
        files = [] if not source or _is_library(value.__name__) else with_imports([Path(source)])
        # What is loaded may be older than the file.
        loaded = {name: own for name, own in vars(value).items() if files and not name.startswith("__")}
        return [value.__name__, str(vars(value).get("__version__")), loaded, *map(file_digest, files)]
    if isinstance(value, type | FunctionType) and _is_library(value.__module__):
        source = getattr(sys.modules.get(value.__module__), "__file__", None)
        package = sys.modules[value.__module__.partition(".")[0]]
        return [package, source and file_digest(Path(source)), value.__qualname__, *_captured(value)]
    if isinstance(value, type):
        return [value.__bases__, {name: own for name, own in vars(value).items() if name != "_abc_impl"}]
    if isinstance(value, FunctionType):
        named = {
            name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__
        }
        return [value.__code__, value.__defaults__, value.__kwdefaults__, named, *_captured(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, property):
        return [value.fget]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    return _data(value)


def _data(value: Any) -> Iterable[object]:
    if isinstance(value, np.ma.MaskedArray):
        return [np.array(value.data), np.array(np.ma.getmaskarray(value))]
    if isinstance(value, np.ndarray):
        return (
            value.ravel().tolist()
            if value.dtype.hasobject
            else [str(value.dtype), value.shape, digest(value)]
        )
    if hasattr(value, "to_numpy"):
        return [list(getattr(value, "columns", ())), list(getattr(value, "index", ())), value.to_numpy()]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, list | tuple):
        return value
    slots = [getattr(value, name, None) for name in getattr(type(value), "__slots__", ())]
    return [
        type(value),
        getattr(value, "__dict__", None) or slots or re.sub(r"0x[0-9a-fA-F]+", "", repr(value)),
    ]


def _captured(function: object) -> Iterator[object]:
    for cell in function.__closure__ or () if isinstance(function, FunctionType) else ():
        with suppress(ValueError):  # not assigned yet
            yield cell.cell_contents


def _names(code: CodeType) -> list[str]:
    inner = (name for own in code.co_consts if isinstance(own, CodeType) for name in _names(own))
    return [*code.co_names, *inner]


def _is_library(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    source = getattr(sys.modules.get(top), "__file__", None) or ""
    in_library = source.startswith(_LIBRARIES) or not _PACKAGE_FOLDERS.isdisjoint(Path(source).parts)
    installed = in_library if source else top in sys.stdlib_module_names
    return top in sys.modules and top != "__main__" and (installed or top == "geo_radar")
