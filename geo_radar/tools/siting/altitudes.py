"""The examination altitudes, and their weights in each area (Varho 2025, section 3.2.3)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geo_radar.errors import InputError, counted, listing, suggestion
from geo_radar.gis.layers.layer import Layer
from geo_radar.tools.siting.declarations._shared import AirspaceOptions
from geo_radar.tools.siting.solver.weights import centroid_weights

DEFAULT_ALTITUDES_AGL_M = [100.0, 300.0, 600.0, 1000.0, 2000.0]


@dataclass(frozen=True)
class Altitudes:
    metres: np.ndarray  # rising
    height_ref: str
    weights: np.ndarray  # areas by altitudes; each row sums to 1
    classes: list[str]  # of each area
    as_listed_m: list[float]  # in the order that the classes rank them

    @property
    def labels(self) -> list[str]:
        return [f"{metres:g} m {self.height_ref}" for metres in self.metres]

    def above_sea_m(self, ground_m: np.ndarray) -> np.ndarray:
        """Return the altitudes over some places, as altitudes by places."""
        return self.metres[:, None] + (ground_m if self.height_ref == "agl" else np.zeros_like(ground_m))


def read_altitudes(options: AirspaceOptions, areas: Layer) -> Altitudes:
    metres, height_ref = np.array(options.altitudes_m or DEFAULT_ALTITUDES_AGL_M), options.height_ref
    if not options.altitudes_m:
        height_ref = "agl"
        areas.warn(f"No altitudes_m are given, so {_listed(metres)} m above ground are examined.")
    if len(np.unique(metres)) < len(metres):
        raise InputError(f"The option altitudes_m (--altitudes-m) repeats a value: {_listed(metres)}.")
    band, band_count = _bands(metres, options.altitude_bands_m, areas.warn)
    by_class = _band_weights(options, band_count)
    classes = _classes(options, areas, by_class)
    by_class.setdefault("equal", np.ones(band_count))
    weights = np.array([by_class[name.lower()][band] for name in classes]) / np.bincount(band)[band]
    for area in np.flatnonzero(weights.sum(axis=1) == 0)[:1]:
        raise areas.error(
            area, f"its altitude class '{classes[area]}' weighs no altitude. Give one a weight."
        )
    order = np.argsort(metres)
    weights = (weights / weights.sum(axis=1, keepdims=True))[:, order]
    return Altitudes(metres[order], height_ref, weights, classes, metres.tolist())


def _listed(metres: np.ndarray) -> str:
    return listing((f"{value:g}" for value in metres), 20)


def _bands(metres: np.ndarray, edges: list[float], warn: Callable[[str], None]) -> tuple[np.ndarray, int]:
    if not edges:
        return np.arange(len(metres)), len(metres)
    if len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise InputError(
            "The option altitude_bands_m (--altitude-bands-m) must list at least two edges in rising order, "
            "as 0,1000,5000."
        )
    band = np.searchsorted(edges, metres) - 1
    if (outside := (band < 0) | (band >= len(edges) - 1)).any():
        raise InputError(
            f"The altitudes {_listed(metres[outside])} m lie in no band of altitude_bands_m, which run from "
            f"above {edges[0]:g} m up to {edges[-1]:g} m. Widen the bands, or change altitudes_m."
        )
    if empty := [f"{edges[at]:g} to {edges[at + 1]:g} m" for at in range(len(edges) - 1) if at not in band]:
        warn(f"No altitude lies in the bands {listing(empty)}, so the other bands share their weight.")
    return band, len(edges) - 1


def _band_weights(options: AirspaceOptions, band_count: int) -> dict[str, np.ndarray]:
    weights = {}
    for key, table in (
        ("altitude_classes", options.altitude_classes),
        ("altitude_weights", options.altitude_weights),
    ):
        for name, values in table.items():
            if len(values) != band_count:
                what = "band" if options.altitude_bands_m else "altitude"
                raise InputError(
                    f"The class '{name}' of {key} has {counted(len(values), 'value')}, for "
                    f"{counted(band_count, what)}. Give one for each {what}."
                )
            if min(values) < 0:
                raise InputError(f"The class '{name}' of {key} has a negative value. Use 0 or more.")
            weights[name.lower()] = (
                centroid_weights(values) if key == "altitude_classes" else np.array(values)
            )
    return weights


def _classes(options: AirspaceOptions, areas: Layer, known: dict[str, np.ndarray]) -> list[str]:
    if options.weighting == "uniform":
        known.clear()
        return ["equal"] * len(areas)
    given = areas.texts("altitude_class")
    classes = [name or "equal" for name in given]
    unknown = np.array([name.lower() not in (*known, "equal") for name in classes])
    if unknown.any() and known:
        name = classes[row := int(unknown.argmax())]
        raise areas.error(
            row,
            f"its altitude_class '{name}' is not among altitude_classes ({listing(known)})."
            f"{suggestion(name, known) or ' Define it there.'}",
        )
    if unknown.any():
        areas.warn(
            f"The areas {areas.named(unknown)} name an altitude class, but no altitude_classes are defined. "
            "Their altitude bands weigh the same."
        )
        return ["equal"] * len(areas)
    if set(known) - {"equal"} and not all(given):
        blank = areas.named(np.array(given) == "")
        areas.warn(f"The areas {blank} have no altitude_class, so they are in the class 'equal'.")
    return classes
