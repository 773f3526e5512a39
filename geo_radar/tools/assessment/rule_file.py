"""Reads safeguarding rule files: the shipped ones by name, others by path."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from geo_radar.errors import InputError, suggestion
from geo_radar.options.toml_file import toml_content, toml_text
from geo_radar.tools.assessment.declarations._shared import SHIPPED_RULES

FORMAT_VERSION = 1


def read_rule_file(source: str) -> tuple[dict[str, Any], str]:
    """Return a rule file's content, without its version, and its text."""
    text = _text(source)
    return toml_content(text, f"The rule file {source}", FORMAT_VERSION), text


def _text(source: str) -> str:
    if source in SHIPPED_RULES:
        return files(__package__).joinpath("rules", f"{source}.toml").read_text(encoding="utf-8")
    path = Path(source)
    try:
        return toml_text(path.expanduser(), f"The rule file {source}")
    except OSError as error:
        raise InputError(
            f"Cannot read the rule file {source}: {error.strerror}.{suggestion(path.stem, SHIPPED_RULES)} "
            f"Give the path of a rule file, or one of: {', '.join(SHIPPED_RULES)}."
        ) from None
