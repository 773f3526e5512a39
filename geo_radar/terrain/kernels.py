"""The terrain kernels, which every map needs. They load without numba: see ``native``."""

from pathlib import Path

from geo_radar.native import NativeKernel

# The kernels compile these in: after changing one, touch march.py and fill.py.
BLOCK = 16
SLOPE, CREST_M, RISING, UNKNOWN_M = range(4)  # the columns of a ray's state
RUN = 1024  # cells that are worked on together, few enough for the processor's first cache
SPAN = 5  # values that are kept for each gap between two rays

_SOURCES = [Path(__file__).with_name(f"{name}.py") for name in ("kernels", "bearings", "fill", "march")]

block_peaks = NativeKernel("geo_radar.terrain.march", "block_peaks", _SOURCES)
march = NativeKernel("geo_radar.terrain.march", "march", _SOURCES)
fill_polar = NativeKernel("geo_radar.terrain.bearings", "fill_polar", _SOURCES)
fill_floor = NativeKernel("geo_radar.terrain.fill", "fill_floor", _SOURCES)
fill_tile = NativeKernel("geo_radar.terrain.fill", "fill_tile", _SOURCES)
settle_floor = NativeKernel("geo_radar.terrain.fill", "settle_floor", _SOURCES)
