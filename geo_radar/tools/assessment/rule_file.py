"""Reads safeguarding rule files: the shipped ones by name, others by path."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from geo_radar.errors import InputError, suggestion
from geo_radar.tools.assessment.declarations._shared import SHIPPED_RULES

FORMAT_VERSION = 1
_LARGEST_BYTES = 1_000_000


def read_rule_file(source: str) -> tuple[dict[str, Any], str]:
    """Return a rule file's content, without its version, and its text."""
    text = _text(source)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The rule file {source} is not valid TOML: {error}. Put text in quotes.") from None
    version = content.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"The rule file {source} has format_version {version!r}, and this release reads {FORMAT_VERSION}. "
            "Upgrade geo_radar."
        )
    return content, text


def _text(source: str) -> str:
    if source in SHIPPED_RULES:
        return files(__package__).joinpath("rules", f"{source}.toml").read_text(encoding="utf-8")
    path = Path(source)
    try:
        with path.expanduser().open("rb") as file:
            raw = file.read(_LARGEST_BYTES + 1)
        if len(raw) > _LARGEST_BYTES:
            raise InputError(f"The rule file {source} is over 1 MB. Give a TOML file of zones.")
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(
            f"Cannot read the rule file {source}: {error.strerror}.{suggestion(path.stem, SHIPPED_RULES)} "
            f"Give the path of a rule file, or one of: {', '.join(SHIPPED_RULES)}."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"The rule file {source} is not UTF-8 text. Save it as UTF-8.") from None
