"""Poses the site as the solver's problem, and solves it."""

import math
from dataclasses import dataclass

import numpy as np

from geo_radar.errors import InputError
from geo_radar.runtime.deadline import Deadline
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.declarations.mitigate import MitigateOptions
from geo_radar.tools.assessment.mitigation.lattice import Lattice, survey_lattice, survey_lease
from geo_radar.tools.assessment.mitigation.proposal import ROTOR_PER_TIP, Proposal
from geo_radar.tools.assessment.mitigation.site import PAD_M, Site
from geo_radar.tools.assessment.solver.problem import REMOVED, Fleet, Layout, Obstacles, Places, Plan, Problem
from geo_radar.tools.assessment.solver.refinement import refined
from geo_radar.tools.assessment.solver.search import Outcome, search

KW_PER_MW = 1000
_WORK_PER_S = 1 / 40  # so that the proof ends by its count of steps, long before the clock, on any machine
_MOST_NEW_TURBINES = 50_000


@dataclass(frozen=True)
class Planned:
    """``kinds`` gives each turbine of the ``problem`` its row of the proposal. In ``nearest``, each is alone.

    ``lattice`` covers the land within the farthest move, and ``whole`` all of the lease.
    """

    problem: Problem
    kinds: np.ndarray
    homes: Places
    lattice: Lattice
    whole: Lattice
    nearest: Layout
    outcome: Outcome
    stopped: str | None

    def spacing_m(self, layout: Layout) -> np.ndarray:
        return self.problem.spacing_m[self.problem.fleet.size[np.arange(len(layout.model)), layout.model]]


def plan(site: Site, options: MitigateOptions, progress: Progress) -> Planned:
    proposal, homes, least_m = site.proposal, site.homes(), site.proposal.least_m.min()
    reach_m = math.inf if options.max_move_m is None or proposal.turbines is None else options.max_move_m
    usable, wanted_m = np.isfinite(proposal.least_m), _spacing_m(options, proposal.diameter_m)
    spacing_m = np.unique(wanted_m[usable])
    size = np.searchsorted(spacing_m, wanted_m) * usable
    surveying = progress.part(0, 0.35, "Tracing a ray to each position")
    lattice = whole = survey_lattice(site, homes.xy, reach_m, spacing_m, options.lattice_m, surveying)
    if site.land.lease is not None and reach_m < math.inf:
        whole = survey_lease(site, progress.part(0.35, 0.4))
    surveyed = Places.joined(homes, lattice.fine, lattice.edge)
    surveyed = surveyed if whole is lattice else Places.joined(surveyed, whole.fine, whole.edge)
    stretch = site.plane.stretch(np.hypot(*surveyed.xy.T).max(initial=0))
    spacing_m, obstacles = spacing_m * stretch, _existing(site, options, stretch)

    places = lattice.offered(least_m, np.nanmax(proposal.tip_m))
    if proposal.turbines is None:
        kinds = np.zeros(_room_for(places, spacing_m[0]), int)
        fleet = _fleet(proposal, size, np.full((1, 2), np.nan), places.worth.max(initial=1), reach_m).take(
            kinds
        )
    else:
        kinds, fleet = np.arange(len(proposal)), _fleet(proposal, size, homes.xy, homes.worth, reach_m)
    progress.step(0.4, "Finding each turbine's nearest hidden place")
    nearest = _nearest(site, Problem(surveyed, fleet, spacing_m, obstacles), whole.step_m)
    in_reach = nearest.kept[np.hypot(*(nearest.places.xy - fleet.home)[nearest.kept].T) <= reach_m]
    places = Places.joined(homes, places, nearest.places.take(in_reach))
    places = places.take(np.sort(np.unique(places.written, axis=0, return_index=True)[1]))
    problem = Problem(places.take(places.ceiling_m >= least_m), fleet, spacing_m, obstacles)

    progress.step(0.45, "Searching for the best layout")
    deadline = Deadline.after(options.time_limit_s, progress.part(0.45, 1))
    settings = lattice.step_m, options.time_limit_s * _WORK_PER_S, options.seed, deadline
    outcome = _fixed_first(site, problem, proposal.fixed[kinds], *settings)
    stopped = None if outcome.proven == 3 else "time_limit" if deadline.passed else "work_limit"
    return Planned(problem, kinds, homes, lattice, whole, nearest, outcome, stopped)


def _fleet(
    proposal: Proposal, size: np.ndarray, homes: np.ndarray, worth: np.ndarray | float, reach_m: float
) -> Fleet:
    top_m, capacity_kw = np.nan_to_num(proposal.top_m), np.nan_to_num(proposal.counted) * KW_PER_MW
    return Fleet(
        homes,
        np.where(proposal.fixed, 0.0, max(reach_m - PAD_M, 0.0)),
        np.full(len(homes), worth),
        top_m[:, 0].copy(),
        top_m,
        proposal.least_m,
        np.ceil(capacity_kw - 1e-6),
        size,
    )


def _spacing_m(options: MitigateOptions, diameter_m: np.ndarray) -> np.ndarray:
    wanted_m = (
        options.spacing_rotors * diameter_m
        if options.spacing_m is None
        else options.spacing_m + 0 * diameter_m
    )
    return np.asarray(np.maximum(wanted_m, 1.0))


def _existing(site: Site, options: MitigateOptions, stretch: float) -> Obstacles:
    xy = np.concatenate([np.empty((0, 2)), *(site.plane.xy(*own.lonlat) for own in site.existing)])
    diameters_m = [
        np.where(np.isnan(own.rotor_m), ROTOR_PER_TIP * own.tip_m, own.rotor_m) for own in site.existing
    ]
    spacing_m = _spacing_m(options, np.nan_to_num(np.concatenate([np.empty(0), *diameters_m])))
    return Obstacles(xy, spacing_m * stretch, np.zeros(len(xy)))


def _room_for(places: Places, spacing_m: float) -> int:
    """More turbines than fit, as no square whose diagonal is the spacing holds two."""
    count = len(np.unique(places.xy // (spacing_m / math.sqrt(2)), axis=0)) + 1
    if count > _MOST_NEW_TURBINES:
        raise InputError(
            f"The lease has room for tens of thousands of turbines {spacing_m:,.0f} m apart. Give a smaller one, or "
            "a larger spacing_m (--spacing-m)."
        )
    return count


def _nearest(site: Site, problem: Problem, step_m: float) -> Layout:
    """The nearest place that hides each turbine as it is, even if it may not move that far."""
    fleet = problem.fleet
    if site.proposal.turbines is None:
        return problem.layout(problem.empty_plan())
    top_m, ones = fleet.top_m[:, :1], np.ones((len(problem), 1))
    least_m = np.where(top_m > 0, top_m, np.inf)
    fleet = fleet._replace(
        reach_m=np.inf * ones[:, 0],
        worth=ones[:, 0],
        top_m=top_m,
        least_m=least_m,
        capacity=ones,
        size=fleet.size[:, :1].copy(),
    )
    alone = Problem(
        problem.places.take(problem.places.ceiling_m >= least_m.min()),
        fleet,
        problem.spacing_m,
        problem.obstacles,
    )
    place = alone.alone[0]
    layout = alone.layout(Plan(place, np.where(place == REMOVED, REMOVED, 0)))
    return refined(
        layout, fleet, problem.spacing_m, problem.obstacles, site.survey, step_m, Deadline(), alone=True
    )


def _fixed_first(
    site: Site, problem: Problem, fixed: np.ndarray, step_m: float, work: float, seed: int, deadline: Deadline
) -> Outcome:
    """Fixed turbines never give way to the others."""
    layout, obstacles, figures = problem.layout(problem.empty_plan()), problem.obstacles, np.zeros((3, 3))
    for rows in (np.flatnonzero(fixed), np.flatnonzero(~fixed)):
        if len(rows):
            fleet = problem.fleet.take(rows)
            part = search(
                Problem(problem.places, fleet, problem.spacing_m, obstacles),
                site.survey,
                step_m,
                work,
                seed,
                deadline,
            )
            layout.places.put(rows, part.layout.places)
            layout.model[rows], kept = part.layout.model, part.layout.kept
            figures += part.score, part.bounds, part.greedy
            obstacles = obstacles.beside(
                part.layout.places.take(kept), problem.spacing_m[fleet.size[kept, part.layout.model[kept]]]
            )
    return Outcome(layout, *map(tuple, figures.tolist()))
