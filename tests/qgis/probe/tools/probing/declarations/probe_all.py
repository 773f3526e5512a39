from typing import Any, Literal

from geo_radar.options.declare import Figure, Output, Tool, layer, option
from geo_radar.options.groups import RunOptions


class ProbeOptions(RunOptions):
    act: Literal["echo", "ask", "stop", "keep-best", "write-slowly", "hang", "crash", "refuse"] = option(
        "echo", "Act", "Do."
    )
    count: int = option(3, "Count", "A whole number.", ge=0)
    size_km: float = option(2.5, "Size", "A number.", unit="km")
    rate: float = option(1e-6, "Rate", "A tiny number.", gt=0, lt=1)
    smooth: bool = option(True, "Smooth", "A flag that is on.")
    note: str | None = option(None, "Note", "Text, as <a> & b.")
    levels: list[float] = option([1.0], "Levels", "A list.")
    table: list[list[float]] = option([], "Table", "Rows.")
    quotas: dict[str, int] = option({}, "Quotas", "A mapping.")
    classes: dict[str, list[float]] = option({}, "Classes", "A mapping of lists.")
    rules: Any = option(None, "Rules", "A file.", kind="file")
    cache: Any = option(None, "Cache", "A folder.", kind="folder")
    zones: Any = layer(None, "Zones", "Polygons.", ("polygon", "line"))


TOOL = Tool(
    name="probe-all",
    title="Probe",
    summary="Take every kind of option, and misbehave on request.",
    description="The plugin has never heard of this tool.",
    options=ProbeOptions,
    basic=("act", "count", "size_km", "rate", "smooth", "note", "levels", "table", "quotas"),
    outputs=(Output("report.html", "file", "A page."), Output("never", "layer", "Not made.")),
    example="",
    asks=True,
    figures=(Figure("status", "text", "How it ended."), Figure("quality", "number", "A figure.")),
)
