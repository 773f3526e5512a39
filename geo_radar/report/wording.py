"""Words a run's messages for someone who holds only the report, and knows no flag and no folder."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from geo_radar.options.declare import PATH_KINDS

_FIELD_FLAG = re.compile(r"--field[ =]([\w.]+)=")
# As "range_km (--range-km)", or the flag alone.
_FLAG = re.compile(r"(?:\b\w+ \()?(?<![\w-])--([a-z][a-z0-9-]*)(?:(?<=\w)\))?")


def file_name(source: object) -> str:
    """Return a path or address without its folders, and without a query, which may hold a password."""
    path, bar, layer = str(source).partition("|")
    path = path.partition("?")[0] if "://" in path else path
    return re.split(r"[\\/]", path.rstrip("\\/"))[-1] + bar + layer


def for_readers(summary: Mapping[str, Any]) -> Callable[[str], str]:
    """Return a function that puts file names for paths, and the options' labels for their flags."""
    declared = summary["declared"]
    paths = [
        value
        for name, value in summary["parameters"].items()
        if name in declared and declared[name].kind in PATH_KINDS and isinstance(value, str)
    ]

    def labelled(found: re.Match[str]) -> str:
        name = found[1].replace("-", "_")
        if name not in declared:
            return found[0]
        before, _, after = found[0].partition(f"--{found[1]}")
        if (before, after) == (f"{name} (", ")"):
            before = after = ""
        return f"{before}“{declared[name].label}”{after}"

    def worded(text: str) -> str:
        for path in sorted(paths, key=len, reverse=True):
            text = text.replace(path, file_name(path))
        return _FLAG.sub(labelled, _FIELD_FLAG.sub(r"--field, as \1=", text))

    return worded
