"""Convex parts as a search space: binary codes for the parts, and the unit square for a place in one."""

import math

import numpy as np
import shapely

from geo_radar.tools.deployment.solver.mapping import map_unit_square, move_onto_land

_SPARE_BITS = 6  # the one code that even a sliver gets then takes under 1/64 of all codes, for all slivers


class Land:
    """Anticlockwise convex ``parts``, in a plane whose two axes have about the same scale.

    Every point that it returns is at least ``margin`` inside a part, so that rounding cannot put it outside.
    Parts too thin for that are not used. ``areas`` are the parts' true ones, on any scale.
    """

    def __init__(self, parts: np.ndarray, areas: np.ndarray, margin: float) -> None:
        centres = shapely.centroid(parts)
        clearance = shapely.distance(centres, shapely.get_exterior_ring(parts))
        usable = np.flatnonzero((clearance > margin) & shapely.contains(parts, centres))
        self.areas, self.bit_count = areas[usable], 0
        if not len(usable):
            return
        usable = usable[_spatial_order(shapely.get_coordinates(centres[usable]), areas[usable])]
        self.parts, self.areas = parts[usable], areas[usable]
        self.bit_count = math.ceil(math.log2(len(usable))) + _SPARE_BITS if len(usable) > 1 else 0
        self._code_ends = np.cumsum(_code_counts(self.areas, 2**self.bit_count))
        self._bit_values = 2 ** np.arange(self.bit_count)[::-1]
        bounds = shapely.bounds(self.parts)
        self.span = float(np.hypot(*(bounds[:, 2:].max(axis=0) - bounds[:, :2].min(axis=0))))
        self._shapes = (
            shapely.get_coordinates(self.parts),
            np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(self.parts), dtype=np.int64)]),
            np.column_stack([bounds, shapely.get_coordinates(centres[usable]), margin / clearance[usable]]),
        )

    def __len__(self) -> int:
        return len(self.areas)

    def part_of(self, bits: np.ndarray) -> np.ndarray:
        """Return the part that each code names. A part has codes in proportion to its area, and at least one."""
        return np.searchsorted(self._code_ends, bits @ self._bit_values, "right")

    def decode(self, unit: np.ndarray, bits: np.ndarray) -> np.ndarray:
        """Return the points of places in the unit square (last axis 2) and codes (last axis ``bit_count``)."""
        return self._place(unit, self.part_of(bits))

    def sample(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return random points, as many in each part as its area deserves."""
        codes = random.integers(2**self.bit_count, size=count)
        return self._place(random.random((count, 2)), np.searchsorted(self._code_ends, codes, "right"))

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """Return the nearest point of the land to each of these."""
        moved = np.array(points, float, order="C")
        move_onto_land(moved.reshape(-1, 2), *self._shapes)
        return moved

    def _place(self, unit: np.ndarray, part: np.ndarray) -> np.ndarray:
        points = np.array(unit, float, order="C")
        map_unit_square(points.reshape(-1, 2), part.ravel(), *self._shapes)
        return points


def _code_counts(areas: np.ndarray, codes: int) -> np.ndarray:
    ends = np.round(np.cumsum(areas) / areas.sum() * (codes - len(areas))).astype(np.int64)
    return 1 + np.diff(ends, prepend=0)


def _spatial_order(centres: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Halve the land's area again and again, so that codes which begin alike name parts near each other."""
    order, groups = [], [np.arange(len(areas))]
    while groups:
        group = groups.pop()
        if len(group) <= 2:
            order.append(group)
            continue
        axis = np.ptp(centres[group], axis=0).argmax()
        group = group[np.argsort(centres[group, axis], kind="stable")]
        running = np.cumsum(areas[group])
        cut = 1 + int(abs(running[:-1] - running[-1] / 2).argmin())
        groups += [group[cut:], group[:cut]]
    return np.concatenate(order)
