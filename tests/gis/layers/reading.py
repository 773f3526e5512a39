"""Reads a layer as a tool would, and keeps what it says."""

from dataclasses import dataclass

import numpy as np

from geo_radar.gis.layers.layer import Layer, read_layer
from geo_radar.runtime.progress import Progress
from geo_radar.study.radars import level_antennas
from geo_radar.study.turbines import read_turbines
from geo_radar.tools.arguments import resolve_options
from geo_radar.tools.catalog import get_tool


@dataclass
class Read:
    layer: Layer
    progress: Progress

    @property
    def said(self):
        return " ".join(self.progress.warnings)

    @property
    def record(self):
        return self.progress.inputs[self.layer.role]()

    @property
    def left_out(self):
        return {entry["reason"]: entry["rows"] for entry in self.record["left_out"]}

    @property
    def places(self):
        return np.column_stack(self.layer.lonlat)

    @property
    def sizes(self):
        """Each turbine's tip, hub and rotor."""
        turbines = read_turbines(self.layer, self.layer.options.tip_m)
        return np.column_stack([turbines.tip_m, turbines.hub_m, turbines.rotor_m])

    def use_as_radars(self):
        level_antennas(self.layer)
        self.layer.numbers("antenna_m")
        names = ("mast_m", "range_km", "frequency_mhz", "min_elevation_deg", "max_elevation_deg")
        return {name: self.layer.setting(name)[0] for name in (*names, "sector_start_deg", "sector_end_deg")}


def read(source, role="turbines", tool="impact", **options):
    given = {"dem": "unused", "radars": "unused", role: source} | options
    progress = Progress()
    return Read(read_layer(resolve_options(get_tool(tool), given), role, progress), progress)


def write(folder, text, name="sites.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def workbook(path, merged=(), **sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path
