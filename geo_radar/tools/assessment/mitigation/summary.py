"""What mitigate says of its plan: the figures, the headline and the warnings."""

from typing import Any

import numpy as np
import pandas as pd

from geo_radar.errors import counted, listing
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.declarations.mitigate import MitigateOptions
from geo_radar.tools.assessment.mitigation.planning import KW_PER_MW, Planned
from geo_radar.tools.assessment.mitigation.proposal import ROTOR_PER_TIP
from geo_radar.tools.assessment.mitigation.site import Site
from geo_radar.tools.assessment.mitigation.solutions import REMOVE
from geo_radar.tools.assessment.mitigation.trade_off import TradeOff, costs_of
from geo_radar.tools.assessment.solver.problem import UNITS_PER_M, Score

NOT_MODELLED = "Wind yield and wakes are not modelled."
_STAGES = ("capacity", "lowered_m", "moved_m")
_PROOFS = (
    "The plan is not proven to keep the most.",
    "The plan keeps the most, but is not proven to lose the least height.",
    "The plan keeps the most and loses the least height, but its moves are not proven the shortest.",
    "No layout on the lattice is better.",
)
_ENDINGS = {"time_limit": "The time limit was reached.", "cancelled": "The search was cancelled."}


def summarise(site: Site, planned: Planned, front: TradeOff, cause: dict[str, Any] | None) -> dict[str, Any]:
    outcome, last, proposal = planned.outcome, front.figures[-1], site.proposal
    unit = "MW" if proposal.has_capacity else "turbines"

    def figures(score: Score) -> list[float]:
        return [
            round(score[0] / KW_PER_MW / site.full_worth, 5),
            *(abs(own) / UNITS_PER_M for own in score[1:]),
        ]

    values, bounds = figures(outcome.score), figures(outcome.bounds)
    # Off the lattice, the plan may beat the lattice's bound.
    bounds = [max(bounds[0], values[0]), *map(min, bounds[1:], values[1:])]
    objectives = [
        ("kept", "Capacity kept (MW)" if proposal.has_capacity else "Turbines kept", "max"),
        *((key, label, "min") for key, label in costs_of(front.solutions).items()),
    ]
    summary = {
        "status": "optimal" if outcome.proven == len(_STAGES) else "feasible",
        "stopped": planned.stopped,
        **{key: last[key] for key in ("n_kept", "n_moved", "n_lowered", "lowered_m", "moved_m")},
        "n_removed": int((front.plan.table["action"] == REMOVE).sum()),
        "capacity_mw": last["kept"] if proposal.has_capacity else None,
        "kept": values[0],
        "bound": bounds[0],
        "gap": 1 - values[0] / bounds[0] if bounds[0] else 0.0,
        "unit": unit + ", weighted by the wind" * (site.worth is not None),
        "proof": {
            name: {"value": value, "bound": bound, "proven": stage < outcome.proven}
            for stage, (name, value, bound) in enumerate(zip(_STAGES, values, bounds, strict=True))
        },
        "greedy": dict(zip(_STAGES, figures(outcome.greedy), strict=True)),
        "lattice": {"step_m": round(planned.lattice.step_m, 2), "positions": len(planned.problem.places.xy)},
        "decided_by": cause,
        "not_modelled": NOT_MODELLED,
        "objectives": [dict(zip(("key", "label", "sense"), own, strict=True)) for own in objectives],
        "solutions": front.figures,
        "chosen": front.chosen,
        "plan": last["id"],
        "radars": site.shadow.radars.ids,
        "radars_left_out": site.sites.left_out,
    }
    return {"headline": _headline(summary, front) + site.sites.remark, **summary}


def proof_in_words(summary: dict[str, Any]) -> str:
    proven = sum(stage["proven"] for stage in summary["proof"].values())
    return f"{_PROOFS[proven]} {_ENDINGS.get(summary['stopped'], '')}".strip()


def _headline(summary: dict[str, Any], front: TradeOff) -> str:
    if summary["decided_by"]:
        text = f"No turbine can be kept hidden. {summary['decided_by']['text']}"
        before, after = front.figures[0], front.figures[front.chosen - 1]
        if front.is_lined_up:
            text += (
                f" Lining up {counted(after['n_kept'], 'turbine')} in sight takes the bearings from "
                f"{before['bearing_deg']:.1f}° to {after['bearing_deg']:.1f}°, and the tilts entered from "
                f"{before['tilts']:,} to {after['tilts']:,}."
            )
        return text
    kept, capacity = (
        summary["n_kept"],
        f" ({summary['capacity_mw']:,.4g} MW)" if summary["capacity_mw"] else "",
    )
    if front.proposal is None:
        text = f"The lease has room for {counted(kept, 'hidden turbine')}{capacity}."
    else:
        changes = [
            f"{summary[f'n_{done}']:,} {done}"
            for done in ("moved", "lowered", "removed")
            if summary[f"n_{done}"]
        ]
        text = f"{kept:,} of {counted(len(front.plan.table), 'turbine')}{capacity} can be hidden: "
        text += f"{', '.join(changes) or 'no change is needed'}."
    if summary["gap"]:
        text += f" At most {summary['gap'] / (1 - summary['gap']):.1%} more could be kept."
    return f"{text} {_ENDINGS.get(summary['stopped'], '')}".strip()


def warn(
    site: Site,
    options: MitigateOptions,
    planned: Planned,
    plan: pd.DataFrame,
    summary: dict[str, Any],
    progress: Progress,
) -> None:
    proposal, kinds = site.proposal, planned.kinds[plan.index]
    if summary["stopped"] in _ENDINGS or summary["gap"]:
        progress.warn(f"{proof_in_words(summary)} Every kept turbine is hidden all the same.")
    if site.land.lease is None and options.max_move_m != 0 and summary["n_moved"] + summary["n_removed"]:
        progress.warn(
            "No lease is given, so turbines may move to any land round them: "
            f"{planned.lattice.land.area / 1e6:,.2f} km² were searched. Give lease (--lease) to keep them on yours."
        )
    if options.spacing_m is None and (guessed := np.isnan(plan["rotor_m"]) & plan["tip_m"].notna()).any():
        progress.warn(
            f"The rotor of {listing(plan['id'][guessed])} is not known, and is taken as {ROTOR_PER_TIP:.0%} of the tip "
            "for the spacing. Give the field rotor_m, or set spacing_m (--spacing-m)."
        )
    if (shrunk := (plan["model"] == 0) & (plan["rotor_m"] < proposal.rotor_m[kinds, 0])).any():
        progress.warn(
            f"To clear the ground when lowered, {listing(plan['id'][shrunk])} get a smaller rotor, yet count "
            "with their full capacity. Give models (--models) to choose among real turbines."
        )
    if len(unsized := plan["id"][plan["tip_m"].isna()]):
        progress.warn(
            f"The plan removes turbines without a height, as nothing shows them hidden: {listing(unsized)}."
        )
    if (dropped := proposal.fixed[kinds] & (plan["action"] == REMOVE)).any():
        progress.warn(
            f"Fixed turbines that cannot stay as the rules ask are removed: {listing(plan['id'][dropped])}."
        )
    if summary["n_removed"] and options.min_tip_m is None and options.models is None:
        progress.warn(
            "No turbine was lowered, as min_tip_m (--min-tip-m) is not set. With it, more may be kept."
        )
