"""Writes docs/tools.md from the tool declarations."""

from collections import defaultdict
from pathlib import Path

from geo_radar.options.declare import LayerField, Parameter, Tool
from geo_radar.tools.catalog import all_tools, group_of

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tools.md"
SHARED_BY = 3  # an option that this many tools declare alike is explained once
INTRODUCTION = """\
# Tool reference

<!-- Made by `make docs` from the tools' declarations. Edit those, not this page. -->

`geo-radar TOOL [--config study.toml] [options] --out DIR`

The option `range_km` is `--range-km` on the command line, `range_km` in a study file and in Python, and
`RANGE_KM` in the QGIS algorithm `georadar:TOOL`. A layer's field overrides the option of the same name for
its feature. [Files](files.md) describes inputs, study files and results.
"""


def table(titles: list[str], rows: list[list[str]]) -> str:
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def option_table(parameters: list[Parameter]) -> str:
    return table(["Option", "Meaning"], [[f"`{each.name}`", each.explanation] for each in parameters])


def tool_section(tool: Tool, shared: set[tuple[str, str]]) -> str:
    own = [
        each
        for each in tool.parameters
        if (each.name, each.explanation) not in shared or each.kind == "layer"
    ]
    common = ", ".join(f"`{each.name}`" for each in tool.parameters if each not in own)
    fields = [
        f"Fields of `{each.name}`: {', '.join(f'`{field.name}`' for field in each.fields)}."
        for each in own
        if each.fields
    ]
    return "\n\n".join(
        [
            f"## {tool.name}",
            f"**{tool.title}.** {tool.summary}",
            tool.description,
            option_table(own),
            f"[Shared options](#shared-options): {common}.",
            *fields,
            table(["Output", "Holds"], [[f"`{output.name}`", output.help] for output in tool.outputs]),
            f"```python\n{tool.example}\n```",
        ]
    )


def _of_radars(layer: Parameter) -> bool:
    return any(field.name == "mast_m" for field in layer.fields)


def radar_field_section(tools: list[Tool]) -> str:
    fields: dict[str, LayerField] = {}
    readers: dict[str, dict[str, None]] = defaultdict(dict)
    for tool in tools:
        for field in (field for layer in filter(_of_radars, tool.parameters) for field in layer.fields):
            fields.setdefault(field.name, field)
            readers[field.name][f"`{tool.name}`"] = None
    rows = [
        [
            f"`{name}`",
            field.help,
            "All" if readers[name] == readers["id"] else ", ".join(readers[name]),
            ", ".join(field.aliases),
        ]
        for name, field in fields.items()
    ]
    introduction = (
        "One radars file serves all tools. Each reads the fields of its model, and passes the others on."
    )
    return f"## Radar fields\n\n{introduction}\n\n" + table(
        ["Field", "Meaning", "Read by", "Also known as"], rows
    )


def field_section(tools: list[Tool]) -> str:
    rows = {
        (layer.name, field.name): [f"`{layer.name}`", f"`{field.name}`", field.help, ", ".join(field.aliases)]
        for tool in tools
        for layer in tool.parameters
        for field in layer.fields
        if not _of_radars(layer)
    }
    ordered = sorted(rows.values(), key=lambda row: row[0])
    return "## Fields\n\n" + table(["Layer", "Field", "Meaning", "Also known as"], ordered)


def reference() -> str:
    tools = sorted(all_tools(), key=lambda tool: group_of(tool.name))
    uses: dict[tuple[str, str], list[Parameter]] = defaultdict(list)
    for tool in tools:
        for parameter in tool.parameters:
            if parameter.kind != "layer":
                uses[parameter.name, parameter.explanation].append(parameter)
    # Where tools word an option in several ways, the commonest is the shared one.
    commonest = {
        key[0]: key for key in sorted(uses, key=lambda key: len(uses[key])) if len(uses[key]) >= SHARED_BY
    }
    shared = set(commonest.values())
    index = table(["Tool", "Purpose"], [[f"[`{tool.name}`](#{tool.name})", tool.summary] for tool in tools])
    sections = [
        INTRODUCTION.rstrip(),
        index,
        *(tool_section(tool, shared) for tool in tools),
        "## Shared options\n\n" + option_table([uses[key][0] for key in sorted(shared)]),
        radar_field_section(tools),
        field_section(tools),
    ]
    return "\n\n".join(sections) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
