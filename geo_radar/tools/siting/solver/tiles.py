"""Groups neighbouring cells into tiles, over which cuts are summed."""

import heapq

import numpy as np
from numpy.typing import NDArray

TILES = 48
LEAST_CELLS = 4


def split_into_tiles(zone: NDArray, position: NDArray, mass: NDArray) -> NDArray[np.intp]:
    """Return each cell's tile: the zones, with the heaviest tile halved until there are enough."""
    tiles = [np.flatnonzero(zone == number) for number in np.unique(zone)]
    heap = [(-mass[cells].sum(), number) for number, cells in enumerate(tiles)]
    heapq.heapify(heap)
    while heap and len(tiles) < TILES:
        number = heapq.heappop(heap)[1]
        if len(cells := tiles[number]) >= 2 * LEAST_CELLS:
            along = position[cells, np.ptp(position[cells], axis=0).argmax()]
            tiles[number], other = np.array_split(cells[np.argsort(along, kind="stable")], 2)
            tiles.append(other)
            for half in (number, len(tiles) - 1):
                heapq.heappush(heap, (-mass[tiles[half]].sum(), half))
    tile = np.empty(len(mass), np.intp)
    for number, cells in enumerate(tiles):
        tile[cells] = number
    return tile
