"""The plan in the user's own columns, units and CRS, so that no stale value comes back into a later run."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geo_radar.gis.crs import HEIGHT_UNITS_M, WGS84, metres_per_unit, transform
from geo_radar.gis.layers.layer import Layer
from geo_radar.tools.assessment.mitigation.solutions import REMOVE

PROPOSED, WITHDRAWN = "proposed", "withdrawn"
_PARTS_OF_POSITIONS = (
    "coordinates",
    "epsg",
    "lon_min",
    "lon_sec",
    "lon_side",
    "lat_min",
    "lat_sec",
    "lat_side",
)


def rewritten(layer: Layer, proposed: pd.DataFrame, plan: pd.DataFrame) -> Layer:
    """Return the layer with the plan's positions, sizes and removals in place of the proposal's."""
    columns, read = dict(layer.rows.columns), layer.record.fields
    for field in _PARTS_OF_POSITIONS:
        columns.pop(read.get(field, {}).get("column", ""), None)
    for field in ("tip_m", "hub_m", "rotor_m"):
        if column := layer.column(field):
            changed = (plan["lowered_m"] > 0).to_numpy()
            columns[column] = _heights(columns[column], changed, plan[field].to_numpy(), read[field]["unit"])
    if column := layer.column("capacity_mw"):
        stated = (
            pd.to_numeric(pd.Series(columns[column]), errors="coerce") / proposed["capacity_mw"].to_numpy()
        )
        per_mw = stated.fillna(stated.median() if stated.notna().any() else 1.0)
        capacity = (plan["capacity_mw"].to_numpy() * per_mw).round(3)
        columns[column] = _with(columns[column], (plan["model"] > 0).to_numpy(), capacity.to_numpy())
    if column := layer.column("status"):
        columns[column] = np.where(
            plan["action"] == REMOVE, WITHDRAWN, np.array(layer.texts("status"), object)
        )
    columns |= _coordinates(layer, proposed, plan)
    edited = layer.only(np.arange(len(layer)))
    edited.rows, edited.shapes = (
        replace(layer.rows, columns=columns),
        shapely.points(plan[["x", "y"]].to_numpy()),
    )
    return edited


def spreadsheet(layer: Layer | None, plan: pd.DataFrame, crs: CRS) -> pd.DataFrame:
    """Return the columns of a ``rewritten`` layer, and those of the plan's that it lacks."""
    own = {} if layer is None else dict(layer.rows.columns)

    def has(field: str) -> bool:
        return (
            layer is not None
            and layer.column(field) in own
            and not pd.isna(own[str(layer.column(field))]).any()
        )

    plan = plan.assign(status=np.where(plan["action"] == REMOVE, WITHDRAWN, PROPOSED))
    lacking = ["id"] * (not has("id"))
    if not (has("wkt") or (has("lon") and has("lat")) or (has("x") and has("y"))):
        lacking += ["lon", "lat"] if crs.equals(WGS84, ignore_axis_order=True) else ["x", "y"]
    lacking += [field for field in ("tip_m", "status") if layer is None or not layer.column(field)]
    sizes = ["hub_m", "rotor_m", "capacity_mw"] * (layer is None)
    lacking += [field for field in (*sizes, "new_model") if plan[field].notna().any()] + ["action", "moved_m"]
    own = {name: values for name, values in own.items() if name.lower() not in lacking}
    return pd.DataFrame(own | {field: plan[field].to_numpy() for field in lacking})


def _with(values: np.ndarray, changed: np.ndarray, new: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "O":
        return np.where(changed, np.array([f"{number:.10g}" for number in new], object), values)
    return np.where(changed, new, values) if changed.any() else values


def _heights(values: np.ndarray, changed: np.ndarray, new_m: np.ndarray, unit: str | None) -> np.ndarray:
    """Rounded down, in the column's unit. Where cells name their units, so do the new ones."""
    changed = changed & ~np.isnan(new_m)
    names = (unit or "m").split(", ")
    written = _with(values, changed, np.floor(new_m / HEIGHT_UNITS_M[names[0]] * 1000 + 1e-6) / 1000)
    if values.dtype.kind == "O":
        cells = " ".join(str(value) for value in values if value is not None)
        commas, named = (
            bool(re.search(r"\d,\d{1,2}\b", cells)),
            len(names) > 1 or re.search(r"\d ?(m|ft|f[eo]+t|')", cells),
        )
        for row in np.flatnonzero(changed):
            # Three decimals could pass for thousands.
            text = re.sub(r"(\.\d\d)\d$", r"\1", written[row])
            written[row] = (text.replace(".", ",") if commas else text) + (f" {names[0]}" if named else "")
    return written


def _coordinates(layer: Layer, proposed: pd.DataFrame, plan: pd.DataFrame) -> dict[str, np.ndarray]:
    """Columns in another CRS, which is not known, are left blank for the turbines that move."""
    columns, moved, read = {}, (plan["moved_m"] > 0).to_numpy(), layer.record.fields
    xy = plan[["x", "y"]].to_numpy()
    degrees = xy.T if layer.crs.is_geographic else np.round(transform(layer.crs, WGS84, *xy.T), 9)
    for field, values in zip(("lon", "lat"), degrees, strict=True):
        if column := layer.column(field):
            columns[column] = values
    for field, values in zip("xy", xy.T, strict=True):
        if not (column := layer.column(field)):
            continue
        own = layer.rows.columns[column]
        stated = pd.to_numeric(pd.Series(own), errors="coerce").to_numpy(float)
        unit_m = HEIGHT_UNITS_M.get(read.get(field, {}).get("unit") or "")
        scale = metres_per_unit(layer.crs) / unit_m if unit_m and layer.crs.is_projected else 1.0
        if field in read:
            columns[column] = values if abs(scale - 1) < 1e-4 else values * scale
        elif np.allclose(stated, proposed[field], rtol=0, atol=1e-4 if layer.crs.is_geographic else 5):
            columns[column] = values
        else:
            columns[column] = np.where(moved, np.array(None), own.astype(object))
    if column := layer.column("wkt"):
        columns[column] = shapely.to_wkt(shapely.points(xy), rounding_precision=-1)
    return columns
