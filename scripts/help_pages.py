"""Turns the manual into HTML pages that the plugin's zip carries, so that they open without a network."""

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path

from markdown_it import MarkdownIt

_PAGE = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 56em; margin: 2em auto; padding: 0 1em; }}
table {{ border-collapse: collapse; }}
th, td {{ border: 1px solid #ccc; padding: 0.3em 0.6em; text-align: left; vertical-align: top; }}
pre {{ background: #f4f4f4; padding: 0.8em; overflow-x: auto; }}
img {{ max-width: 100%; }}
</style>
<nav><a href="{contents}">geo_radar: all pages</a></nav>
{body}
</html>
"""


def help_pages(root: Path) -> Iterator[tuple[str, bytes]]:
    """Yield each page and picture, under its path from ``root``."""
    for page in [
        root / "README.md",
        root / "sample_data" / "README.md",
        *sorted((root / "docs").glob("*.md")),
    ]:
        contents = "README.html" if page.parent == root else "../README.html"
        html = _rendered(page.read_text(encoding="utf-8"), contents)
        yield page.relative_to(root).with_suffix(".html").as_posix(), html.encode()
    for picture in sorted((root / "docs" / "images").glob("*.png")):
        yield picture.relative_to(root).as_posix(), picture.read_bytes()


def _rendered(text: str, contents: str) -> str:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, headings = markdown.parse(text), []
    for index, token in enumerate(tokens):
        if token.type == "heading_open":  # with the anchors that code hosts give
            headings.append(tokens[index + 1].content)
            token.attrSet("id", re.sub(r"[^\w -]", "", headings[-1]).lower().replace(" ", "-"))
        for link in (child for child in token.children or [] if child.type == "link_open"):
            link.attrSet("href", re.sub(r"^([^:#]*)\.md(?=#|$)", r"\1.html", str(link.attrGet("href"))))
    body = markdown.renderer.render(tokens, markdown.options, {})
    return _PAGE.format(title=escape(next(iter(headings), "geo_radar")), contents=contents, body=body)
