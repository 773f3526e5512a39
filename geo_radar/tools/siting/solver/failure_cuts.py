"""Linear upper bounds on the quality that is left after the worst failure of one radar."""

import numpy as np
from scipy import sparse

from geo_radar.runtime.clock import Clock
from geo_radar.tools.siting.solver.cuts import Cutter
from geo_radar.tools.siting.solver.problem import Flags, Floats
from geo_radar.tools.siting.solver.program import Program, solve_linear
from geo_radar.tools.siting.solver.rules import Rows

FAILURES_PER_ROUND = 3


class FailureCutter:
    """Its rows are over the sites, each tile's mean quality, and last the plan's worst quality."""

    def __init__(self, cutter: Cutter, clock: Clock) -> None:
        self.cutter, problem = cutter, cutter.problem
        cells = np.arange(len(cutter.tile))
        by_tile = sparse.csr_array((np.ones(len(cells), np.float32), (cutter.tile, cells)))
        self.reaches = by_tile @ problem.performance.value > 0  # tiles by radars
        counting = Program(
            problem.is_radar.astype(float),
            problem.rows,
            problem.built.astype(float),
            np.ones(problem.site_count),
        )
        self.most_radars = max(np.floor(solve_linear(counting, clock).bound + 1e-6), 1)

    def at(self, x: Floats, tiles: Floats, lower: Flags, upper: Flags, worth: Floats) -> Rows:
        """Return cuts at a fractional plan, for the radars of highest ``worth`` and for the mean failure."""
        radars = np.argsort(-worth, kind="stable")[:FAILURES_PER_ROUND]
        rows = [self._of_radar(radar, x, tiles, lower, upper) for radar in radars[worth[radars] > 0]]
        rows.append(self._of_mean(x, tiles, upper))
        return Rows.at_most(*map(np.array, zip(*rows, strict=True))).without_dust()

    def _of_radar(
        self, radar: int, x: Floats, tiles: Floats, lower: Flags, upper: Flags
    ) -> tuple[Floats, float]:
        """A plan that lacks the radar loses nothing by its failure, so the cut holds for that plan too."""
        others = np.arange(len(x)) != radar
        constant, slope = self.cutter.at(x * others, lower & others, upper & others, self.reaches[:, radar])
        return self._row(constant, slope, self.reaches[:, radar], x, tiles)

    def _of_mean(self, x: Floats, tiles: Floats, upper: Flags) -> tuple[Floats, float]:
        """The worst failure is no better than the mean one, which leaves each of n radars with a chance of 1 - 1/n.

        A fractional plan escapes the cuts on single radars by spreading itself thin, but not this one.
        """
        problem, left = self.cutter.problem, 1 - 1 / self.most_radars
        radars = upper & problem.is_radar
        constant, slope = self.cutter.at(x * left * radars, np.zeros_like(upper), radars)
        return self._row(constant, left * slope, np.ones(len(tiles), bool), x, tiles)

    def _row(
        self, constant: Floats, slope: Floats, changed: Flags, x: Floats, tiles: Floats
    ) -> tuple[Floats, float]:
        """Sum the cuts of the ``changed`` tiles and the qualities of the others, under the weighting that is worst."""
        weightings = self.cutter.weightings
        weight = weightings[(weightings @ np.where(changed, constant + slope @ x, tiles)).argmin()]
        return np.r_[-(weight * changed) @ slope, -weight * ~changed, 1.0], float(
            (weight * changed) @ constant
        )
