"""Legs that the user gives as a table."""

from collections import defaultdict

import numpy as np

from geo_radar.errors import listing
from geo_radar.gis.layers.layer import read_table
from geo_radar.pareto.staircase import efficient
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations._shared import RouteOptions
from geo_radar.tools.routes.goals import GOALS
from geo_radar.tools.routes.solver.legs import LegTable

_AIRSPACE_OPTIONS = (
    "radars",
    "dem",
    "no_fly",
    "farms",
    "turbines",
    "exposure_raster",
    "max_climb_deg",
    "turn_radius_m",
)


def read_leg_table(options: RouteOptions, ids: list[str], progress: Progress, every_row: bool) -> LegTable:
    if unused := [name for name in _AIRSPACE_OPTIONS if getattr(options, name) is not None]:
        progress.warn(f"The legs come from the table, so these inputs are not used: {listing(unused)}.")
    legs = read_table(options, "legs", progress)
    legs.require("from", "to", "distance_km")
    costs = np.column_stack([legs.numbers("distance_km"), legs.numbers("exposure_km")])
    if legs.column("exposure_km") is None:
        progress.warn(f"{legs.label} has no exposure_km, so every leg has no exposure.")
        costs[:, 1] = 0.0
    for name, values in zip(("distance_km", "exposure_km"), costs.T, strict=True):
        legs.check_range(name, values, ge=0, le=1e8)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise legs.error(row, f"{name} is blank. Fill it in, or remove the row.")
    if GOALS[options.goal].covered:
        for row in np.flatnonzero(costs[:, 1] > costs[:, 0])[:1]:
            raise legs.error(
                row, "exposure_km exceeds distance_km, so it is no distance in cover. Correct it."
            )
        costs[:, 1] = costs[:, 0] - costs[:, 1]
    numbers, rows = {name: index for index, name in enumerate(ids)}, defaultdict(list)
    strangers: dict[str, None] = {}
    for row, ends in enumerate(zip(legs.texts("from"), legs.texts("to"), strict=True)):
        if not all(ends):
            raise legs.error(row, "from or to is blank. Give both waypoints' ids, or remove the row.")
        strangers |= {name: None for name in ends if name not in numbers}
        a, b = sorted(numbers.get(name, -1) for name in ends)
        if 0 <= a < b:
            rows[a, b].append(row)
    if strangers:
        progress.warn(
            f"Legs of {legs.label} are left out, as no waypoint has these ids: {listing(strangers)}."
        )
    fronts = {pair: costs[own] for pair, own in rows.items()}
    for pair, ways in fronts.items():
        if len(ways) > 1:
            fronts[pair] = np.unique(ways, axis=0) if every_row else ways[efficient(ways)]
    tie_km = np.maximum(1e-8, 1e-12 * len(ids) * costs.max(0))
    return LegTable(len(ids), fronts, (float(tie_km[0]), float(tie_km[1])))
