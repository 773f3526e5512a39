"""The nodes of a network: the existing ones, and those to place."""

from dataclasses import dataclass, replace

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.models.radar.network import intensity_w_sr
from geo_radar.models.terrain.antenna import Antenna
from geo_radar.models.terrain.surface import Surface
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import level_antennas, sector, stand_radars
from geo_radar.tools.deployment.declarations.deploy import MAX_NODES, DeployOptions

_TYPE_VALUES = ("range_km", "power_w", "gain_db", "mast_m")
_LEAST_MAST_M = 0.001


@dataclass(frozen=True)
class Node:
    """``antenna`` says where the node looks. For a new one, its position and altitude are still to be set."""

    id: str
    type: str | None
    range_km: float
    power_w: float
    gain_db: float
    mast_m: float
    antenna: Antenna
    existing: bool = False

    @property
    def strengths(self) -> tuple[float, float]:
        """Over a distance squared, these are its echo and its power density."""
        return (1000 * self.range_km) ** 2, intensity_w_sr(self.power_w, self.gain_db)

    def at(self, lon: float, lat: float, ground_m: float) -> "Node":
        altitude_m = ground_m + max(self.mast_m, _LEAST_MAST_M)
        return replace(self, antenna=replace(self.antenna, lon=lon, lat=lat, altitude_m=altitude_m))


def existing_nodes(options: DeployOptions, surface: Surface | None, progress: Progress) -> list[Node]:
    layer = _existing_sites(read_layer(options, "radars", progress)) if options.radars is not None else None
    if layer is None:
        return []
    if surface:
        radars = stand_radars(layer, surface)
        antennas = radars.antennas
        mast_m = np.array([antenna.altitude_m for antenna in antennas]) - radars.ground_m
    else:
        antennas, mast_m = level_antennas(layer), np.zeros(len(layer))
    values = np.column_stack([*(layer.setting(name, warn_default=True) for name in _TYPE_VALUES[:3]), mast_m])
    return [
        Node(name, None, range_km, power_w, gain_db, own_mast_m, antenna, True)
        for name, (range_km, power_w, gain_db, own_mast_m), antenna in zip(
            layer.ids, values.tolist(), antennas, strict=True
        )
    ]


def new_nodes(options: DeployOptions, existing: list[Node]) -> list[Node]:
    """Return the nodes of each of ``node_types``, and then plain ones up to ``n_radars``."""
    if options.min_elevation_deg >= options.max_elevation_deg:
        raise InputError("The option min_elevation_deg is not below max_elevation_deg. Swap or widen them.")
    bearings = sector(options.sector_start_deg, options.sector_end_deg)
    antenna = Antenna(0.0, 0.0, 0.0, *bearings, options.min_elevation_deg, options.max_elevation_deg)
    plain = Node("", None, options.range_km, options.power_w, options.gain_db, options.mast_m, antenna)
    nodes = [node for name, row in options.node_types.items() for node in _of_type(plain, name, row)]
    count = len(nodes) if options.n_radars is None else options.n_radars
    if not count:
        raise InputError(
            "There is nothing to place. Set n_radars (--n-radars) to 1 or more, or give node_types."
        )
    if count < len(nodes):
        raise InputError(
            f"The option node_types lists {len(nodes)} nodes, but n_radars is {count}. Raise n_radars, or leave it out."
        )
    if count + len(existing) > MAX_NODES:
        raise InputError(
            f"The network has {count:,} new and {len(existing):,} existing nodes, and the limit is {MAX_NODES} in "
            "all. Split the study."
        )
    prefix, taken = "N", {node.id for node in existing}
    while any(f"{prefix}{number}" in taken for number in range(1, count + 1)):
        prefix += "N"
    nodes += [plain] * (count - len(nodes))
    return [replace(node, id=f"{prefix}{number}") for number, node in enumerate(nodes, 1)]


def _existing_sites(layer: Layer) -> Layer | None:
    if layer.column("status") is None:
        layer.warn(f"{layer.label} has no field status, so all its radars are taken as existing nodes.")
        return layer
    existing = layer.existing()
    if not existing.all():
        layer.warn(
            f"Radars of {layer.label} whose status is not existing are left out, as new nodes may stand anywhere: "
            f"{layer.named(~existing)}."
        )
    kept = layer.leave_out(~existing, "not existing")
    return kept if len(kept) else None


def _of_type(plain: Node, name: str, row: list[float]) -> list[Node]:
    label = f"The type '{name}' in node_types (--node-types)"
    if not 2 <= len(row) <= 5 or row[0] != int(row[0]) or not 0 <= row[0] <= MAX_NODES:
        raise InputError(
            f"{label} is {row}. Give a whole count up to {MAX_NODES} and range_km, then optionally power_w, "
            "gain_db and mast_m."
        )
    values: dict = dict(zip(_TYPE_VALUES, row[1:], strict=False))
    for key, value in values.items():
        rule = DeployOptions.parameter(key)
        low, high = rule.minimum or 0.0, rule.maximum or np.inf
        if not low <= value <= high or (value == 0 and key in ("range_km", "power_w")):
            raise InputError(
                f"{label} has {key} {value:g}, which must be between {low:g} and {high:g}. Check it."
            )
    return [replace(plain, type=name, **values)] * int(row[0])
