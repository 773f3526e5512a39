"""What path and tour do once they have a solver: choose among the routes, and say what is proven."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.pareto.interactive import NO_LIMITS, Limits
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations._shared import TradeOffOptions
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.report.routes import routes_report
from geo_radar.tools.routes.results.routes import Routes, Tracer
from geo_radar.tools.routes.solver.legs import Route
from geo_radar.tools.routes.trade_off.selection import (
    Choice,
    by_questions,
    limits_of,
    whole_front,
    within_limits,
)


class Solver(Protocol):
    """``doubt`` says why the answers so far are not exact over the legs, and is empty if they are."""

    @property
    def doubt(self) -> str: ...

    def front(self) -> Sequence[Route]: ...

    def best(self, weight: float, limits: Limits) -> Route | None: ...


def trade_off(options: TradeOffOptions, network: Network, solver: Solver, job: Job, noun: str) -> Result:
    tracer = Tracer(network, options.altitude_m if options.height_ref == "msl" else None)
    if options.interactive and job.ask:
        choice, subject = by_questions(network, solver.best, tracer, options, job.ask), f"preferred {noun}"
    elif limits_of(options) != NO_LIMITS:
        choice, subject = within_limits(network, solver.best, options), f"best {noun} within the limit"
    else:
        choice, subject = whole_front(network, solver.front(), tracer, options.max_routes), "front"
    job.progress.report(0.9, "Drawing the routes")
    routes = Routes(network, choice.flights, tracer, choice.chosen)
    summary = _verdict(network, solver.doubt, choice, subject) | choice.figures | routes.summary()
    _warn_of_a_coarse_grid(routes, job.progress)
    summary = {"headline": _headline(summary, noun), **summary}
    layers = routes.layers(replace(job, progress=job.progress.uninterruptible()))
    return Result(
        summary, layers, routes.crs, report(lambda: routes_report(routes, summary, layers)) | routes.files()
    )


def _verdict(network: Network, doubt: str, choice: Choice, subject: str) -> dict[str, Any]:
    if doubt:
        proof = f"The {subject} is approximate: {doubt}."
    elif network.epsilon == 0:
        proof = f"The {subject} is exact {network.basis}."
    elif network.epsilon < math.inf:
        proof = (
            f"The {subject} is approximate: for every route {network.basis}, the search had one that is at most "
            f"{100 * network.epsilon:g}% longer and more exposed."
        )
    else:
        proof = f"The {subject} is approximate: the best found {network.basis}, with no proof that none is better."
    if not choice.whole and "front_size" in choice.figures:
        proof += f" Of its {choice.figures['front_size']:,} routes, {len(choice.flights):,} are listed (max_routes)."
    elif not choice.whole:
        proof = "The questions were stopped early, so a route that you would prefer may remain."
    exact = not doubt and network.epsilon == 0 and choice.whole
    bounded = {"epsilon": network.epsilon} if not doubt and network.epsilon < math.inf else {}
    return {"status": "optimal" if exact else "feasible", "proof": proof, **bounded}


def _warn_of_a_coarse_grid(routes: Routes, progress: Progress) -> None:
    """Shadows and rasters can vary within a cell in a way that the radii alone cannot."""
    airspace = routes.network.search_area and routes.network.search_area.airspace
    if airspace and (airspace.ground or airspace.own) and "line_exposure_km" in routes.solutions[0]:
        gap_km = max(abs(one["line_exposure_km"] - one["exposure_km"]) for one in routes.solutions)
        if gap_km > 0.1 * max(one["line_exposure_km"] for one in routes.solutions):
            progress.warn(
                f"Exposure on a grid is judged at the nodes, and differs by up to {gap_km:.3g} km from that along "
                "the lines (line_exposure_km). Use a finer cell_km, or free space."
            )


def _headline(summary: dict[str, Any], noun: str) -> str:
    first, last = summary["solutions"][0], summary["solutions"][-1]
    quality = "exact" if summary["status"] == "optimal" else "approximate"
    if "chosen" in summary:
        asked = f", after {counted(summary['questions'], 'question')}" if "questions" in summary else ""
        figures = f"{summary['distance_km']:,.3f} km with {summary['exposure_km']:,.3f} km of exposure"
        return f"A {noun} of {figures}{asked} ({quality})."
    return (
        f"{counted(len(summary['solutions']), noun)} ({quality} front), from {first['distance_km']:,.2f} km with "
        f"{first['exposure_km']:,.2f} km of exposure to {last['distance_km']:,.2f} km with {last['exposure_km']:,.2f}."
    )
