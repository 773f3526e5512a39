"""The help beside a dialog, and its page in the manual that the zip carries."""

from __future__ import annotations

from html import escape

from . import bundle
from .bundle import Declared
from .parameters import explanation
from .wording import Wording


def page_url(page: str) -> str:
    return (bundle.FOLDER / "help" / "docs" / f"{page}.html").absolute().as_uri()


def help_text(tool: Declared) -> str:
    """Return HTML. QGIS makes a paragraph of each line."""
    reword = Wording(tool, in_dialog=True)

    def plain(text: str) -> str:
        return escape(" ".join(text.split()), quote=False)

    def options(advanced: bool) -> list[str]:
        chosen = (declared for declared in tool["parameters"] if declared["advanced"] == advanced)
        return [f"<b>{plain(one['label'])}</b>: {plain(explanation(one, reword))}" for one in chosen]

    return "\n".join(
        [
            f"<b>{plain(tool['question'] or tool['summary'])}</b>",
            f'<a href="{escape(page_url(tool["page"]))}">Read the manual: {plain(tool["group"])}</a>',
            *(plain(reword(text)) for text in [tool["summary"], *tool["description"].split("\n\n")]),
            "<h3>Inputs</h3>",
            "What you leave unset takes its default, or comes from a study file (under Advanced Parameters).",
            *options(advanced=False),
            "<h3>Outputs</h3>",
            *(f"<b>{plain(output['name'])}</b>: {plain(output['help'])}" for output in tool["outputs"]),
            "<h3>Advanced</h3>",
            *options(advanced=True),
        ]
    )
