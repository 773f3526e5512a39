"""The assessment's tables: by sightline, by turbine, and by radar and farm."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from geo_radar.gis.crs import WGS84, destination
from geo_radar.models.wind.safeguarding import NO_ZONE, NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.study.radars import Radars
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE

# From the gravest. A turbine that is not assessed against some radar may be visible.
VERDICTS = (VISIBLE, NOT_ASSESSED, MARGINAL, HIDDEN, OUT_OF_RANGE)
_GRAVITY = {verdict: rank for rank, verdict in enumerate(VERDICTS)}
_VERTEX_M = 20_000.0
# The layer's fields, in order, with their decimals or their type.
_SIGHTLINE_FIELDS: dict[str, int | str] = {
    **dict.fromkeys(("radar", "turbine", "farm", "status"), "object"),
    "visible": "boolean",
    "clearance_m": 2,
    **dict.fromkeys(("zone", "verdict", "marginal_by", "zone_if_seen"), "object"),
    "safe_tip_m": 1,
    "diffraction_db": 2,
    "visible_from_k": 4,
    "dem_too_coarse": "boolean",
    "in_range": "boolean",
    "distance_km": 3,
    "bearing_deg": 3,
    "elevation_deg": 3,
    **dict.fromkeys(("hub_visible", "rotor_visible"), "boolean"),
    **dict.fromkeys(("ceiling_m", "floor_m", "fresnel_ratio", "fresnel_clearance_m"), 2),
    "tilt_count": "Int32",
    **dict.fromkeys(("tilts", "hidden_by"), "object"),
    "obstacle_km": 3,
    "obstacle_m": 1,
    **dict.fromkeys(("obstacle_lon", "obstacle_lat", "lon", "lat"), 6),
    **dict.fromkeys(("ground_m", "tip_m", "hub_m", "rotor_m"), 2),
    "note": "object",
}


def by_concern(pairs: pd.DataFrame) -> pd.DataFrame:
    """Sort by zone; then visible, not assessed and hidden; then by how far the tip stands out."""
    keys = (-pairs["clearance_m"].fillna(-np.inf), -pairs["visible"].fillna(0.5), pairs.get("zone_rank", 0.0))
    return pairs.iloc[np.lexsort(np.broadcast_arrays(*keys))]


def by_verdict(rows: pd.DataFrame) -> pd.DataFrame:
    """Sort sightlines or turbines by verdict, and then by how far the tip is over the safe one."""
    spare_m = (rows["safe_tip_m"] - rows["tip_m"]).fillna(np.inf)
    return rows.iloc[np.lexsort((spare_m, rows["verdict"].map(_GRAVITY)))]


def one_row_per_farm(pairs: pd.DataFrame) -> pd.DataFrame:
    """Reduce the places that stand in for a farm to the most exposed, with the worst zone and verdict of any."""
    places = by_concern(pairs[pairs["kind"] == "farm"])
    strictest = places.groupby(["radar_row", "group"])[["zone", "zone_rank"]].transform("first")
    exposed = by_concern(places.assign(**strictest)).drop_duplicates(["radar_row", "group"])
    worst = _over(places, ["radar_row", "group"]).reindex(
        pd.MultiIndex.from_frame(exposed[["radar_row", "group"]])
    )
    exposed = exposed.assign(**{name: values.to_numpy() for name, values in worst.items()})
    nearest_m = pairs.groupby(["radar_row", "group"])["distance_m"].transform("min")
    kept = pd.concat([pairs[pairs["kind"] != "farm"], exposed]).sort_index()
    return kept.assign(nearest_m=nearest_m[kept.index])


def sightline_features(pairs: pd.DataFrame, radars: Radars) -> GeoDataFrame:
    """Return the layer ``sightlines``, along geodesics."""
    # Rounded up, so that this k does show the tip.
    shown_from_k = np.ceil(pairs["visible_from_k"] * 1e4) / 1e4
    pairs = pairs.assign(distance_km=pairs["distance_m"] / 1000, visible_from_k=shown_from_k).reset_index(
        drop=True
    )
    table = {
        name: pairs[name].astype(kind) if isinstance(kind, str) else _rounded(pairs[name], kind)
        for name, kind in _SIGHTLINE_FIELDS.items()
        if name in pairs
    }
    lon, lat = (values[pairs["radar_row"], None] for values in radars.layer.lonlat)
    bearing_deg, distance_m = pairs[["bearing_deg", "distance_m"]].to_numpy(float).T
    shares = np.linspace(0, 1, min(int(distance_m.max(initial=0) / _VERTEX_M), 14) + 2)
    along = destination(lon, lat, bearing_deg[:, None], np.outer(distance_m, shares))
    return GeoDataFrame(table, geometry=shapely.linestrings(np.stack(along, axis=-1)), crs=WGS84)


def turbine_verdicts(targets: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Return each target's outcome over all the radars that have it in range."""
    pairs = by_concern(pairs[pairs["in_range"]] if "in_range" in pairs else pairs)
    grouped = pairs.groupby("target_row")
    exposed = by_concern(pairs.drop(columns="zone_rank", errors="ignore")).drop_duplicates("target_row")
    worst = exposed.set_index("target_row").reindex(targets.index)
    no_height = targets["tip_m"].isna()
    verdicts = {
        "result": worst["status"].astype(object).fillna(OUT_OF_RANGE).mask(no_height, NOT_ASSESSED),
        "radar": worst["radar"].astype(object),
        "radars_in_range": grouped.size().reindex(targets.index, fill_value=0),
        "radars_seeing": grouped["visible"].sum().reindex(targets.index, fill_value=0).astype(int),
        "clearance_m": _rounded(worst["clearance_m"], 2),
        "ceiling_m": _rounded(grouped["ceiling_m"].min().mask(grouped["unknown"].any()), 2),
        "note": worst["note"].astype(object).fillna(targets["note"]),
    }
    if "zone" in pairs:
        verdicts["zone"] = grouped["zone"].first().astype(object).reindex(targets.index, fill_value=NO_ZONE)
    overall = _over(pairs, ["target_row"]).reindex(targets.index)
    tightest = pairs[np.isfinite(pairs["safe_tip_m"])].sort_values("safe_tip_m", kind="stable")
    verdicts |= {
        "verdict": overall["verdict"].astype(object).fillna(OUT_OF_RANGE).mask(no_height, NOT_ASSESSED),
        **{name: overall[name].astype(object) for name in ("marginal_by", "zone_if_seen") if name in overall},
        "safe_tip_m": _rounded(overall["safe_tip_m"], 1),
        "safe_tip_radar": tightest.groupby("target_row")["radar"].first().astype(object),
    }
    return pd.DataFrame(verdicts, targets.index)


def farm_table(
    pairs: pd.DataFrame,
    groups: pd.DataFrame,
    walls: pd.DataFrame,
    regions: pd.DataFrame,
    loss_percent: Mapping[tuple[int, int], float],
) -> pd.DataFrame:
    """Return a row for each radar and each farm in its range, the gravest first."""
    pairs = by_concern(pairs).assign(
        unassessed=pairs["visible"].isna(), marginal=pairs["verdict"] == MARGINAL
    )
    grouped = pairs.groupby(["radar_row", "group"], sort=False)
    first = grouped[["radar", "zone", "kind"]].first()
    group = first.index.get_level_values("group")
    table = pd.DataFrame({"radar": first["radar"], "farm": groups["farm"].to_numpy()[group]})
    table["existing"], table["zone"] = groups["existing"].to_numpy()[group], first["zone"]
    seen, unassessed = grouped["visible"].sum(), grouped["unassessed"].sum()
    table["result"] = np.select([seen > 0, unassessed > 0], [VISIBLE, NOT_ASSESSED], HIDDEN)
    counts = {
        "turbines": grouped.size(),
        "tips_visible": seen,
        "hubs_visible": grouped["hub_visible"].sum(min_count=1),
        "rotors_visible": grouped["rotor_visible"].sum(min_count=1),
        "not_assessed": unassessed,
    }
    table = table.assign(
        **{name: count.mask(first["kind"] == "farm").astype("Int32") for name, count in counts.items()}
    )
    table["nearest_km"] = _rounded(grouped["nearest_m"].min() / 1000, 3)
    table["clearance_m"] = _rounded(grouped["clearance_m"].max(), 2)
    table["ceiling_m"] = _rounded(grouped["ceiling_m"].min().mask(grouped["unknown"].any()), 2)
    table["loss_percent"] = np.round([loss_percent.get(pair, 0.0) for pair in table.index], 5)
    keys = ["radar", "farm"]
    sizes = walls.groupby(keys).agg({"wall_width_km": "sum", "wall_height_m": "max"})
    sizes["adverse_km2"] = regions[regions["effect"] == "combined"].groupby(keys)["area_km2"].sum()
    sizes = sizes.reindex(pd.MultiIndex.from_frame(table[keys])).reset_index(drop=True)
    overall = _over(pairs, ["radar_row", "group"]).reindex(table.index)
    margins = {
        "verdict": overall["verdict"],
        "tips_marginal": grouped["marginal"].sum().mask(first["kind"] == "farm").astype("Int32"),
        "safe_tip_m": _rounded(overall["safe_tip_m"], 1),
    }
    return table.reset_index(drop=True).join(
        [sizes.astype(float), pd.DataFrame(margins).reset_index(drop=True)]
    )


def _over(pairs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Each group's gravest verdict, its lowest safe tip (unknown if any is), and its strictest zone if seen."""
    grouped = pairs.groupby(keys)
    overall = by_verdict(pairs).drop_duplicates(keys).set_index(keys)[["verdict", "marginal_by"]]
    overall["safe_tip_m"] = grouped["safe_tip_m"].min().mask(grouped["safe_tip_m"].count() < grouped.size())
    overall["dem_too_coarse"] = grouped["dem_too_coarse"].any()
    if "zone_if_seen" in pairs:
        strictest = (
            pairs.sort_values("zone_if_seen_rank", kind="stable").drop_duplicates(keys).set_index(keys)
        )
        overall = overall.join(strictest[["zone_if_seen", "zone_if_seen_rank"]])
    return overall


def _rounded(values: pd.Series, decimals: int) -> pd.Series:
    """Infinity, which no file format holds well, becomes a blank."""
    values = values.astype(float)
    return values.where(np.isfinite(values)).round(decimals)
