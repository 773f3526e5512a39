"""What the user should know about the routes that are handed back."""

import numpy as np

from geo_radar.errors import listing
from geo_radar.runtime.progress import Progress
from geo_radar.tools.routes.legs.network import by_aircraft
from geo_radar.tools.routes.results.routes import Routes, Solution

_OFF_ALTITUDE_M = 10.0


def penalty_words(routes: Routes, solution: Solution, digits: int = 2) -> str:
    """Such as "3.00 km of exposure". A grid's own figure is followed by that along the real line."""
    goal = routes.network.goal
    words = f"{solution[goal.key]:,.{digits}f} km {goal.after_km}"
    remarks = (
        [f"{solution[f'line_{goal.key}']:,.{digits}f} km along the line"]
        if routes.network.judged_at_nodes
        else []
    )
    remarks += [f"longest gap {solution['longest_gap_km']:,.2f} km"] if "longest_gap_km" in solution else []
    return f"{words} ({', '.join(remarks)})" if remarks else words


def warn_of_routes(routes: Routes, progress: Progress) -> None:
    _warn_of_a_coarse_grid(routes, progress)
    _warn_of_heights(routes, progress)


def _warn_of_a_coarse_grid(routes: Routes, progress: Progress) -> None:
    """Shadows and rasters can vary within a cell in a way that the radii alone cannot."""
    search_area, goal = routes.network.search_area, routes.network.goal
    if (
        search_area
        and routes.network.judged_at_nodes
        and (search_area.airspace.ground or search_area.airspace.own)
    ):
        at_nodes_km, along_km = np.array(
            [(one[goal.key], one[f"line_{goal.key}"]) for one in routes.solutions]
        ).T
        if (gap_km := abs(at_nodes_km - along_km).max()) > 0.1 * along_km.max():
            progress.warn(
                f"{goal.noun.capitalize()} on a grid is judged at the nodes, and differs by up to {gap_km:.3g} km from "
                f"that along the lines (line_{goal.key}). Use a finer cell_km, or free space."
            )


def _warn_of_heights(routes: Routes, progress: Progress) -> None:
    search_area, aircraft = routes.network.search_area, routes.network.aircraft
    if not (search_area and aircraft and aircraft.limits.max_climb_deg):
        return
    ground, altitude = search_area.followed_ground, search_area.airspace.altitude
    if ground is None or altitude is None:
        return
    wanted_m, off = altitude.over(ground.at(search_area.points)), dict[str, None]()
    for legs in by_aircraft(routes.flights[routes.featured["id"] - 1]):
        for leg, stop, end in [(legs[0], legs[0].tail, 0), *((leg, leg.head, -1) for leg in legs)]:
            if abs(off_m := routes.tracer.leg(leg)[end, 2] - wanted_m[stop]) > _OFF_ALTITUDE_M:
                off[f"{routes.network.waypoints.ids[stop]} ({off_m:+,.0f} m)"] = None
    if off:
        high_start = next(iter(off)).startswith(f"{routes.featured['order'][0]} (+")
        progress.warn(
            f"With max_climb_deg {aircraft.limits.max_climb_deg:g}, route {routes.featured['id']} is not at "
            f"{altitude} over these waypoints: {listing(off)}."
            + " Climb at the start before setting course."
            * high_start
        )
