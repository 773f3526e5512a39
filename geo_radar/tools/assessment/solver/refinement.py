"""Shortens moves off the lattice, by a pattern search towards each turbine's home."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from geo_radar.runtime.deadline import Deadline
from geo_radar.tools.assessment.solver.problem import MOVE, Fleet, Layout, Obstacles, Places, Problem

# Looks at positions on the plane. Where nothing may stand, the ceiling is below 0.
Survey = Callable[[np.ndarray], Places]
_TURNS = np.exp(1j * np.radians([0, 25, -25, 50, -50, 70, -70, 82, -82]))
_SHORTEST_STEP_M, _MOST_ROUNDS = 0.4, 40


def refined(
    layout: Layout,
    fleet: Fleet,
    spacing_m: np.ndarray,
    obstacles: Obstacles,
    survey: Survey,
    step_m: float,
    deadline: Deadline,
    *,
    alone: bool = False,
) -> Layout:
    """Return a layout in which no turbine scores less. ``alone`` lets the turbines ignore each other."""
    kept = layout.kept
    places, fleet, model = layout.places.take(kept), fleet.take(kept), layout.model[kept]
    turbines = np.arange(len(kept))
    own_m, scores = spacing_m[fleet.size[turbines, model]], fleet.gains(turbines, model, places)
    steps_m = np.where(scores[MOVE] < 0, step_m / 2, 0.0)
    for _ in range(_MOST_ROUNDS):
        moving = np.flatnonzero(steps_m >= _SHORTEST_STEP_M)
        if not len(moving) or deadline.passed:
            break
        homeward = (fleet.home[moving] - places.xy[moving]) @ [1, 1j]
        steps_m[moving] = np.minimum(steps_m[moving], 0.9 * abs(homeward))
        shifts = (homeward / abs(homeward) * steps_m[moving])[:, None] * _TURNS
        turbine = np.repeat(moving, len(_TURNS))
        trials = survey(places.xy[turbine] + np.column_stack([shifts.real.ravel(), shifts.imag.ravel()]))
        gains = fleet.gains(turbine, model[turbine], trials)
        good = (gains >= scores[:, turbine]).all(0) & (gains[MOVE] > scores[MOVE, turbine])
        good &= obstacles.clear(trials, own_m[turbine])
        near = KDTree(places.xy).query_ball_point(
            places.xy, 0 if alone else own_m.max() + 2 * steps_m.max() + 1
        )
        moved = np.zeros(len(kept), bool)
        for trial in np.flatnonzero(good).tolist():  # the straightest first
            one = turbine[trial]
            others = [] if alone or moved[one] else [other for other in near[one] if other != one]
            apart_m = (
                np.hypot(*(places.xy[others] - trials.xy[trial]).T)
                - places.pad_m[others]
                - trials.pad_m[trial]
            )
            if not moved[one] and (apart_m >= np.maximum(own_m[others], own_m[one])).all():
                places.put(one, trials.take(trial))
                scores[:, one], moved[one] = gains[:, trial], True
        # A neighbour that has moved may have made room.
        stirred = np.array([not alone and moved[others].any() for others in near])
        steps_m[moving] *= np.where(moved, 1.0, np.where(stirred, 0.7, 0.4))[moving]
        deadline.report(0.0)
    shortened = layout.places.take(np.arange(len(layout.model)))
    shortened.put(kept, places)
    return Layout(shortened, layout.model)


def sent_home(layout: Layout, problem: Problem) -> Layout:
    """Undo the moves that have all but vanished, as a neighbour made room."""
    fleet, kept, places = problem.fleet, layout.kept, problem.places
    own_m = problem.spacing_m[fleet.size[kept, layout.model[kept]]]
    moved_m = np.hypot(*(layout.places.xy - fleet.home)[kept].T)
    for at in np.flatnonzero((moved_m > 0) & (moved_m < 10 * _SHORTEST_STEP_M)).tolist():
        one, others = kept[at], np.arange(len(kept)) != at
        home = places.take((places.xy == fleet.home[one]).all(1))
        gains, now = (
            fleet.gains(one, layout.model[one], own) for own in (home, layout.places.take(kept[[at]]))
        )
        clear = problem.obstacles.beside(layout.places.take(kept[others]), own_m[others]).clear(
            home, own_m[at]
        )
        if (clear & (gains >= now).all(0)).any():
            layout.places.put(one, home.take(0))
    return layout
