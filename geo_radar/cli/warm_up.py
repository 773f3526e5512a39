"""Compiles the kernels ahead of the first real run."""

import compileall
import doctest
import warnings
from pathlib import Path

import geo_radar
from geo_radar.runtime.progress import Progress
from geo_radar.tools.catalog import all_tools


def warm_up(progress: Progress) -> None:
    """Run each tool's documented example, which compiles and caches the kernels that the tool uses."""
    # An editable install may have no bytecode.
    compileall.compile_dir(Path(geo_radar.__file__).parent, quiet=2)
    tools = all_tools()
    with warnings.catch_warnings(action="ignore"):
        for index, tool in enumerate(tools):
            progress.step(index / (len(tools) + 1), f"Compiling {tool.name}")
            names: dict[str, object] = {}
            for statement in doctest.DocTestParser().get_examples(tool.example):
                exec(statement.source, names)
        progress.step(len(tools) / (len(tools) + 1), "Compiling the solvers for harder cases")
        _harder_cases()
    progress.report(1.0, "Compiled")


def _harder_cases() -> None:
    """Reach the kernels that the examples are too easy for: many waypoints, few farms, and farms that all hurt."""
    import geopandas

    site = geo_radar.sample_data() / "cumberland"
    farms, radars = geopandas.read_file(site / "farms.shp"), geopandas.read_file(site / "radars.shp")
    grid = {"space": "grid", "cell_km": 1, "time_limit_s": 5}
    geo_radar.tour(waypoints=farms.head(19), radars=radars.head(2), range_km=4, **grid)
    few = {"farms": farms.iloc[::4], "n_farms": 3, "cell_km": 2, "cache": False}
    geo_radar.place_simulated(config=site / "simulation.toml", **few)
    harmful = {"farm_width_km": 8, "farm_quota": {"West": 6, "East": 6}, "n_farms": 12, "farm_spacing_km": 0}
    geo_radar.place(
        config=site / "study.toml", radars=radars.iloc[::4], cell_km=1, cache=False, time_limit_s=5, **harmful
    )
