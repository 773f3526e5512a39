"""Says why a turbine must change, and what decides it if none can be kept."""

import numpy as np
import pandas as pd

from geo_radar.errors import listing
from geo_radar.models.wind.safeguarding import NOT_ASSESSED
from geo_radar.models.wind.verdicts import MARGINAL, VISIBLE
from geo_radar.study.terrain import MISSING_REMEDY
from geo_radar.tools.assessment.mitigation.open_land import OpenLand
from geo_radar.tools.assessment.mitigation.planning import Planned
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.mitigation.solutions import KEEP, REMOVE
from geo_radar.tools.assessment.solver.conflicts import conflicts
from geo_radar.tools.assessment.solver.problem import REMOVED

NO_HEIGHT = "no usable height"
_SIGHTS = {VISIBLE: "visible from", MARGINAL: "marginal for", NOT_ASSESSED: "behind missing terrain for"}


def objections(site: Site, planned: Planned, proposed: pd.DataFrame) -> np.ndarray:
    """Return what is wrong with each turbine as proposed, or ""."""
    homes, problem, at = planned.homes, planned.problem, site.positions(planned.homes.written)
    why, tip_m = np.full(len(proposed), "", object), proposed["tip_m"].to_numpy()
    spacing_m = problem.spacing_m[problem.fleet.size[:, 0]]
    if graph := conflicts(homes.xy, homes.pad_m, spacing_m):
        why[(np.diff(graph.starts) > 1) | ~problem.obstacles.clear(homes, spacing_m)] = (
            "too close to another turbine"
        )
    for verdict, words in _SIGHTS.items():
        marked = (proposed["verdict"] == verdict).to_numpy()
        why[marked] = [f"{words} {radar}" for radar in proposed["radar"][marked]]
    for radar, _, distance_m in site.shadow.near(at):
        for zone, limit_m in site.shadow.zone_limits_m(radar, distance_m, at.ground_m):
            why[tip_m > limit_m] = f"in the zone '{zone.name}' of {site.shadow.radars.ids[radar]}"
    barred = site.land.objections(homes.xy, at.lon, at.lat, as_given=True)
    return np.where(np.isnan(tip_m), NO_HEIGHT, np.where(barred == "", why, barred))


def reasons(
    planned: Planned, objected: np.ndarray, plan: pd.DataFrame, fixed: np.ndarray
) -> list[str | None]:
    """Return why the plan changes each turbine."""
    placeless = planned.problem.alone[0] == REMOVED
    lacks = np.select(
        [fixed, placeless], ["it is fixed", "no hidden place in reach"], "no room on the hidden land"
    )
    texts: list[str | None] = []
    for action, why, lack in zip(plan["action"], objected, lacks, strict=True):
        text = why or "makes room for another"
        texts.append(
            None
            if action == KEEP
            else f"{text}; {lack}"
            if action == REMOVE and why not in ("", NO_HEIGHT)
            else text
        )
    return texts


def decided_by(site: Site, planned: Planned, land: OpenLand, max_move_m: float | None) -> dict[str, object]:
    """Return the ``radars`` and the ``constraint`` that leave no place, and a sentence on them as ``text``."""
    least_m, ids = site.proposal.least_m.min(), site.shadow.radars.ids
    where = "the permitted land" if site.land.lease is not None else "the land that was searched"
    if max_move_m is not None and site.proposal.turbines is not None:
        where = (
            f"{where} within {max_move_m:,.0f} m of the turbines" if max_move_m else "the proposed positions"
        )

    def said(constraint: str, text: str, radars: list[str] | None = None) -> dict[str, object]:
        return {"radars": radars or [], "constraint": constraint, "text": text}

    if len(planned.problem.places.xy) and not planned.problem.open.any():
        return said("spacing", "All the hidden land is within the least spacing of existing turbines.")
    if len(planned.problem.places.xy) or len(planned.nearest.kept):
        seeing = [ids[view.radar] for view in land.views if (view.safe_tip_m < least_m).any()]
        fixed = site.proposal.fixed.all() or max_move_m is None
        text = "The turbines are fixed" if fixed else f"The farthest move is {max_move_m:,.0f} m"
        text += f", and land that hides them from {listing(seeing) or 'the radars'} lies further off."
        return said("fixed" if fixed else "max_move_m", text, seeing)
    if not len(land.places.xy):
        rules = ["the lease"] * (site.land.lease is not None) + ["the exclusions"] * bool(
            len(site.land.exclusions)
        )
        rules += ["the steepest ground"] * (site.land.max_slope_deg is not None)
        rules += ["the farthest move"] * (max_move_m is not None)
        return said("land", f"No land on the DEM is permitted by {' and '.join(rules) or 'its terrain'}.")
    for view in land.views:
        for zone, limit_m in site.shadow.zone_limits_m(view.radar, view.distance_m, land.at.ground_m):
            if (limit_m < least_m).all():
                text = (
                    f"The zone '{zone.name}' of radar '{ids[view.radar]}' forbids building on all of {where}."
                )
                return said("zone", text, [ids[view.radar]])
    for view in land.views:
        if np.isnan(view.safe_tip_m).all():
            text = f"Terrain is missing between radar '{ids[view.radar]}' and {where}. {MISSING_REMEDY}"
            return said("missing terrain", text, [ids[view.radar]])
    tallest_m = {ids[view.radar]: np.nanmax(view.safe_tip_m) for view in land.views}
    if deciding := sorted(
        (radar for radar in tallest_m if tallest_m[radar] < least_m), key=tallest_m.__getitem__
    ):
        best_m = tallest_m[deciding[0]]
        hides = f"no tip over about {best_m:.0f} m" if best_m >= 1 else "no tip at all"
        text = f"On {where}, {hides} is hidden from radar '{deciding[0]}'. "
        text += f"The lowest acceptable tip is {least_m:.4g} m."
        return said(
            "min_tip_m", text + f" Also in the way: {listing(deciding[1:])}." * (len(deciding) > 1), deciding
        )
    limiting = [ids[view.radar] for view in land.views if not (view.safe_tip_m >= least_m).all()] or list(
        tallest_m
    )
    limiting += site.sites.left_out * (not limiting)
    text = f"No part of {where} hides a tip of {least_m:.4g} m from {listing(limiting)} at once."
    return said("min_tip_m", text, limiting)
