"""Slope and prominence, by RichDEM (Barnes 2016)."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from geo_radar.errors import InputError

_NODATA = -1e9
_STDERR = threading.Lock()


def slope_deg(heights: np.ndarray, cell_m: tuple[float, float]) -> np.ndarray:
    """Return Horn's slope of all but the outermost cells; NaN at and beside a void.

    ``cell_m`` is a cell's height and width on the ground.
    """
    with _silenced():
        slope = _richdem().TerrainAttribute(_raster(np.nan_to_num(heights), cell_m), "slope_degrees")
    void = np.isnan(heights)
    void = void[:-2] | void[1:-1] | void[2:]
    return np.where(void[:, :-2] | void[:, 1:-1] | void[:, 2:], np.nan, np.asarray(slope)[1:-1, 1:-1])


def prominence_m(heights: np.ndarray) -> np.ndarray:
    """Return how far each summit rises above the highest pass to higher ground, and 0 for other cells.

    Upside down, a hill is a depression and that pass is where it spills as it fills. RichDEM's hierarchy of
    depressions says which two merge at each pass; the one with the lower summit ends there. The highest
    summit is measured from the lowest cell, which voids are taken to be level with.
    """
    lowest_m = float(np.nanmin(heights))
    # The rim is the sea that all drains to. It lies below everything, so every hill has merged before then.
    rimmed = np.pad(np.nan_to_num(heights.astype(float), nan=lowest_m), 1, constant_values=lowest_m - 1)
    richdem = _richdem()
    with _silenced():
        labels = richdem.get_new_depression_hierarchy_labels(rimmed.shape)
        hills, _ = richdem.get_depression_hierarchy(_raster(-rimmed, (1.0, 1.0)), labels)
    height_m, prominence = rimmed.ravel(), np.zeros(rimmed.size)
    summits = [0]
    for hill in hills[1:]:  # parts come before what they merge into
        merged = hill.lchild < len(hills)
        summit = (
            max(summits[hill.lchild], summits[hill.rchild], key=height_m.item) if merged else hill.pit_cell
        )
        summits.append(summit)
        prominence[summit] = height_m[summit] - max(-hill.out_elev, lowest_m)
    return prominence.reshape(rimmed.shape)[1:-1, 1:-1]


def _richdem() -> Any:
    """It is not installed where it has no wheel, and all that does not need it must work there."""
    try:
        import richdem
    except ImportError as error:
        raise InputError(
            f"Finding candidate sites and measuring slopes need the library richdem2, which cannot be loaded "
            f"({error}). It has wheels for Python 3.11 to 3.13 on Windows, macOS and x86-64 Linux. Install "
            "geo_radar with such a Python (in QGIS, name it in 'Set up engine'), or build the library with "
            "'pip install richdem2' and a C++ compiler. Or give your own sites, and set no limit on the slope."
        ) from None
    return richdem


def _raster(values: np.ndarray, cell_m: tuple[float, float]) -> Any:
    placing = [0.0, cell_m[1], 0.0, 0.0, 0.0, -cell_m[0]]
    return _richdem().rdarray(np.ascontiguousarray(values, float), no_data=_NODATA, geotransform=placing)


@contextmanager
def _silenced() -> Iterator[None]:
    """RichDEM draws a progress bar on the process's standard error, past ``sys.stderr``."""
    with _STDERR:
        try:
            kept = os.dup(2)
        except OSError:  # there is none, as under pythonw
            yield
            return
        nowhere = os.open(os.devnull, os.O_WRONLY)
        try:
            os.dup2(nowhere, 2)
            yield
        finally:
            os.dup2(kept, 2)
            os.close(kept)
            os.close(nowhere)
