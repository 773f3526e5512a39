"""The sentence that leads a result. Simulation shares it."""

from collections.abc import Mapping
from typing import Any

from geo_radar.errors import counted

Summary = Mapping[str, Any]
MOSTLY_UNDERGROUND = 0.2


def plan_phrase(summary: Summary) -> str:
    """Say what the plan is and achieves; beside existing radars, against those alone."""
    flat = summary.get("formulation") == "2d"
    quality = f"{summary['quality']:.4f}" + (
        f" in 2D (true 3D quality {summary['quality_3d']:.4f})" if flat else ""
    )
    kinds = [site["kind"] for site in summary["new_sites"]]
    if not (kinds and summary["baseline_covered_share"]):
        sites = f"{counted(len(summary['radars']), 'radar')} and {counted(len(summary['farms']), 'farm')}"
        return f"Quality {quality} with {sites}"
    added = " and ".join(counted(kinds.count(kind), f"new {kind}") for kind in dict.fromkeys(kinds))
    shares = f"from {summary['baseline_covered_share']:.1%} to {summary['covered_share']:.1%}"
    covered = f" and the share covered {shares}" * ("radar" in kinds)
    return f"With {added}, the quality goes from {summary['baseline_quality']:.4f} to {quality}{covered}"


def within_phrase(gap: float) -> str:
    return "optimal" if gap <= 1e-6 else f"within {100 * gap:.2g}% of the best"


def with_caution(headline: str, summary: Summary) -> str:
    """Altitudes meant above ground, but read as above sea level, give a plausible and useless answer."""
    if (share := summary["underground_share"]) <= MOSTLY_UNDERGROUND:
        return headline
    return f"{headline} {share:.0%} of the weight is below ground: check height_ref."
