"""The layouts from the proposal to the plan, as tables with a row for each turbine."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geo_radar.gis.crs import bearing_and_distance
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.solver.problem import REMOVED, Layout, Obstacles

KEEP, LOWER, MOVE, MOVE_AND_LOWER, REMOVE = "keep", "lower", "move", "move and lower", "remove"
PROPOSAL, PLAN, LINED_UP, PARTLY = "the proposal", "all hidden", "the rest lined up", "some left as proposed"
_MOST_STEPS = 6


@dataclass(frozen=True)
class Solution:
    """``table`` is indexed by turbine. A removed turbine has its values as proposed."""

    name: str
    table: pd.DataFrame

    @property
    def built(self) -> pd.DataFrame:
        return self.table[self.table["action"] != REMOVE]


def as_proposed(site: Site, planned: Planned) -> Solution:
    return Solution(
        PROPOSAL, _table(site, planned, Layout(planned.homes, 0 * planned.kinds), site.proposal.tip_m)
    )


def all_hidden(site: Site, planned: Planned) -> Solution:
    return Solution(PLAN, _table(site, planned, planned.outcome.layout, _hidden_tips_m(planned)))


def with_some_in_sight(site: Site, planned: Planned, whole: Layout, tip_m: np.ndarray) -> list[Solution]:
    """Steps from the plan to ``whole``, where the turbines with a ``tip_m`` are in sight, the strongest first."""
    seen = np.flatnonzero(np.isfinite(tip_m))
    if not len(seen):
        return []
    # Equals come by their bearing from the radar that sees the most, so that each step stays narrow.
    at, shadow = site.positions(whole.places.written[seen]), site.shadow
    most, bearing_deg = 0, np.zeros(len(seen))
    for radar, own_deg, distance_m in shadow.near(at):
        exposed = tip_m[seen] > shadow.safe_tips_m(radar, at, Progress())
        if (count := exposed[distance_m <= shadow.beams[radar].range_m].sum()) > most:
            most, bearing_deg = count, own_deg
    seen = seen[
        np.lexsort([(bearing_deg - bearing_deg[0] + 180) % 360, -planned.problem.fleet.capacity[seen, 0]])
    ]
    tip_m, solutions = np.where(np.isnan(tip_m), _hidden_tips_m(planned), tip_m), []
    for count in _steps(len(seen)):
        model = whole.model.copy()
        model[seen[count:]] = REMOVED
        solutions.append(Solution(LINED_UP, _table(site, planned, Layout(whole.places, model), tip_m)))
    return solutions


def with_changes_undone(
    site: Site, planned: Planned, fullest: Solution, plan: Solution, permitted: np.ndarray
) -> list[Solution]:
    """Steps on towards the proposal. The costliest changes of the plan are undone first, where there is room."""
    problem, homes = planned.problem, planned.homes
    proposed, table = as_proposed(site, planned).table, fullest.table.copy()
    changed = plan.built[(plan.built["action"] != KEEP) & permitted[plan.built.index]]
    costs = [changed["moved_m"], -changed["tip_m"] + proposed["tip_m"][changed.index], -changed["counted"]]
    xy = site.plane.xy(table["lon"], table["lat"])
    spacing_m = problem.spacing_m[problem.fleet.size[table.index, table["model"]]]
    standing, undone = (table["action"] != REMOVE).to_numpy(), []
    for turbine in changed.index[np.lexsort(costs)[::-1]]:
        others = standing & (table.index != turbine)
        near = Obstacles(xy[others], spacing_m[others], np.zeros(others.sum()))
        own_m, home = problem.spacing_m[problem.fleet.size[turbine, 0]], homes.take(np.array([turbine]))
        if near.clear(home, own_m).all() and problem.obstacles.clear(home, own_m).all():
            xy[turbine], spacing_m[turbine] = home.xy[0], own_m
            undone.append(turbine)
    steps = (table.index.isin(undone[:count]) for count in _steps(len(undone)))
    return [Solution(PARTLY, pd.concat([table[~back], proposed[back]]).sort_index()) for back in steps]


def _steps(count: int) -> list[int]:
    return sorted({round(count * step / _MOST_STEPS) for step in range(1, _MOST_STEPS + 1)} - {0})


def _hidden_tips_m(planned: Planned) -> np.ndarray:
    layout = planned.outcome.layout
    return np.minimum(
        planned.problem.fleet.top_m[np.arange(len(layout.model)), layout.model], layout.places.ceiling_m
    )


def _table(site: Site, planned: Planned, layout: Layout, tip_m: np.ndarray) -> pd.DataFrame:
    proposal, kinds = site.proposal, planned.kinds
    built, model = layout.model != REMOVED, np.maximum(layout.model, 0)
    tip_m = np.where(built, tip_m, proposal.tip_m[kinds])
    if proposal.turbines is None:
        written, rows = (
            layout.places.written,
            layout.kept[np.lexsort((layout.places.xy[layout.kept] * [1, -1]).T)],
        )
        ids, origin = np.empty(len(kinds), object), written
        ids[rows] = [f"N{number}" for number in range(1, len(rows) + 1)]
        lowered = (tip_m < proposal.top_m[kinds, model]) & built
    else:
        ids, origin, rows = (
            np.array(proposal.turbines.ids, object),
            planned.homes.written,
            np.arange(len(kinds)),
        )
        written, lowered = np.where(built[:, None], layout.places.written, origin), tip_m < proposal.tip_m
    at, moved = site.positions(written[rows]), (written != origin).any(1)
    bearing_deg, moved_m = bearing_and_distance(*site.plane.lonlat(origin[rows]), at.lon, at.lat)
    hub_m, rotor_m = proposal.sizes_m(kinds, model, tip_m)
    columns = {
        "id": ids,
        "action": np.select(
            [~built, moved & lowered, moved, lowered], [REMOVE, MOVE_AND_LOWER, MOVE, LOWER], KEEP
        ),
        "x": written[:, 0],
        "y": written[:, 1],
        "tip_m": tip_m,
        "hub_m": hub_m,
        "rotor_m": rotor_m,
        "diameter_m": np.where(np.isnan(rotor_m), proposal.diameter_m[kinds, model], rotor_m),
        "lowered_m": np.where(lowered, proposal.tip_m[kinds] - tip_m, 0.0).round(2),
        "capacity_mw": proposal.capacity_mw[kinds, model],
        "counted": proposal.counted[kinds, model],
        "model": model,
        "new_model": proposal.names[model],
    }
    return (
        pd.DataFrame(columns)
        .iloc[rows]
        .assign(
            lon=at.lon,
            lat=at.lat,
            ground_m=at.ground_m,
            moved_m=moved_m.round(2),
            bearing_deg=np.where(moved[rows], bearing_deg.round(1), np.nan),
        )
    )
