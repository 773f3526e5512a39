"""Tours near the planner's reference points, from a fresh search or a resumed one."""

from collections.abc import Callable
from typing import Any

from geo_radar.errors import InfeasibleError, InputError, counted
from geo_radar.gis.results.result import Result
from geo_radar.options.groups import SearchOptions
from geo_radar.pareto.frea.search import Run, Settings
from geo_radar.pareto.interactive import NO_LIMITS
from geo_radar.report.page import report
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.job import Job
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.declarations._guided import SAVED_RUN
from geo_radar.tools.routes.declarations.tour import TourOptions
from geo_radar.tools.routes.guided import resuming
from geo_radar.tools.routes.guided.reference_points import (
    ReferencePoints,
    for_a_tour,
    listed_routes,
    nearest_plans,
    read_reference_points,
)
from geo_radar.tools.routes.guided.saved_run import read_saved_run
from geo_radar.tools.routes.inputs.mission import read_mission
from geo_radar.tools.routes.inputs.waypoints import read_waypoints
from geo_radar.tools.routes.legs.finding import build_network
from geo_radar.tools.routes.legs.network import Network, costs_of
from geo_radar.tools.routes.report.guided_tour import references_report
from geo_radar.tools.routes.results.cautions import penalty_words, warn_of_routes
from geo_radar.tools.routes.results.routes import Routes
from geo_radar.tools.routes.solver.evolution.search import (
    continued,
    default_generations,
    first_run,
    load_kernels,
)
from geo_radar.tools.routes.solver.evolution.tours import TourOperators
from geo_radar.tools.routes.solver.tours.solver import Tours
from geo_radar.tools.routes.trade_off.flyable import all_flown
from geo_radar.tools.routes.trade_off.selection import limits_of, out_of_reach, within_limits

NoTour = Callable[[Network, int, int, str], InfeasibleError]
_LEAST_FOR_LEGS_S = 90.0  # they outlast this run, so a short search must not leave them rough


def is_guided(options: TourOptions, progress: Progress) -> bool:
    """Whether FREA is to run. If not, say what goes unused."""
    steered = options.reference or options.resume or options.period_starts_h
    picks_one = options.interactive or (limits_of(options) != NO_LIMITS and not steered)
    if options.method == "frea" and not picks_one:
        return True
    if options.resume:
        raise InputError(
            "The option resume (--resume) continues a search by reference points. Set method to frea, and leave out "
            "interactive."
        )
    if options.method == "frea":
        asker = "The option interactive" if options.interactive else "A limit with no reference points"
        progress.warn(
            f"{asker} picks one tour by distance and exposure, so method exact ran instead of frea."
        )
    elif options.reference:
        progress.warn("The reference points are not used. Set method (--method) to frea to search near them.")
    return False


def guided_tours(options: TourOptions, job: Job, no_tour: NoTour) -> Result:
    progress, saved = job.progress, read_saved_run(options.resume) if options.resume else None
    options = resuming.same_options(saved, options) if saved else options
    waypoints = read_waypoints(options, progress)
    ends = waypoints.ends(closed=True)
    mission = for_a_tour(read_mission(options, waypoints, *ends), progress)
    points = options.reference or (resuming.saved_references(saved) if saved else None)
    wishes = read_reference_points(points, mission, progress)
    inputs = resuming.describe_inputs(options, waypoints, ends, mission)

    share = 0.05 if options.legs is not None else 0.6
    finding, warned = progress.part(0.02, share), len(progress.warnings)
    earlier = None
    if saved:
        with resuming.afresh_if_outdated(saved, finding):
            earlier = resuming.saved_network(saved, options, waypoints, inputs, job, finding)
    if earlier:
        network, cautions = earlier
    else:
        network = build_network(
            options, waypoints, job, finding, max(options.time_limit_s, _LEAST_FOR_LEGS_S)
        )
        cautions = progress.warnings[warned:]

    searching = progress.part(share, 0.9, "Searching near the reference points")
    limits = limits_of(options)
    operators = TourOperators(network.table, *ends, wishes.survey, limits)
    settings = Settings(options.population, options.niche_radius)
    load_kernels()
    deadline = Deadline.after(options.time_limit_s, searching)
    if saved and earlier:
        run = resuming.saved_search(saved, operators)
    else:
        run = _started(options, network, ends, operators, settings, deadline, no_tour)
    generations = options.generations or default_generations(len(waypoints.ids), wishes.survey is not None)
    run = continued(operators, run, wishes.references, settings, generations, options.seed, deadline)
    if deadline.left_s <= 0:
        progress.warn(
            f"The time limit stopped the search after {counted(run.generation, 'generation')}, so another run may "
            "differ. Raise time_limit_s, or resume this result."
        )

    progress.report(0.9, "Drawing the routes")
    plans = nearest_plans(network, wishes, operators, run, options.niche_radius, options.max_routes)
    flights = [flight for flight in all_flown(network, plans, job) if (costs_of(flight) <= limits).all()]
    flights = flights or within_limits(network, _exact(network, ends, options, progress).best, limits).flights
    routes, nearest = listed_routes(network, flights, mission, wishes, run)
    warn_of_routes(routes, progress)
    summary = _summary(routes, nearest, wishes, run, cancelled=progress.cancelled)
    layers = routes.layers(job)
    stored = resuming.saved_run(options, inputs, network, cautions, run, summary["references"])
    files = report(lambda: references_report(routes, summary, layers)) | routes.files()
    return Result(summary, layers, routes.crs, files | {SAVED_RUN: lambda _: stored.to_bytes()})


def _exact(network: Network, ends: tuple[int, int], search: SearchOptions, progress: Progress) -> Tours:
    settings: dict[str, Any] = {
        "time_limit_s": search.time_limit_s,
        "seed": search.seed,
        "progress": progress.quiet(),
    }
    return Tours(network.table, *ends, exact=network.epsilon == 0, **settings)


def _started(
    options: TourOptions,
    network: Network,
    ends: tuple[int, int],
    operators: TourOperators,
    settings: Settings,
    deadline: Deadline,
    no_tour: NoTour,
) -> Run:
    """With few legs or tight limits, it may take the exact solver to find any tour, or to show there is none."""
    if run := first_run(operators, settings, options.seed, deadline.share(0.5)):
        return run
    quiet = (deadline.progress or Progress()).quiet()
    tours = _exact(network, ends, options, quiet)
    possible = tours.possible()
    if possible and (route := tours.best(0.5, limits_of(options))):
        return Run.starting_from(operators.member(route), settings)
    quiet.check()
    raise (
        out_of_reach(network, tours.best, limits_of(options))
        if possible
        else no_tour(network, *ends, tours.doubt)
    )


def _summary(
    routes: Routes, nearest: list[int], wishes: ReferencePoints, run: Run, *, cancelled: bool
) -> dict[str, Any]:
    figures, points = routes.leading, wishes.points(run)
    prize = f" and a prize of {figures['prize']:,.6g}" if wishes.survey else ""
    stopped = " The search was cancelled." if cancelled else ""
    return {
        "headline": f"{counted(len(routes.flights), 'tour')} (approximate). The nearest to the "
        f"{'first ' * (len(points) > 1)}reference point is {figures['distance_km']:,.3f} km with "
        f"{penalty_words(routes, figures, 3)}{prize}.",
        "status": "feasible",
        "proof": f"The tours are the best that {counted(run.generation, 'generation')} of an evolutionary search found "
        f"{routes.network.basis}, with no proof that none is better. They are densest near the reference "
        f"points.{stopped}",
        "references": points,
        "nearest": nearest,
        "generations": run.generation,
        "resumable": True,
        **routes.summary(),
        "objectives": wishes.objectives(routes.network.goal),
    }
