"""Kernels that run from stored machine code."""

import subprocess
import sys

import numpy as np
import pytest

from geo_radar import native
from geo_radar.native import NativeKernel
from geo_radar.terrain import kernels

pytestmark = pytest.mark.skipif(not native.STORES_CODE, reason="numba runs the kernels on this system")
SOURCE = """
from geo_radar.jit import bare_kernel

@bare_kernel
def scale(values, factor, row):
    if {refuse}:
        raise ValueError("negative")
    for column in range(values.shape[1]):
        values[row, column] *= factor + {extra}
"""


@pytest.fixture
def scaled(tmp_path, monkeypatch):
    """Write a kernel, and return a function that runs it as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    source = tmp_path / "scaling.py"

    def run(factor=2.0, **text):
        if text:
            source.write_text(SOURCE.format(**{"refuse": False, "extra": 0} | text))
        sys.modules.pop("scaling", None)
        values = np.ones((2, 3), np.float32)
        NativeKernel("scaling", "scale", [source])(values, factor, 1)
        assert (values[0] == 1).all()
        return set(values[1])

    return run


def test_stored_code_is_used_until_the_source_changes(scaled):
    assert scaled(extra=1) == scaled() == {3}
    assert "scaling" not in sys.modules
    assert scaled(extra=10) == {12}


def test_damaged_code_is_compiled_again(scaled, tmp_path):
    scaled(extra=1)
    (stored,) = tmp_path.glob("__pycache__/*.kernel")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert scaled() == scaled() == {3}
    assert "scaling" not in sys.modules


def test_a_kernel_that_can_raise_is_left_to_numba(scaled):
    assert scaled(refuse="factor < 0") == {2}
    with pytest.raises(ValueError, match="negative"):
        scaled(-1.0)


def test_an_array_with_gaps_between_its_rows_is_refused():
    with pytest.raises(TypeError, match="C-ordered"):
        kernels.settle_floor(np.ones((4, 4), np.float32)[:, :2])


def test_mask_needs_no_numba_and_gives_the_same_map_through_it(cumberland):
    program = (
        "import sys, hashlib, geo_radar, geo_radar.native as native; native.STORES_CODE = sys.argv[2] == 'stored';"
        "result = geo_radar.mask(dem=sys.argv[1] + '/dem.tif', radars=sys.argv[1] + '/radars.shp', range_km=3);"
        "floor = result.rasters['floor'].read(); print('numba' in sys.modules, hashlib.sha256(floor).hexdigest())"
    )
    _, stored, through_numba = (
        subprocess.check_output([sys.executable, "-c", program, cumberland, way], text=True).split()
        for way in ("stored", "stored", "numba")
    )
    assert (stored[0], through_numba[0]) == ("False", "True")
    assert stored[1] == through_numba[1]
