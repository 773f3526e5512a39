"""The positions that the solver chooses from."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from geo_radar.errors import InputError
from geo_radar.runtime.progress import Progress
from geo_radar.tools.assessment.mitigation.land import EDGE_MARGIN_M, dem_outline, polygonal
from geo_radar.tools.assessment.mitigation.site import PAD_M, Site
from geo_radar.tools.assessment.solver.problem import Places

_ROW = math.sqrt(3) / 2  # between the rows of a triangular lattice, in steps
_MAP_POSITIONS, _USUAL_POSITIONS, _MOST_POSITIONS = 6000, 50_000, 500_000
_USUAL_CONFLICTS, _MOST_CONFLICTS = 10e6, 40e6
_FIRST_RADIUS_M, _TRIAL_POSITIONS = 1500.0, 4000


@dataclass(frozen=True)
class Lattice:
    """The permitted ``land``, surveyed along its ``edge`` and on a ``fine`` lattice of half the step.

    ``coarse`` marks the positions of ``fine`` that lie on the lattice of the whole step.
    """

    land: shapely.MultiPolygon
    step_m: float
    fine: Places
    coarse: np.ndarray
    edge: Places

    def offered(self, least_m: float, tallest_m: float) -> Places:
        """Return the lattice and the edge, and finer positions where they find a pocket that the lattice misses."""
        ceiling_m = np.minimum(self.fine.ceiling_m, tallest_m)
        usable = ceiling_m >= least_m
        chosen, between = usable & self.coarse, np.flatnonzero(usable & ~self.coarse)
        near = KDTree(self.fine.xy[chosen]).query(self.fine.xy[between], 4, distance_upper_bound=self.step_m)[
            1
        ]
        chosen[between] = ceiling_m[between] > np.append(ceiling_m[chosen], -1)[near].max(1, initial=-1)
        return Places.joined(self.fine.take(chosen), self.edge.take(self.edge.ceiling_m >= least_m))

    def hiding(self, tip_m: float) -> shapely.MultiPolygon:
        """Return the land round the fine positions that hide this tip."""
        step_m, xy = self.step_m / 2, self.fine.xy[self.fine.ceiling_m >= tip_m]
        halves, rows = np.rint(xy / [step_m / 2, step_m * _ROW]).T
        order = np.lexsort([halves, rows])
        halves, rows = halves[order], rows[order]
        firsts = (np.diff(rows, prepend=np.inf) != 0) | (np.diff(halves, prepend=np.inf) != 2)
        lasts = np.roll(firsts, -1)
        runs = shapely.box(halves[firsts] - 1, rows[firsts] - 0.5, halves[lasts] + 1, rows[lasts] + 0.5)
        shape = shapely.transform(
            shapely.union_all(runs), lambda corners: corners * [step_m / 2, step_m * _ROW]
        )
        return polygonal(shapely.make_valid(shape.simplify(step_m / 2)).intersection(self.land))


def survey_lattice(
    site: Site,
    homes: np.ndarray,
    reach_m: float,
    spacing_m: np.ndarray,
    step_m: float | None,
    progress: Progress,
) -> Lattice:
    """``homes`` are the turbines that may move, by up to ``reach_m``. ``spacing_m`` lists the spacings, rising."""
    if site.land.lease is None:
        land = _land_without_lease(site, homes, reach_m, spacing_m[-1], progress.part(0, 0.2))
    else:
        land = site.land.permitted(site.land.lease if math.isinf(reach_m) else _discs(homes, reach_m))
    step_m = (
        _checked(step_m, land.area, spacing_m[-1]) if step_m else _usual_step_m(land.area, reach_m, spacing_m)
    )
    return _surveyed(site, land, step_m, progress.part(0.2, 1))


def survey_lease(site: Site, progress: Progress) -> Lattice:
    """A quicker look at all of the lease, for a map of what it hides."""
    land = site.land.permitted(site.land.lease)
    return _surveyed(site, land, max(math.sqrt(land.area / _MAP_POSITIONS / _ROW), 20.0), progress)


def _surveyed(site: Site, land: shapely.MultiPolygon, step_m: float, progress: Progress) -> Lattice:
    if not land.is_empty:
        site.hold_terrain(land, progress.part(0, 0.1))
    xy, coarse = _triangular(land, step_m / 2)
    edge = _along(land.buffer(-EDGE_MARGIN_M - 0.1), step_m)
    places = site.survey(np.concatenate([xy, edge]), progress.part(0.1, 1))
    return Lattice(
        land, step_m, places.take(np.arange(len(xy))), coarse, places.take(np.arange(len(xy), len(places.xy)))
    )


def _discs(homes: np.ndarray, radius_m: float) -> shapely.Geometry:
    return shapely.union_all(shapely.buffer(shapely.points(homes), min(radius_m, 1e6), quad_segs=24))


def _land_without_lease(
    site: Site, homes: np.ndarray, reach_m: float, spacing_m: float, progress: Progress
) -> shapely.MultiPolygon:
    """Widen the search until it holds ample land that hides the tallest tip, some of it near every turbine."""
    radius_m, before_m2 = min(_FIRST_RADIUS_M, reach_m), -1.0
    while True:
        around = _discs(homes, radius_m)
        on_dem = around if around.is_empty else dem_outline(site.land.terrain, site.plane, around)
        land = site.land.permitted(on_dem)
        if radius_m >= min(reach_m, 100_000) or on_dem.area <= before_m2 * 1.001:
            return land
        if not land.is_empty:
            trials = site.survey(
                _triangular(land, math.sqrt(land.area / _TRIAL_POSITIONS))[0], progress.quiet()
            )
            hidden = trials.xy[trials.ceiling_m >= np.nanmax(site.proposal.tip_m)]
            ample = len(hidden) * _ROW * land.area / _TRIAL_POSITIONS > 3 * len(homes) * spacing_m**2
            if ample and KDTree(hidden).query(homes)[0].max() < 0.8 * radius_m:
                return land
        radius_m, before_m2 = min(2 * radius_m, reach_m), on_dem.area


def _finest_step_m(area_m2: float, spacing_m: float, positions: float, conflicts: float) -> float:
    neighbourhood_m2 = min(math.pi * spacing_m**2, area_m2)
    return max(
        math.sqrt(area_m2 / positions / _ROW), (area_m2 * neighbourhood_m2 / conflicts / _ROW**2) ** 0.25, 1.0
    )


def _usual_step_m(area_m2: float, reach_m: float, spacing_m: np.ndarray) -> float:
    """A whole number of steps is just over the spacing, so that the lattice holds the densest packing."""
    wanted_m = min(
        np.clip(spacing_m[0] / 6, 40, 80), reach_m / 3 or math.inf, math.sqrt(area_m2 / 300) or math.inf
    )
    finest_m = _finest_step_m(area_m2, spacing_m[-1], _USUAL_POSITIONS, _USUAL_CONFLICTS)
    span_m = spacing_m[-1] + 2 * PAD_M + 0.05
    steps = min(round(span_m / wanted_m), math.floor(span_m / finest_m))
    return float(span_m / steps if steps else max(wanted_m, finest_m))


def _checked(step_m: float, area_m2: float, spacing_m: float) -> float:
    if step_m < (finest_m := _finest_step_m(area_m2, spacing_m, _MOST_POSITIONS, _MOST_CONFLICTS)):
        raise InputError(
            f"A lattice of {step_m:g} m is too fine for {area_m2 / 1e6:,.1f} km² of land. Set lattice_m (--lattice-m) "
            f"to {math.ceil(finest_m)} or more, or leave it out."
        )
    return step_m


def _triangular(land: shapely.MultiPolygon, step_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the lattice's positions on the land, and which of them are on the lattice of twice the step."""
    found = [np.empty((0, 2))]
    for part in shapely.get_parts(land):
        shapely.prepare(part)
        west, south, east, north = part.bounds
        rows = np.arange(math.ceil(south / step_m / _ROW), math.floor(north / step_m / _ROW) + 1)[:, None]
        for some in np.array_split(rows, len(rows) // 200 + 1):
            columns = np.ceil(west / step_m - some / 2) + np.arange((east - west) / step_m + 1)
            cells = np.stack(np.broadcast_arrays(columns, some), -1).reshape(-1, 2)
            found.append(
                cells[shapely.contains_xy(part, *(cells @ [[step_m, 0], [step_m / 2, step_m * _ROW]]).T)]
            )
    cells = np.concatenate(found)
    return cells @ [[step_m, 0], [step_m / 2, step_m * _ROW]], (cells % 2 == 0).all(1)


def _along(land: shapely.Geometry, step_m: float) -> np.ndarray:
    """Return the corners of the land's edge, and positions about a step apart along it."""
    rings = shapely.get_rings(shapely.get_parts(land))
    counts = np.ceil(shapely.length(rings) / step_m).astype(int)
    shares = np.concatenate([np.empty(0), *(np.arange(count) / count for count in counts)])
    spaced = shapely.line_interpolate_point(np.repeat(rings, counts), shares, normalized=True)
    return np.unique(shapely.get_coordinates([*spaced, *shapely.simplify(rings, step_m / 4)]), axis=0)
