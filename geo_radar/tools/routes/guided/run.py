"""Tours near the planner's reference points, from a fresh search or a resumed one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from geo_radar.errors import InfeasibleError, InputError, counted
from geo_radar.gis.results.result import Result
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
    listed_routes,
    read_wishes,
    without_visit_exposure,
)
from geo_radar.tools.routes.guided.saved_run import read_saved_run
from geo_radar.tools.routes.inputs.mission import headline_figures, read_mission, visit_layer
from geo_radar.tools.routes.inputs.waypoints import read_waypoints
from geo_radar.tools.routes.legs.network import Network, build_network
from geo_radar.tools.routes.report.guided_tour import references_report
from geo_radar.tools.routes.results.routes import Routes, Tracer
from geo_radar.tools.routes.solver.evolution.search import (
    continued,
    default_generations,
    first_run,
    load_kernels,
)
from geo_radar.tools.routes.solver.evolution.tours import TourOperators
from geo_radar.tools.routes.solver.tours.solver import Tours
from geo_radar.tools.routes.trade_off.selection import limits_of, out_of_reach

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
    mission = without_visit_exposure(read_mission(options, waypoints, *ends), progress)
    points = options.reference or (resuming.saved_references(saved) if saved else None)
    wishes = read_wishes(points, mission, progress)
    inputs = resuming.describe_inputs(options, waypoints, ends, mission)

    share = 0.05 if options.legs is not None else 0.6
    finding, warned = progress.part(0.02, share), len(progress.warnings)
    if saved:
        network, cautions = resuming.saved_network(saved, options, waypoints, inputs, job, finding)
    else:
        network = build_network(
            options, waypoints, job, finding, max(options.time_limit_s, _LEAST_FOR_LEGS_S)
        )
        cautions = progress.warnings[warned:]
    network.require_reachable(waypoints.start)

    searching = progress.part(share, 0.9, "Searching near the reference points")
    operators = TourOperators(network.table, *ends, wishes.survey, limits_of(options))
    settings = Settings(options.population, options.niche_radius)
    load_kernels()
    deadline = Deadline.after(options.time_limit_s, searching)
    if saved:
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
    tracer = Tracer(network, options.altitude_m if options.height_ref == "msl" else None)
    routes, nearest = listed_routes(
        network, tracer, mission, wishes, operators, run, options.niche_radius, options.max_routes
    )
    summary = _summary(routes, nearest, wishes, run, cancelled=progress.cancelled)
    layers = routes.layers(replace(job, progress=progress.uninterruptible()))
    layers.insert(0 if waypoints.layer else len(layers), visit_layer(routes))
    stored = resuming.saved_run(options, inputs, network, cautions, run, summary["references"])
    files = report(lambda: references_report(routes, summary, layers)) | routes.files()
    return Result(summary, layers, routes.crs, files | {SAVED_RUN: lambda _: stored.to_bytes()})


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
    tours = Tours(
        network.table,
        *ends,
        exact=network.epsilon == 0,
        time_limit_s=options.time_limit_s,
        seed=options.seed,
        progress=quiet,
    )
    possible = tours.possible()
    if possible and (route := tours.best(0.5, limits_of(options))):
        return Run.starting_from(operators.member(route), settings)
    quiet.check()
    raise out_of_reach(tours.best, options) if possible else no_tour(network, *ends, tours.doubt)


def _summary(
    routes: Routes, nearest: list[int], wishes: ReferencePoints, run: Run, *, cancelled: bool
) -> dict[str, Any]:
    figures, points = headline_figures(routes), wishes.points(run)
    prize = f" and a prize of {figures['prize']:,.6g}" if wishes.survey else ""
    stopped = " The search was cancelled." if cancelled else ""
    return {
        "headline": f"{counted(len(routes.flights), 'tour')} (approximate). The nearest to the "
        f"{'first ' * (len(points) > 1)}reference point is {figures['distance_km']:,.3f} km with "
        f"{figures['exposure_km']:,.3f} km of exposure{prize}.",
        "status": "feasible",
        "proof": f"The tours are the best that {counted(run.generation, 'generation')} of an evolutionary search found "
        f"{routes.network.basis}, with no proof that none is better. They are densest near the reference "
        f"points.{stopped}",
        "references": points,
        "nearest": nearest,
        "generations": run.generation,
        "resumable": True,
        **routes.summary(),
        **figures,
        "objectives": wishes.objectives,
    }
