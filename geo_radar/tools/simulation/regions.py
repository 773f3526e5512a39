"""Coverages and adverse regions (Hagnäs 2025, section 3.3), for the sites that are open to choice."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy.ndimage import binary_dilation

from geo_radar.models.wind.interference import turn_deg
from geo_radar.tools.simulation.inputs import Study
from geo_radar.tools.simulation.solver.bound import ALWAYS, NEVER, Regions
from geo_radar.tools.simulation.views import View

WEDGE_DEG = 8.0
WEDGE_FRONT_M = 20_000.0


def build_regions(study: Study, views: dict[int, View], open_sites: np.ndarray, kind: str) -> Regions:
    """``kind`` is 3d, 2d or wide. The sites of the views that are not open are in every plan."""
    number = {site: at for at, site in enumerate(np.flatnonzero(open_sites).tolist())} | {NEVER: NEVER}
    parts = defaultdict(list)
    for radar, view in views.items():
        for farm, points in affected_points(study, view, kind):
            if farm in number and len(points):
                parts[number.get(radar, ALWAYS), number[farm]].append(points)
    joined = {
        pair: own[0] if len(own) == 1 else np.unique(np.concatenate(own)) for pair, own in parts.items()
    }
    return Regions(int(open_sites.sum()), study.requirements.valuation.point_weight, joined)


def affected_points(study: Study, view: View, kind: str) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the radar's coverage under NEVER, and its adverse region with each farm."""
    wanted = study.requirements
    exact = {NEVER: view.point} | {farm: view.point[effect.index] for farm, effect in view.effects.items()}
    if kind == "3d":
        yield from exact.items()
        return
    cells = {farm: wanted.cell[points] for farm, points in exact.items()}
    if kind == "wide":
        for farm, wide in _wide_cells(study, view):
            cells[farm] = np.r_[wide, cells.get(farm, wide)]
    for farm, own in cells.items():
        yield farm, wanted.points_over(own)


def _wide_cells(study: Study, view: View) -> Iterator[tuple[int, np.ndarray]]:
    """The thesis's regions, with the margin that its section 6.3 proposes for the coverage: one cell."""
    wanted, floors = study.requirements, view.floors
    in_sight = floors.floor_m <= wanted.settings["alt_max_m"].max() + wanted.datum_m[floors.cell]
    grown = binary_dilation(wanted.cells.marked_on_grid(floors.cell[in_sight]), np.ones((3, 3), bool))
    covered = grown[wanted.cells.rows, wanted.cells.columns]
    yield NEVER, np.flatnonzero(covered)
    for farm, rotors in view.rotors.items():
        near = covered[floors.cell] & (floors.distance_m > rotors.middle.distance_m.min() - WEDGE_FRONT_M)
        ring_deg = np.sort(rotors.middle.bearing_deg)
        after = np.searchsorted(ring_deg, floors.bearing_deg)
        beside_deg = ring_deg[np.array([after - 1, after % len(ring_deg)])]
        yield (
            farm,
            floors.cell[near & (abs(turn_deg(floors.bearing_deg, beside_deg)).min(axis=0) < WEDGE_DEG)],
        )
