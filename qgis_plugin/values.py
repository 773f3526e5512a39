"""Spells the values that QGIS holds the way the engine's command line takes them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsProperty
from qgis.PyQt.QtCore import QVariant

from .bundle import Declared

_TRUTH = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def given(value: Any, context: Any) -> Any:
    """Return the value with any expression evaluated, or None if it was left unset."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    if isinstance(value, QgsCoordinateReferenceSystem):
        return value if value.isValid() else None
    if isinstance(value, str):
        return value if value.strip() else None
    return value


def as_text(value: Any) -> str:
    """Spell a number, text, list, list of rows or mapping."""
    if isinstance(value, dict):
        return ";".join(f"{key}={as_text(item)}" for key, item in value.items())
    if isinstance(value, (list, tuple)):
        nested = any(isinstance(item, (list, tuple)) for item in value)
        return (";" if nested else ",").join(as_text(item) for item in value)
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def as_truth(name: str, value: Any) -> bool:
    word = as_text(value).strip().lower()
    if word not in _TRUTH:
        raise QgsProcessingException(f"{name} cannot be '{value}'. Give yes or no.")
    return _TRUTH[word]


def whole_crs(crs: Any) -> Any:
    """Read a CRS again if QGIS has voided it, because another plugin's thread read it first and has ended."""
    if crs.isValid() and crs.authid() and not crs.toWkt():
        QgsCoordinateReferenceSystem.invalidateCache()
        return QgsCoordinateReferenceSystem(crs.authid())
    return crs


def crs_text(crs: Any) -> str:
    """Codes such as USER:100001 mean nothing outside this QGIS profile."""
    if crs.authid().startswith("EPSG:"):
        return crs.authid()
    return whole_crs(crs).toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED)


def plain_value(declared: Declared, value: Any) -> str | bool:
    """Spell the value of an option that is neither a layer nor a CRS. The engine judges it."""
    kind, choices = declared["kind"], declared["choices"]
    if kind == "flag":
        return as_truth(declared["name"].upper(), value)
    if kind == "rows" and isinstance(value, list) and all("," in str(row) for row in value):
        return ";".join(as_text(row) for row in value)  # qgis_process makes a list of a repeated argument
    text = as_text(value)
    if kind == "choice" and text not in choices and text.isdecimal() and int(text) < len(choices):
        return choices[int(text)]  # QGIS's custom is to give a choice by position
    return text


def argument(name: str, value: str | bool) -> str:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    return f"--{flag}={value}"
