"""The efficient paths between two waypoints."""

import numpy as np

from geo_radar.errors import InputError
from geo_radar.gis.results.result import Result
from geo_radar.pareto.interactive import among
from geo_radar.runtime.job import Job
from geo_radar.tools.routes.declarations.path import PathOptions
from geo_radar.tools.routes.inputs.waypoints import Waypoints, read_waypoints
from geo_radar.tools.routes.legs.finding import build_network
from geo_radar.tools.routes.solver.legs import LegTable, Route
from geo_radar.tools.routes.trade_off.questions import require_asker
from geo_radar.tools.routes.trade_off.run import trade_off


class _Paths:
    """The one leg's front, as a solver."""

    doubt = ""

    def __init__(self, table: LegTable) -> None:
        self._routes = [table.route((0, 1), (row,)) for row in range(len(table.between(0, 1)))]
        self.best = among(self._routes)

    def front(self) -> list[Route]:
        return self._routes


def run(options: PathOptions, job: Job) -> Result:
    require_asker(options.interactive, job)
    everyone = read_waypoints(options, job.progress)
    start, end = everyone.ends(closed=False)
    names = [everyone.ids[start], everyone.ids[end]]
    if start == end:
        raise InputError(
            f"The path would start and end at '{names[0]}'. Set start and end to two waypoints' ids."
        )
    if len(everyone.ids) > 2 and None in (options.start, options.end):
        job.progress.warn(
            f"The path runs from '{names[0]}' to '{names[1]}'. Set start and end for another pair."
        )
    assert everyone.layer is not None
    ends = Waypoints(names, everyone.layer.only(np.array([start, end])))
    network = build_network(options, ends, job, job.progress.part(0.02, 0.9), options.time_limit_s)
    return trade_off(options, network, _Paths(network.table), job, "path")
