"""Builds QGIS styles (QML) that 3.22 and later read. Colours are "#rrggbb", or "#rrggbbaa"; sizes are mm."""

from collections.abc import Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, tostring

_LAYER_CLASSES = {"marker": "SimpleMarker", "line": "SimpleLine", "fill": "SimpleFill"}
# QGIS hands the number to Qt. Qt 6 counts to 1000, with demibold at 600; Qt 5 keeps seven bits, its demibold 63.
_DEMIBOLD = str(512 + 63)
CLEAR = "#ffffff00"  # white, because printed legends draw raster classes opaque


@dataclass(frozen=True)
class Symbol:
    """Stacked symbol layers of one kind, bottom first. Add two symbols to stack them."""

    kind: str
    layers: tuple[dict[str, str], ...]

    def __add__(self, upper: "Symbol") -> "Symbol":
        return Symbol(self.kind, self.layers + upper.layers)


@dataclass(frozen=True)
class Rule:
    """A legend entry, for the features that meet a QGIS expression. Build it with ``equals`` from users' text."""

    label: str
    expression: str
    symbol: Symbol


def marker(
    shape: str, colour: str, size: float, outline: str = "#ffffff", outline_width: float = 0.3
) -> Symbol:
    """``shape`` is a QGIS name: circle, square, diamond, triangle, star, cross2 and so on."""
    settings = {"name": shape, "color": _rgba(colour), "size": f"{size}"}
    return Symbol(
        "marker", (settings | {"outline_color": _rgba(outline), "outline_width": f"{outline_width}"},)
    )


def line(colour: str, width: float, dash: str = "solid") -> Symbol:
    settings = {"line_color": _rgba(colour), "line_width": f"{width}", "line_style": dash}
    return Symbol("line", (settings | {"capstyle": "round", "joinstyle": "round"},))


def fill(
    colour: str, outline: str = CLEAR, width: float = 0.2, *, pattern: str = "solid", dash: str = "solid"
) -> Symbol:
    """``pattern`` is a QGIS name: solid, b_diagonal, f_diagonal, diagonal_x and so on."""
    settings = {"color": _rgba(colour), "style": pattern, "outline_color": _rgba(outline)}
    return Symbol("fill", (settings | {"outline_width": f"{width}", "outline_style": dash},))


def equals(field: str, value: object) -> str:
    """Return the expression that a field has a value. Text stays text."""
    if isinstance(value, str):
        return "\"{}\" = '{}'".format(field, value.replace("\\", "\\\\").replace("'", "''"))
    return f'"{field}" = {value}'


def vector_style(
    look: Symbol | Sequence[Rule], label: str | None = None, label_colour: str = "#202020"
) -> str:
    """Return a style of one symbol or of rules, later ones on top. ``label`` is a QGIS expression."""
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Labeling", labelsEnabled=str(int(bool(label)))
    )
    if isinstance(look, Symbol):
        renderer, symbols = SubElement(root, "renderer-v2", type="singleSymbol"), [look]
    else:
        renderer, symbols = (
            SubElement(root, "renderer-v2", type="RuleRenderer"),
            [rule.symbol for rule in look],
        )
        rules = SubElement(renderer, "rules", key="root")
        for index, rule in enumerate(look):
            SubElement(
                rules, "rule", key=f"rule{index}", symbol=str(index), label=rule.label, filter=rule.expression
            )
    holder = SubElement(renderer, "symbols")
    for index, symbol in enumerate(symbols):
        _add_symbol(holder, symbol, index)
    if label:
        _add_labels(root, label, label_colour, symbols[0].kind if symbols else "marker")
    return _document(root)


def raster_style(
    stops: Sequence[tuple[float, str, str]],
    *,
    classes: bool = False,
    band: int = 1,
    opacity: float = 0.8,
    unit: str = "",
) -> str:
    """Return a colour ramp through (value, colour, label). With ``classes``, each value is a class's top."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    finite = [value for value, _, _ in stops if value != float("inf")]
    limits = {"classificationMin": f"{finite[0]}", "classificationMax": f"{finite[-1]}"}
    renderer = SubElement(
        SubElement(root, "pipe"),
        "rasterrenderer",
        limits,
        type="singlebandpseudocolor",
        band=str(band),
        opacity=f"{opacity}",
    )
    shader = SubElement(
        SubElement(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="DISCRETE" if classes else "INTERPOLATED",
        clip="0",
        minimumValue=f"{finite[0]}",
        maximumValue=f"{finite[-1]}",
    )
    for value, colour, label in stops:
        alpha = _rgba(colour).rpartition(",")[2]
        SubElement(shader, "item", value=f"{value}", color=colour[:7], alpha=alpha, label=label)
    SubElement(shader, "rampLegendSettings", useContinuousLegend="0", suffix=unit)
    return _document(root)


def _rgba(colour: str) -> str:
    return ",".join(str(channel) for channel in bytes.fromhex(colour[1:].ljust(8, "f")))


def _add_symbol(holder: Element, symbol: Symbol, index: int) -> None:
    element = SubElement(holder, "symbol", type=symbol.kind, name=str(index), alpha="1", clip_to_extent="1")
    for settings in symbol.layers:
        layer = SubElement(
            element, "layer", {"class": _LAYER_CLASSES[symbol.kind], "enabled": "1", "pass": str(index)}
        )
        options = SubElement(layer, "Option", type="Map")
        for name, value in settings.items():
            SubElement(options, "Option", type="QString", name=name, value=value)


def _add_labels(root: Element, expression: str, colour: str, kind: str) -> None:
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    # No family is on every system, so QGIS takes its own.
    font = {"fontSize": "9", "fontWeight": _DEMIBOLD, "textColor": _rgba(colour)}
    text = SubElement(settings, "text-style", font, fieldName=expression, isExpression="1", allowHtml="0")
    SubElement(
        text,
        "text-buffer",
        bufferDraw="1",
        bufferSize="0.8",
        bufferColor="255,255,255,255",
        bufferOpacity="0.9",
    )
    SubElement(settings, "text-format")
    placement = {"marker": "6", "line": "2", "fill": "4"}[kind]  # cartographic, along the line, inside
    SubElement(
        settings,
        "placement",
        placement=placement,
        dist="0.6",
        offsetType="1",
        placementFlags="10",
        priority="6",
    )
    SubElement(settings, "rendering", drawLabels="1", obstacle=str(int(kind == "marker")))


def _document(root: Element) -> str:
    return "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n" + tostring(root, encoding="unicode")
