"""What ``geo-radar --help`` prints."""

from geo_radar._version import __version__
from geo_radar.tools.catalog import group_of, summary_of, tool_names

OTHER_COMMANDS = {
    "demo": "Run the main job on the sample data.",
    "warm-up": "Compile the kernels now, so that the first real run is quick.",
    "columns": "Show which columns of your files a tool would read, without running it.",
    "describe": "Print the tool declarations as JSON.",
    "serve": "Stay loaded, and answer a program such as the QGIS plugin on the standard input.",
}


def overview() -> str:
    groups: dict[str, dict[str, str]] = {}
    for name in tool_names():
        groups.setdefault(group_of(name), {})[name] = summary_of(name)
    groups["Other commands"] = OTHER_COMMANDS
    sections = (
        "\n".join([f"{group}:", *(f"  {name:<17}{text}" for name, text in commands.items())])
        for group, commands in groups.items()
    )
    return "\n\n".join(
        [
            "usage: geo-radar TOOL [--config study.toml] [options] --out DIR",
            f"geo_radar {__version__}: radar coverage, wind-farm impact, siting and routes on real terrain.",
            *sections,
            "'geo-radar TOOL --help' lists a tool's options.\n"
            "Exit status: 0 done, 2 bad input or no feasible plan, 130 cancelled.",
        ]
    )
