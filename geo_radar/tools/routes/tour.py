"""The efficient tours through all the waypoints."""

import time

import numpy as np

from geo_radar.errors import InfeasibleError, listing
from geo_radar.gis.results.result import Result
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.declarations.tour import TourOptions
from geo_radar.tools.routes.guided.run import guided_tours, is_guided
from geo_radar.tools.routes.inputs.waypoints import read_waypoints
from geo_radar.tools.routes.legs.finding import build_network
from geo_radar.tools.routes.legs.network import Network
from geo_radar.tools.routes.solver.tours.solver import Tours
from geo_radar.tools.routes.trade_off.questions import require_asker
from geo_radar.tools.routes.trade_off.run import trade_off

_LEGS_SHARE = 0.7  # of the time limit


def run(options: TourOptions, job: Job) -> Result:
    if is_guided(options, job.progress):
        return guided_tours(options, job, _no_tour)
    require_asker(options.interactive, job)
    waypoints, began_s = read_waypoints(options, job.progress), time.monotonic()
    start, end = waypoints.ends(closed=True)
    share = 0.05 if options.legs is not None else 0.6
    network = build_network(
        options, waypoints, job, job.progress.part(0.02, share), _LEGS_SHARE * options.time_limit_s
    )
    left_s = max(
        options.time_limit_s - (time.monotonic() - began_s), (1 - _LEGS_SHARE) * options.time_limit_s
    )
    searching = job.progress.part(share, 0.9, "Choosing the order and the legs")
    tours = Tours(
        network.table,
        start,
        end,
        exact=network.epsilon == 0,
        time_limit_s=left_s,
        seed=options.seed,
        progress=searching,
    )
    if not tours.possible():
        searching.check()
        raise _no_tour(network, start, end, tours.doubt)
    return trade_off(options, network, tours, job, "tour")


def _no_tour(network: Network, start: int, end: int, doubt: str) -> InfeasibleError:
    ids, links = network.waypoints.ids, np.isfinite(network.table.cheapest(1.0)).sum(1)
    dead_ends = [ids[row] for row in np.flatnonzero(links < 2) if start == end or row not in (start, end)]
    cause = f" Only one other waypoint has a leg to: {listing(dead_ends)}." if dead_ends else ""
    if doubt:
        return InfeasibleError(f"No tour was found before {doubt}.{cause} Add legs, or raise time_limit_s.")
    return InfeasibleError(
        f"The legs allow no tour from '{ids[start]}' to '{ids[end]}' that visits each waypoint once.{cause} Add legs, "
        "or remove waypoints."
    )
