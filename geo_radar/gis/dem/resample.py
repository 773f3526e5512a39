"""Puts heights on another grid without cutting off their crests."""

import math

import numpy as np


def source_span(start: float, step: float, count: int, size: int) -> tuple[int, int]:
    """Return the source cells, of ``size``, that ``resample`` needs for these targets."""
    first, last = math.floor(start - step) - 1, math.ceil(start + step * count) + 2
    return min(max(first, 0), size - 1), max(min(last, size), 1)


def resample(heights: np.ndarray, axis: int, start: float, step: float, count: int) -> np.ndarray:
    """Return heights at ``start + step * n`` along an axis, in source cells. ``step`` is at most 2.

    Interpolation alone lowers a crest that falls between two targets. So the target nearest to each source
    cell rises to that cell's height, continued at the gentler of its two slopes, or level on a crest. A plane
    stays a plane, and nothing rises above the source.
    """
    source = np.moveaxis(heights, axis, 0)
    last = len(source) - 1
    places = start + step * np.arange(count)
    held = places.clip(0, last)
    before = held.astype(int)
    share = (held - before).astype(np.float32)[:, None]
    rises = np.diff(source, axis=0, prepend=source[:1], append=source[-1:])
    result = source[before] + share * rises[before + 1]
    if (beside_void := np.isnan(result)).any():
        result[beside_void] = source[held.round().astype(int)][beside_void]
    up, down = rises[:-1], rises[1:]
    slopes = np.nan_to_num(np.minimum(up, down).clip(min=0) + np.maximum(up, down).clip(max=0))
    nearest = np.floor((np.arange(last + 1) - start) / step + 0.5 + 1e-6).astype(int)
    for parity in (0, 1):  # two neighbours may share a target
        cells = np.flatnonzero((nearest >= 0) & (nearest < count) & (np.arange(last + 1) % 2 == parity))
        targets = nearest[cells]
        shift = (held[targets] - cells).astype(np.float32)[:, None]
        plain, raised = result[targets], source[cells] + shift * slopes[cells]
        result[targets] = np.where(raised > plain, raised, plain)
    return np.moveaxis(result, 0, axis)
