"""A figure as SVG. Graphviz's own sets subscripts at full size, and places text by local fonts."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape

from sojourn.drawing.figure import (
    CORNER,
    RING_GAP,
    Arrow,
    Box,
    Figure,
    Label,
    Node,
    Outline,
    arrowhead,
    decimal,
    entry_arrow,
)
from sojourn.drawing.text import FONT, SCRIPT_SIZE, SUBSCRIPT, SUPERSCRIPT, Line, merged

_DROP = {0: 0.0, SUBSCRIPT: 0.22, SUPERSCRIPT: -0.38}


def svg(figure: Figure) -> str:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{svg_element(figure)}'


def svg_element(figure: Figure) -> str:
    box = figure.box
    width, height = decimal(box.size.real * figure.scale), decimal(box.size.imag * figure.scale)
    view = " ".join(map(decimal, (box.left, box.top, box.size.real, box.size.imag)))
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}pt" height="{height}pt" '
        f'viewBox="{view}" role="img" '
        f'font-family="{FONT}" text-anchor="middle">',
        f"<title>{escape(figure.name or 'State diagram')}</title>",
        f'<rect {_sides(box)} fill="#ffffff"/>',
    ]
    for frame in reversed(figure.frames):
        border = f'<rect {_sides(frame.box)} rx="{CORNER:g}" {_paint(frame.outline)}/>'
        parts.append(_group("cluster", "", [border, *_text(frame.caption)]))
    # An arrow whose label hides a line comes last, so that no other line is drawn over the label.
    for arrow in sorted(figure.arrows, key=lambda arrow: bool(arrow.label and arrow.label.backed)):
        parts.append(_group("edge", arrow.tooltip, [*_arrow(arrow), *_text(arrow.label)]))
    for node in figure.nodes:
        shapes = [*_outline(node), *_text(node.label), *_text(node.caption)]
        parts.append(_group("node", node.tooltip, shapes))
    entries = [entry_arrow(node) for node in figure.nodes + figure.key_nodes if node.entry]
    parts += [_group("initial", "", _arrow(arrow)) for arrow in entries]
    key = [shape for node in figure.key_nodes for shape in _outline(node)]
    key += [shape for arrow in figure.key_arrows for shape in _arrow(arrow)]
    if key := key + [line for text in figure.texts for line in _text(text)]:
        parts.append(_group("notes", "", key))
    return "\n".join([*parts, "</svg>\n"])


def _group(kind: str, tooltip: str, parts: Iterable[str]) -> str:
    title = f"<title>{escape(tooltip, quote=False)}</title>" if tooltip else ""
    return "\n".join([f'<g class="{kind}">{title}', *parts, "</g>"])


def _sides(box: Box) -> str:
    x, y, width, height = map(decimal, (box.left, box.top, box.size.real, box.size.imag))
    return f'x="{x}" y="{y}" width="{width}" height="{height}"'


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{decimal(point.real)},{decimal(point.imag)}" for point in points)


def _stroke(colour: str, width: float, dashed: bool = False) -> str:
    dashes = f' stroke-dasharray="{4 + width:g},{2 + width:g}"' if dashed else ""
    return f'stroke="{colour}" stroke-width="{width:g}"{dashes}'


def _paint(outline: Outline) -> str:
    dots = ' stroke-dasharray="1.5,2"' * outline.dotted
    return f'fill="{outline.fill}" {_stroke(outline.stroke, outline.width, outline.dashed)}{dots}'


def _outline(node: Node) -> Iterator[str]:
    if node.outline is None:
        return
    for inset in (0, RING_GAP) if node.outline.double else (0,):
        box, paint = node.box.grown(-inset), _paint(node.outline)
        if node.contour:
            start, *rest = (node.centre + point for point in node.contour)
            yield f'<path d="M{_points([start])}C{_points(rest)}Z" {paint}/>'
        elif node.circle:
            x, y, r = map(decimal, (node.centre.real, node.centre.imag, box.size.real / 2))
            yield f'<ellipse cx="{x}" cy="{y}" rx="{r}" ry="{r}" {paint}/>'
        else:
            yield f'<rect {_sides(box)} rx="{max(0, node.corner - inset):g}" {paint}/>'


def _arrow(arrow: Arrow) -> Iterator[str]:
    pen, (start, *rest) = arrow.pen, arrow.curve
    stroke = _stroke(pen.colour, pen.width, pen.dashed)
    if arrow.tip is not None and pen.head == "barbed":  # The line goes on into the notch.
        rest[-1] += (arrow.tip - rest[-1]) * 0.4
    yield f'<path d="M{_points([start])}C{_points(rest)}" fill="none" {stroke}/>'
    if arrow.tip is not None:
        corners = _points(arrowhead(arrow.curve[-1], arrow.tip, pen.head == "barbed"))
        fill, width = ("#ffffff", 1.2) if pen.head == "hollow" else (pen.colour, 0.5)
        paint = f'fill="{fill}" {_stroke(pen.colour, width)} stroke-linejoin="round"'
        yield f'<polygon points="{corners}" {paint}/>'


def _text(label: Label | None) -> Iterator[str]:
    if label is None:
        return
    if label.backed:
        yield f'<rect {_sides(label.box)} rx="3" fill="#ffffff"/>'
    anchor = ' text-anchor="start"' if label.flush_left else ""
    for line, at in label.rows():
        place = f'x="{decimal(at.real)}" y="{decimal(at.imag + 0.34 * line.size)}"{anchor}'
        style = f'font-size="{line.size:g}" fill="{label.colour}" xml:space="preserve"'
        yield f"<text {place} {style}>{''.join(_spans(line))}</text>"


def _spans(line: Line) -> Iterator[str]:
    level = 0
    for span in merged(line.spans):
        style = ' font-style="italic"' * span.italic
        if span.level:
            style += f' font-size="{decimal(line.size * SCRIPT_SIZE)}"'
        if span.level != level:  # Not every viewer knows baseline-shift.
            style += f' dy="{decimal((_DROP[span.level] - _DROP[level]) * line.size)}"'
        level, text = span.level, escape(span.text, quote=False)
        yield f"<tspan{style}>{text}</tspan>" if style else text
