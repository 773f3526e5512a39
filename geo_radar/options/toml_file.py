"""Reads the TOML files that users write: studies and rules."""

import tomllib
from pathlib import Path
from typing import Any

from geo_radar.errors import InputError

_LARGEST_BYTES = 5_000_000


def toml_text(path: Path, label: str) -> str:
    """``label`` starts a sentence, as "The study file x.toml". A file that cannot be opened is an ``OSError``."""
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
        if len(raw) > _LARGEST_BYTES:
            raise InputError(f"{label} is over {_LARGEST_BYTES // 10**6} MB. Give a TOML file.")
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except ValueError:
        raise InputError(f"{label} is not UTF-8 text. Save it as UTF-8.") from None


def toml_content(text: str, label: str, format_version: int) -> dict[str, Any]:
    """Return the keys, without the version."""
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{label} is not valid TOML: {error}. Put text in quotes, and write Windows paths with forward slashes."
        ) from None
    if (version := content.pop("format_version", format_version)) != format_version:
        raise InputError(
            f"{label} has format_version {version!r}, and this release reads {format_version}. Upgrade geo_radar."
        )
    return content
