"""Judges every solution as impact would, and keeps those that no other beats."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import HIDDEN, MARGINAL, VISIBLE
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.mitigation.open_land import OpenLand, arc_deg, lined_up
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.mitigation.solutions import (
    KEEP,
    LINED_UP,
    LOWER,
    MOVE,
    MOVE_AND_LOWER,
    PLAN,
    PROPOSAL,
    Solution,
    all_hidden,
    as_proposed,
    with_changes_undone,
    with_some_in_sight,
)
from geo_radar.tools.assessment.sightlines import OUT_OF_RANGE, trace_sightlines
from geo_radar.tools.assessment.solver.lining_up import taken_up_deg

_GRAVEST_FIRST = (VISIBLE, NOT_ASSESSED, MARGINAL, HIDDEN)
_TARGET = ["id", "lon", "lat", "ground_m", "tip_m", "hub_m", "rotor_m", "diameter_m"]


@dataclass(frozen=True)
class TradeOff:
    """Solutions from the proposal, if there is one, to the plan. Their tables have verdicts. Ids count from 1."""

    solutions: list[Solution]
    figures: list[dict[str, Any]]
    proposal: Solution | None

    @property
    def plan(self) -> Solution:
        return self.solutions[-1]

    @property
    def is_lined_up(self) -> bool:
        return any(solution.name == LINED_UP for solution in self.solutions)

    @property
    def chosen(self) -> int:
        """The plan; or if that is empty, the fullest layout that is lined up."""
        names = [solution.name for solution in self.solutions]
        return names.index(LINED_UP) + 1 if self.is_lined_up and self.plan.built.empty else len(names)


def costs_of(solutions: list[Solution]) -> dict[str, str]:
    """Return the labels of the figures that capacity is traded against."""
    in_sight = {"bearing_deg": "Bearings taken up (°)", "tilts": "Tilts entered"}
    lined = any(solution.name == LINED_UP for solution in solutions)
    return {"n_seen": "Turbines still seen", **(in_sight if lined else {}), "n_changed": "Turbines changed"}


def trade_off(site: Site, planned: Planned, land: OpenLand | None, job: Job, progress: Progress) -> TradeOff:
    plan, beamwidth_deg = all_hidden(site, planned), site.shadow.radars.layer.setting("beamwidth_deg")
    between = []
    if land and site.proposal.turbines is not None and not progress.cancelled:
        progress.report(0.0, "Lining up the turbines that cannot be hidden")
        between = with_some_in_sight(
            site, planned, *lined_up(land, planned, beamwidth_deg, Deadline(progress=progress))
        )

    progress.report(0.7, "Confirming each position")
    warning = replace(progress.uninterruptible(), on_progress=None)  # a callback may go on cancelling
    [(plan, last)] = _judged(site, [plan], beamwidth_deg, job, warning)
    if last["n_seen"] or plan.built["forbidden"].any():
        raise RuntimeError("A turbine of the plan fails its own ray. Please report this, with the inputs.")
    if site.proposal.turbines is None:
        return TradeOff([plan], [{"id": 1, **last}], None)
    [(proposal, first)] = _judged(site, [as_proposed(site, planned)], beamwidth_deg, job, warning)
    permitted = ~np.isnan(planned.homes.ceiling_m) & ~proposal.table["forbidden"].to_numpy()
    between += with_changes_undone(
        site, planned, between[-1] if between else all_hidden(site, planned), plan, permitted
    )
    steps = _judged(site, between[::-1], beamwidth_deg, job, Progress())

    judged = [(proposal, first), *steps, (plan, last)] if last["n_changed"] else [(plan, last)]
    keys = costs_of(between)
    costs = np.array([[-own["kept"], *(own[key] for key in keys)] for _, own in judged])
    front = [
        pair
        for at, pair in enumerate(judged)
        if pair[0].name in (PROPOSAL, PLAN)
        or not (
            (costs <= costs[at]).all(1) & ((costs < costs[at]).any(1) | (np.arange(len(costs)) < at))
        ).any()
    ]
    figures = [{"id": number, **own} for number, (_, own) in enumerate(front, 1)]
    return TradeOff([solution for solution, _ in front], figures, proposal)


def _judged(
    site: Site, solutions: list[Solution], beamwidth_deg: np.ndarray, job: Job, progress: Progress
) -> list[tuple[Solution, dict[str, Any]]]:
    """Trace each distinct turbine once, and return the solutions with their verdicts and figures."""
    if not solutions:
        return []
    shadow = site.shadow
    stacked = pd.concat([solution.built[_TARGET] for solution in solutions], keys=range(len(solutions)))
    target = stacked.groupby(_TARGET, dropna=False, sort=False).ngroup()
    targets = (
        stacked[~target.duplicated()].reset_index(drop=True).rename(columns={"id": "turbine"}).assign(note="")
    )
    pairs = trace_sightlines(shadow.surface, shadow.radars, shadow.beams, targets, job, progress)
    pairs = shadow.screening.zoned(pairs).assign(forbidden=False)
    for radar, rows in pairs.groupby("radar_row").groups.items():
        pairs.loc[rows, "forbidden"] = shadow.rules(radar).forbids(pairs["zone"][rows].to_numpy())
    verdicts, judged = _verdicts(pairs, targets), []
    for number, solution in enumerate(solutions):
        own = target[target.index.get_level_values(0) == number].to_numpy()
        table = solution.table.join(verdicts.iloc[own].set_index(solution.built.index))
        solution = Solution(solution.name, table.assign(forbidden=table["forbidden"].eq(True)))
        seen = pairs[pairs["target_row"].isin(own) & (pairs["verdict"] != HIDDEN)]
        judged.append((solution, _figures(solution, seen, beamwidth_deg)))
    return judged


def _verdicts(pairs: pd.DataFrame, targets: pd.DataFrame) -> pd.DataFrame:
    """Each target's gravest verdict, the radar that gives it, and what all the radars add up to."""
    ranked = pairs.assign(rank=pairs["verdict"].map(_GRAVEST_FIRST.index)).sort_values(["rank", "safe_tip_m"])
    gravest, grouped = (
        ranked.drop_duplicates("target_row").set_index("target_row"),
        pairs.groupby("target_row"),
    )
    safe_tip_m = grouped["safe_tip_m"].min().mask(grouped["safe_tip_m"].count() < grouped.size())
    columns = {
        "verdict": gravest["verdict"].astype(object),
        "radar": gravest["radar"].astype(object),
        "safe_tip_m": safe_tip_m.mask(np.isinf(safe_tip_m)),
        "tilt_count": grouped["tilt_count"].sum(),
        "forbidden": grouped["forbidden"].any(),
    }
    table = pd.DataFrame(columns, targets.index).fillna({"tilt_count": 0})
    verdict = np.where(table["verdict"].isna(), OUT_OF_RANGE, table["verdict"])
    return table.assign(verdict=np.where(targets["tip_m"].isna(), NOT_ASSESSED, verdict))


def _figures(solution: Solution, seen: pd.DataFrame, beamwidth_deg: np.ndarray) -> dict[str, Any]:
    built, actions, degrees = solution.built, solution.table["action"], np.zeros(2)
    for radar, own in seen.groupby("radar_row"):
        width_deg = arc_deg(own["diameter_m"].to_numpy(), own["distance_m"].to_numpy(), beamwidth_deg[radar])
        degrees += taken_up_deg(own["bearing_deg"].to_numpy(), width_deg)
    return {
        "name": solution.name,
        "kept": round(float(built["counted"].sum()), 3),
        "n_kept": len(built),
        "n_seen": int((~built["verdict"].isin([HIDDEN, OUT_OF_RANGE])).sum()),
        "n_changed": int((actions != KEEP).sum()),
        "n_moved": int(actions.isin([MOVE, MOVE_AND_LOWER]).sum()),
        "n_lowered": int(actions.isin([LOWER, MOVE_AND_LOWER]).sum()),
        "lowered_m": round(float(built["lowered_m"].sum()), 2),
        "moved_m": round(float(built["moved_m"].sum()), 2),
        "tilts": int(built["tilt_count"].sum()),
        "bearing_deg": round(float(degrees[0]), 2),
        "sector_deg": round(float(degrees[1]), 2),
    }
