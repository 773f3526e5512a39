"""What each command does, and the exit status that it ends with."""

import json
import os
import sys
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from geo_radar._version import __version__
from geo_radar.cli.console import PROTOCOL_VERSION, Console, open_console
from geo_radar.cli.overview import OTHER_COMMANDS
from geo_radar.cli.parser import Parser, tool_parser
from geo_radar.errors import Cancelled, GeoRadarError
from geo_radar.options.declare import Tool
from geo_radar.tools.catalog import all_tools, family_of, get_tool, group_of

BAD_INPUT = 2
CANCELLED = 130


def dispatch(arguments: list[str], *, own_process: bool = False) -> int:
    """``own_process`` allows ending the process, where a cancelled run does not stop by itself."""
    command = arguments[0]
    if command == "--version":
        print(f"geo-radar {__version__}")
        return 0
    if command == "describe":
        print(json.dumps(declarations(), indent=1))
        return 0
    if command == "serve":
        from geo_radar.cli.serve import serve

        return serve(arguments[1:], dispatch)
    console = open_console(arguments)
    console.own_process = own_process
    try:
        with console:
            _run(command, arguments[1:], console)
    except SystemExit as helped:
        return int(helped.code or 0)
    except (Cancelled, KeyboardInterrupt):
        console.fail(str(Cancelled()))
        return CANCELLED
    except GeoRadarError as error:
        console.fail(str(error))
        return BAD_INPUT
    except MemoryError:
        console.fail("The machine ran out of memory. Use a coarser grid, a shorter range or fewer workers.")
        return BAD_INPUT
    return 0


def declarations() -> dict[str, Any]:
    """Return what a front end needs to offer every tool."""
    tools = [
        {
            **{key: getattr(tool, key) for key in ("name", "title", "summary", "description", "asks")},
            "question": tool.question,
            "group": group_of(tool.name),
            "page": tool.page or family_of(tool.name).rpartition(".")[2],  # in docs/
            "parameters": [asdict(parameter) for parameter in tool.parameters],
            "outputs": [asdict(output) for output in tool.outputs],
            "figures": [asdict(figure) for figure in tool.figures],
        }
        for tool in all_tools()
    ]
    return {"protocol_version": PROTOCOL_VERSION, "version": __version__, "tools": tools}


def _run(command: str, arguments: list[str], console: Console) -> None:
    if command == "demo":
        from geo_radar.samples import sample_data

        parser = Parser(command, OTHER_COMMANDS[command])
        parser.add_argument(
            "--out", metavar="DIR", default="geo-radar-demo", help="The folder for the result."
        )
        parser.add_argument("--overwrite", action="store_true", help="Replace an earlier result.")
        values = parser.read(arguments) | {"config": sample_data() / "cumberland" / "study.toml"}
        _run_tool(get_tool("place"), values, console)
    elif command == "columns":
        from geo_radar.cli.columns import show_columns

        show_columns(arguments)
    elif command == "warm-up":
        from geo_radar.cli.warm_up import warm_up

        Parser(command, OTHER_COMMANDS[command]).read(arguments)
        warm_up(console.progress)
    else:
        tool = get_tool(command)
        _run_tool(tool, tool_parser(tool).read(arguments), console)


def _run_tool(tool: Tool, values: dict[str, Any], console: Console) -> None:
    from geo_radar.cli.watchdog import watchdog
    from geo_radar.gis.results.folder import GEOPACKAGE, REPORT, SUMMARY, staging
    from geo_radar.tools.arguments import resolve_options
    from geo_radar.tools.running import run_tool

    del values["progress"]
    out, study = Path(values.pop("out")), values.pop("config")
    options = resolve_options(tool, values, study, console.progress.warn)

    expected = [SUMMARY, *(output.name for output in tool.outputs if output.always or output.name == REPORT)]
    expected += [GEOPACKAGE] * any(output.kind == "layer" for output in tool.outputs)

    def abandon() -> None:
        stage.discard()
        console.fail(str(Cancelled()))
        os._exit(CANCELLED)

    with (
        staging(out, overwrite=options.overwrite, expected=expected) as stage,
        watchdog(console.progress.stop, abandon) if console.own_process else nullcontext(),
    ):
        work = console.progress.part(0.0, 0.97)
        result = run_tool(tool, options, work, scratch=stage.scratch, out=out, ask=console.ask)
        console.progress.report(0.97, "Writing the result")
        result.write_files(stage.folder, move=True)
    console.finish(out.absolute(), dict(result.summary))
    sys.stdout.flush()
