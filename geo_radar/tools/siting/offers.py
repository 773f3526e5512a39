"""The sites that one layer offers, each candidate in every type or size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.layers.layer import Layer
from geo_radar.study.farms import Farms
from geo_radar.study.radars import Radars


@dataclass(frozen=True)
class Offer:
    """The sites of one layer. A candidate that comes in several types or sizes is a site for each."""

    layer: Layer
    existing: np.ndarray
    origin: np.ndarray  # the row of the input
    variant: np.ndarray  # the name of the type or size, or ""
    variant_cost: np.ndarray
    variant_capacity_mw: np.ndarray

    def cost(self, *, strict: bool = True) -> np.ndarray:
        """Return the site's cost plus its variant's; NaN if neither has one."""
        own = self.layer.numbers("cost", strict=strict)
        return np.where(np.isnan(own), self.variant_cost, own + np.nan_to_num(self.variant_cost))

    def capacity_mw(self, *, strict: bool = True) -> np.ndarray:
        """NaN where it is not known; unless ``strict``, also if the field cannot be read."""
        try:
            own = self.layer.setting("capacity_mw")
        except InputError:
            if strict:
                raise
            own = np.full(len(self.origin), np.nan)
        return np.where(self.variant == "", own, self.variant_capacity_mw)


def in_types(radars: Radars, existing: np.ndarray, types: Mapping[str, list[float]]) -> tuple[Radars, Offer]:
    columns = {"range_km": (1e-3, 2000), "cost": (0, np.inf), "mast_m": (1e-3, 20_000)}
    offer, (range_km, cost, mast_m) = _variants(radars.layer, existing, "radar_types", types, columns, 1)
    ground_m = radars.ground_m[offer.origin]
    antennas = tuple(
        radars.antennas[row] if np.isnan(top_m) else replace(radars.antennas[row], altitude_m=float(top_m))
        for row, top_m in zip(offer.origin, ground_m + mast_m, strict=True)
    )
    range_m = np.where(np.isnan(range_km), radars.range_m[offer.origin], range_km * 1000)
    return Radars(offer.layer, antennas, ground_m, range_m), replace(offer, variant_cost=cost)


def in_sizes(farms: Farms, existing: np.ndarray, sizes: Mapping[str, list[float]]) -> tuple[Farms, Offer]:
    columns = {"capacity_mw": (0, 1e6), "height_m": (1, 1000), "width_km": (1e-3, 200), "cost": (0, np.inf)}
    offer, (capacity_mw, height_m, width_km, cost) = _variants(
        farms.layer, existing, "farm_sizes", sizes, columns, 3
    )
    rows, plain = offer.origin, offer.variant == ""
    farms = replace(
        farms,
        layer=offer.layer,
        ground_m=farms.ground_m[rows],
        height_m=np.where(plain, farms.height_m[rows], height_m),
        width_m=np.where(plain, farms.width_m[rows], width_km * 1000),
        outlines={
            at: farms.outlines[row] for at, row in enumerate(rows) if plain[at] and row in farms.outlines
        },
    )
    return farms, replace(offer, variant_cost=cost, variant_capacity_mw=capacity_mw)


def _variants(
    layer: Layer,
    existing: np.ndarray,
    option: str,
    variants: Mapping[str, list[float]],
    columns: Mapping[str, tuple[float, float]],
    least: int,
) -> tuple[Offer, np.ndarray]:
    """Repeat each candidate for every variant. Also returns the variants' values, as columns by sites."""
    table = np.full((len(variants) + 1, len(columns)), np.nan)
    for number, (name, values) in enumerate(variants.items()):
        within = all(
            low <= value <= high for value, (low, high) in zip(values, columns.values(), strict=False)
        )
        if not (least <= len(values) <= len(columns) and within and name):
            wanted = ", ".join(f"{key} ({low:g} to {high:g})" for key, (low, high) in columns.items())
            raise InputError(
                f"The entry '{name}' of {option} is {values}. It must list {wanted}, of which the first "
                f"{least} cannot be left out."
            )
        table[number, : len(values)] = values
    picks = [[-1] if built or not variants else range(len(variants)) for built in existing]
    origin = np.repeat(np.arange(len(layer)), [len(pick) for pick in picks])
    pick = np.concatenate(picks)
    names = np.array([*variants, ""], object)[pick]
    repeated = layer.only(origin)
    repeated.ids = [layer.ids[row] + f"/{name}" * bool(name) for row, name in zip(origin, names, strict=True)]
    unknown = np.full(len(origin), np.nan)
    return Offer(repeated, existing[origin], origin, names, unknown, unknown), table[pick].T
