"""Rewords the engine's messages, so that they name an option as its dialog does."""

from __future__ import annotations

import re

from .bundle import REFERENCE, Declared, altitudes_beside_reference

CONFIG_LABEL, OUT_LABEL = "Study file", "Result folder"
_OF_EVERY_TOOL: list[Declared] = [
    {"name": "config", "label": CONFIG_LABEL, "advanced": True},
    {"name": "out", "label": OUT_LABEL, "advanced": False},
]
_NAME, _FLAG = r"[a-z][a-z0-9_]*", r"--[a-z][a-z0-9-]*"
_MENTION = re.compile(
    # The user's own text stays: what is quoted, and a list of their columns.
    r"(?P<kept>(?<!\w)'[^'\n]*'(?!\w)|\"[^\"\n]*\"|“[^”]*”|Its (?:fields|columns): .*)"
    r"|(?P<lead>\b[Tt]he option )?(?<![\w./\\=-])"
    rf"(?:(?P<paired>{_NAME}) \((?P<its_flag>{_FLAG})\)|(?P<flag>{_FLAG})(?: \({_NAME}\))?|(?P<bare>{_NAME}))"
    r"(?![\w/\\=-]|\.\w)"
)
_MAPPING = re.compile(r'--field ("[^"\n]+"|[\w.]+=[\w.,=:]*\w)')
# What stands before the name of a column, where an option has the same name.
_BEFORE_A_FIELD = re.compile(
    r"(?:\b(?:fields?|columns?|[Ff]ill in|read as|names for|gives|but no|unit of) |(?:'|\d\)): )"
    rf"(?:{_NAME}(?:, | and | or ))*$"
)


class Wording:
    """``in_dialog`` says where a label is found. Otherwise the parameter's name follows it, for scripts."""

    def __init__(self, tool: Declared, in_dialog: bool) -> None:
        self._options = {one["name"]: one for one in [*_OF_EVERY_TOOL, *tool["parameters"]]}
        self._fields = {field["name"] for one in tool["parameters"] for field in one["fields"]}
        self._places = {name: name.upper() for name in self._options}
        if in_dialog:
            self._places = {
                name: "under Advanced Parameters" for name, one in self._options.items() if one["advanced"]
            }
            if altitudes := altitudes_beside_reference(tool):
                self._places[REFERENCE] = f"the list beside “{self._options[altitudes]['label']}”"

    def __call__(self, message: str) -> str:
        message = _MAPPING.sub(r"\1 in --field", message)
        located: set[str] = set()

        def labelled(match: re.Match[str]) -> str:
            name = self._option(match)
            if name is None:
                return match[0]
            label = f"“{self._options[name]['label']}”"
            if match["flag"] and _name_of(match["flag"]) != name:
                label = f"switching off {label}"
            place = self._places.get(name)
            if name in located or not place:
                return label
            located.add(name)
            return f"{label}, {place}" if message[: match.start()].endswith("(") else f"{label} ({place})"

        return _MENTION.sub(labelled, message)

    def _option(self, match: re.Match[str]) -> str | None:
        if match["kept"]:
            return None
        if match["flag"]:
            name = _name_of(match["flag"])
            return next((one for one in (name, name.removeprefix("no_")) if one in self._options), None)
        name = match["paired"] or match["bare"]
        if name not in self._options:
            return None
        if match["paired"] or match["lead"]:
            return name
        before, after = match.string[: match.start()], match.string[match.end() :]
        if name in self._fields and (_BEFORE_A_FIELD.search(before) or after.startswith(" is read from")):
            return None
        # A name of one word is also an ordinary word.
        is_set = before.lower().endswith("set ") and after.startswith(" to ")
        return name if "_" in name or is_set else None


def _name_of(flag: str) -> str:
    return flag[2:].replace("-", "_")
