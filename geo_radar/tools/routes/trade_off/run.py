"""What path and tour do once they have a solver: choose among the routes, and say what is proven."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from geo_radar.errors import counted
from geo_radar.gis.results.result import Result
from geo_radar.pareto.interactive import NO_LIMITS, Limits
from geo_radar.report.page import report
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.declarations._shared import TradeOffOptions
from geo_radar.tools.routes.legs.free_space import FreeSpace
from geo_radar.tools.routes.legs.network import Network, costs_of
from geo_radar.tools.routes.report.routes import routes_report
from geo_radar.tools.routes.results.cautions import penalty_words, warn_of_routes
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.results.tracer import Tracer
from geo_radar.tools.routes.solver.legs import Route
from geo_radar.tools.routes.trade_off.questions import by_questions, offers_among, offers_from_solver
from geo_radar.tools.routes.trade_off.selection import (
    Choice,
    limits_of,
    out_of_reach,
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
    tracer, limits = Tracer(network), limits_of(options)
    if options.interactive and job.ask:
        if network.aircraft:
            offer = offers_among(
                whole_front(network, solver.front(), tracer, options.max_routes, job).flights
            )
        else:
            offer = offers_from_solver(network, solver.best)
        precision = (
            options.precision if isinstance(network.space, FreeSpace) and not network.aircraft else None
        )
        if not (preferred := by_questions(network, offer, tracer, limits, precision, job.ask)):
            raise out_of_reach(network, solver.best, limits)
        choice, subject = preferred, f"preferred {noun}"
    elif limits != NO_LIMITS:
        choice, subject = within_limits(network, solver.best, limits), f"best {noun} within the limit"
    else:
        choice, subject = whole_front(network, solver.front(), tracer, options.max_routes, job), "front"
    job.progress.report(0.9, "Drawing the routes")
    routes = Routes(network, choice.flights, tracer, choice.chosen)
    epsilon = network.epsilon if _flown_as_planned(network, choice, solver) else math.inf
    summary = (
        _verdict(network.basis, epsilon, solver.doubt, choice, subject) | choice.figures | routes.summary()
    )
    warn_of_routes(routes, job.progress)
    summary = {"headline": _headline(routes, summary, noun), **summary}
    layers = routes.layers(job)
    return Result(
        summary, layers, routes.crs, report(lambda: routes_report(routes, summary, layers)) | routes.files()
    )


def _flown_as_planned(network: Network, choice: Choice, solver: Solver) -> bool:
    """Climbs and turns void a proof, unless the one best plan needs none."""
    if network.aircraft is None:
        return True
    best = solver.best(1.0, NO_LIMITS) if network.epsilon == 0 else None
    return bool(
        best
        and all((costs_of(flight) <= best.costs + network.table.tie_km).all() for flight in choice.flights)
    )


def _verdict(basis: str, epsilon: float, doubt: str, choice: Choice, subject: str) -> dict[str, Any]:
    if doubt:
        proof = f"The {subject} is approximate: {doubt}."
    elif epsilon == 0:
        proof = f"The {subject} is exact {basis}."
    elif epsilon < math.inf:
        proof = (
            f"The {subject} is approximate: for every route {basis}, the search had one that is at most "
            f"{100 * epsilon:g}% longer and more exposed."
        )
    else:
        proof = f"The {subject} is approximate: the best found {basis}, with no proof that none is better."
    if not choice.whole and "front_size" in choice.figures:
        proof += f" Of its {choice.figures['front_size']:,} routes, {len(choice.flights):,} are listed (max_routes)."
    elif not choice.whole:
        proof = "The questions were stopped early, so a route that you would prefer may remain."
    exact = not doubt and epsilon == 0 and choice.whole
    bounded = {"epsilon": epsilon} if not doubt and epsilon < math.inf else {}
    return {"status": "optimal" if exact else "feasible", "proof": proof, **bounded}


def _headline(routes: Routes, summary: dict[str, Any], noun: str) -> str:
    quality = "exact" if summary["status"] == "optimal" else "approximate"
    if routes.chosen:
        asked = f", after {counted(summary['questions'], 'question')}" if "questions" in summary else ""
        figures = f"{summary['distance_km']:,.3f} km with {penalty_words(routes, routes.leading, 3)}"
        return f"A {noun} ({quality}) of {figures}{asked}."
    first, last = (
        f"{one['distance_km']:,.2f} km with {penalty_words(routes, one)}"
        for one in (routes.solutions[0], routes.solutions[-1])
    )
    return f"{counted(len(routes.solutions), noun)} ({quality} front), from {first} to {last}."
