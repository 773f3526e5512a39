"""Single turbines: where they stand, how tall they are, and which farm they belong to."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from geo_radar.errors import counted
from geo_radar.gis.layers.doubts import other_candidates
from geo_radar.gis.layers.layer import Layer
from geo_radar.gis.layers.numbers import as_text, is_blank
from geo_radar.options.turbines import TALLEST_TIP_M

UNNAMED_FARM = "Unnamed farm"
_PLACEHOLDERS_M = (999.0, 999.9, 999.99)
_TALLEST_BUILT_M = 400.0
_ROUNDING_M = 2.0  # between a tip and its hub plus half the rotor


@dataclass(frozen=True)
class Turbines:
    """Heights are metres above ground, and NaN where unknown. ``notes`` say what was wrong with them.

    A turbine without ``tip_m`` cannot be assessed. ``hub_m`` and ``rotor_m`` are known together or not at all.
    """

    layer: Layer
    tip_m: np.ndarray
    hub_m: np.ndarray
    rotor_m: np.ndarray
    farm: list[str]
    notes: list[str]

    def __len__(self) -> int:
        return len(self.layer)

    @property
    def ids(self) -> list[str]:
        return self.layer.ids

    @property
    def lonlat(self) -> tuple[np.ndarray, np.ndarray]:
        return self.layer.lonlat

    @cached_property
    def farm_rows(self) -> dict[str, np.ndarray]:
        """Each farm's turbines, in the order in which the farms first appear."""
        rows: dict[str, list[int]] = {}
        for row, farm in enumerate(self.farm):
            rows.setdefault(farm, []).append(row)
        return {farm: np.array(own) for farm, own in rows.items()}

    def output(self, columns: Mapping[str, Any] | None = None, rows: Any = slice(None)) -> GeoDataFrame:
        """Return the turbines with the values that were used, fit to be another tool's input."""
        used = {"farm": self.farm, "tip_m": self.tip_m, "hub_m": self.hub_m, "rotor_m": self.rotor_m}
        return self.layer.output({**used, **(columns or {})}, rows)


def read_turbines(layer: Layer, default_tip_m: float | None = None) -> Turbines:
    """Read a layer with ``HEIGHT_FIELDS``. No turbine is dropped, and every doubtful height is a warning."""
    tip_m, hub_m, rotor_m = (_plausible_m(layer, field) for field in ("tip_m", "hub_m", "rotor_m"))
    written = _written_where_unusable(layer, "tip_m", tip_m)
    absurd, notes = np.isin(np.arange(len(layer)), list(written)), [""] * len(layer)
    for row, text in written.items():
        notes[row] = f"tip height '{text}' is not plausible"

    def note(marked: np.ndarray, remark: str, warning: str, advice: str = "") -> None:
        for row in np.flatnonzero(marked):
            notes[row] = f"{notes[row]}; {remark}".lstrip("; ")
        if marked.any():
            count = counted(int(marked.sum()), "feature")
            layer.warn(f"{layer.label} has {count} {warning}: {layer.named(marked)}.{advice}")

    for field, values in (("hub_m", hub_m), ("rotor_m", rotor_m)):
        unusable = np.isin(np.arange(len(layer)), list(_written_where_unusable(layer, field, values)))
        note(unusable, f"{field} is not plausible", f"whose {field} is not plausible, and is not used")
    summed_m = hub_m + rotor_m / 2
    summed_m[summed_m > TALLEST_TIP_M] = np.nan
    note(
        absurd & np.isfinite(summed_m),
        "hub plus half the rotor is used",
        "with an unusable tip height, for which hub plus half the rotor is used",
    )
    note(
        abs(tip_m - summed_m) > _ROUNDING_M,
        "tip differs from hub plus half the rotor",
        "whose tip is not at hub plus half the rotor. The tip is taken as right",
    )
    tip_m = np.where(np.isnan(tip_m), summed_m, tip_m)
    note(
        tip_m > _TALLEST_BUILT_M,
        "unusually tall",
        f"taller than {_TALLEST_BUILT_M:g} m. Check that heights are metres above ground",
    )
    missing = np.isnan(tip_m)
    advice = other_candidates(layer.columns, "tip_m") if missing.any() else ""
    if default_tip_m is None:
        note(
            missing,
            "no usable height",
            "with a blank or absurd height, listed as not assessed. Fill in tip_m, or set --tip-m for",
            advice,
        )
    else:
        note(
            missing,
            "default tip height",
            f"with a blank or absurd height, taken as {default_tip_m:g} m",
            advice,
        )
        if missing.any():
            layer.record.defaulted("tip_m", default_tip_m)
        tip_m[missing] = default_tip_m
    farm = [name or UNNAMED_FARM for name in layer.texts("farm")]
    return Turbines(layer, tip_m, *_rotor_m(tip_m, hub_m, rotor_m), farm, notes)


def _written_where_unusable(layer: Layer, field: str, values: np.ndarray) -> dict[int, str]:
    if (column := layer.column(field)) is None:
        return {}
    cells = layer.rows.columns[column]
    return {
        row: as_text(cells[row])
        for row in np.flatnonzero(np.isnan(values)).tolist()
        if not is_blank(cells[row])
    }


def _plausible_m(layer: Layer, field: str) -> np.ndarray:
    values = layer.numbers(field, strict=False)
    return np.where(
        (values > 0) & (values <= TALLEST_TIP_M) & ~np.isin(values, _PLACEHOLDERS_M), values, np.nan
    )


def _rotor_m(tip_m: np.ndarray, hub_m: np.ndarray, rotor_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return hub and rotor, each completed from the other and the tip, if the blades then clear the ground."""
    hub_m = np.where(hub_m < tip_m, hub_m, tip_m - rotor_m / 2)
    rotor_m = np.where(abs(hub_m + rotor_m / 2 - tip_m) <= _ROUNDING_M, rotor_m, 2 * (tip_m - hub_m))
    possible = hub_m >= rotor_m / 2
    return np.where(possible, hub_m, np.nan), np.where(possible, rotor_m, np.nan)
