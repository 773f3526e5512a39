"""Command-line syntax, made from the tool declarations."""

import argparse
import textwrap
from typing import Any, NoReturn

from geo_radar.errors import InputError, suggestion
from geo_radar.options.declare import Tool

_REPEATABLE = ("mapping", "list_mapping", "rows")
_PLACEHOLDERS = {
    "raster": "PATH",
    "layer": "PATH",
    "file": "PATH",
    "folder": "DIR",
    "integer": "N",
    "number": "X",
    "list": "A,B",
    "rows": "A,B;C,D",
    "mapping": "NAME=VALUE",
    "list_mapping": "NAME=A,B",
}


class Parser(argparse.ArgumentParser):
    def __init__(self, command: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            prog=f"geo-radar {command}",
            usage="%(prog)s [options]",
            description=description,
            epilog=epilog,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.add_argument(
            "--progress",
            choices=("auto", "json", "none"),
            default="auto",
            help="A bar on a terminal (auto), JSON lines for another program, or nothing.",
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")

    def read(self, arguments: list[str]) -> dict[str, Any]:
        # argparse would take a value such as -5,10 for a flag.
        joined: list[str] = []
        for argument in arguments:
            after_flag = bool(joined) and joined[-1].startswith("--") and "=" not in joined[-1]
            if after_flag and argument.startswith("-") and not argument.startswith(("--", "-h")):
                joined[-1] += f"={argument}"
            else:
                joined.append(argument)
        values, unknown = self.parse_known_args(joined)
        if unknown:
            word = unknown[0].partition("=")[0]
            flags = [flag.lstrip("-") for flag in self._option_string_actions]
            hint = suggestion(word.lstrip("-"), flags).replace(" '", " '--")
            raise InputError(f"'{self.prog}' has no option '{word}'.{hint} See '{self.prog} --help'.")
        return {
            key: ";".join(value) if isinstance(value, list) else value for key, value in vars(values).items()
        }


def tool_parser(tool: Tool) -> Parser:
    outputs = "\n".join(f"  {output.name}: {output.help}" for output in tool.outputs)
    parser = Parser(tool.name, f"{tool.summary}\n\n{_wrapped(tool.description)}", f"outputs:\n{outputs}")
    parser.usage = "%(prog)s [--config study.toml] [options] --out DIR"
    parser.add_argument("--config", metavar="PATH", help="A study file. Options override it.")
    parser.add_argument("--out", metavar="DIR", required=True, help="The folder for the result.")
    advanced = parser.add_argument_group("advanced options")
    for parameter in tool.parameters:
        text = parameter.explanation
        if parameter.fields:
            text += f" Fields: {', '.join(field.name for field in parameter.fields)}."
        settings: dict[str, Any] = {"help": text.replace("%", "%%")}
        if parameter.kind == "flag":
            settings["action"] = argparse.BooleanOptionalAction
        else:
            settings["action"] = "append" if parameter.kind in _REPEATABLE else "store"
            settings["metavar"] = _PLACEHOLDERS.get(parameter.kind, parameter.kind.upper())
        (advanced if parameter.advanced else parser).add_argument(parameter.flag, **settings)
    return parser


def _wrapped(text: str) -> str:
    return "\n\n".join(textwrap.fill(paragraph, 90) for paragraph in text.split("\n\n"))
