"""A figure as DOT. Every place is given, so Graphviz (its ``nop2`` layout) only has to draw."""

from __future__ import annotations

import html
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import graphviz

from sojourn.drawing.figure import (
    HEAD_LENGTH,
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
    hull,
)
from sojourn.drawing.formats.markup import tagged
from sojourn.drawing.formats.rendering import rendered
from sojourn.drawing.formats.svg import svg
from sojourn.drawing.text import FONT
from sojourn.writing import write_whole

_HEADS = {"filled": "normal", "hollow": "empty", "barbed": "vee"}


class Diagram(graphviz.Digraph):  # type: ignore[misc]
    """A ``graphviz.Digraph`` whose ``pipe``, ``render`` and display need no Graphviz installed."""

    def __init__(self, *arguments: Any, figure: Figure | None = None, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._figure = figure
        if figure is not None:
            _Writer(figure, self).write()
        self._as_drawn = self.source

    def pipe(
        self, format: str | None = None, *_: Any, encoding: str | None = None, **__: Any
    ) -> Any:
        """The diagram in a format of Graphviz's: bytes, or text if an ``encoding`` is given."""
        ending = (format or self.format).lower()
        if ending == "svg" and self._figure is not None and self.source == self._as_drawn:
            data = svg(self._figure).encode()
        else:
            data = rendered(self.source, ending)
        return data if encoding is None else data.decode(encoding)

    def _render(
        self, _engine: str, format: str, filepath: str, *, outfile: Any = None, **_: Any
    ) -> str:
        """The step of ``render`` that would run the ``dot`` program."""
        if outfile is not None:
            format = Path(outfile).suffix.removeprefix(".") or format
        return os.fspath(write_whole(outfile or f"{filepath}.{format}", self.pipe(format)))


def _literal(text: str) -> str:
    """Graphviz expands backslashes and entities, in tooltips and in labels alike."""
    return html.escape(text, quote=False).replace("\\", "\\\\")


def _markup(label: Label | None) -> str:
    if label is None or not label.lines:
        return ""
    lines = [(line, tagged(line.spans, _literal)) for line in label.lines]
    if len(lines) == 1 and not label.backed and not label.flush_left:
        return f"<{lines[0][1]}>"
    cell = f' align="left" width="{round(label.size.real)}"' if label.flush_left else ""
    rows = "".join(
        f'<tr><td{cell}><font point-size="{line.size:g}">{text}</font></td></tr>'
        for line, text in lines
    )
    back = ' bgcolor="white"' * label.backed
    return f'<<table border="0" cellspacing="0" cellpadding="0"{back}>{rows}</table>>'


def _text(label: Label) -> dict[str, str]:
    size = label.lines[0].size if label.lines else 10
    return {"label": _markup(label), "fontsize": f"{size:g}", "fontcolor": label.colour}


def _paint(outline: Outline, rounded: bool) -> dict[str, str]:
    filled = outline.fill != "none"
    styles = {"filled": filled, "rounded": rounded, "dashed": outline.dashed}
    styles["dotted"] = outline.dotted
    paint = {"color": outline.stroke, "penwidth": f"{outline.width:g}"}
    paint["style"] = ",".join(style for style, used in styles.items() if used)
    return paint | ({"fillcolor": outline.fill} if filled else {})


class _Writer:
    def __init__(self, figure: Figure, dot: graphviz.Digraph) -> None:
        self.figure, self.dot = figure, dot

    def point(self, point: complex, between: str = ",") -> str:
        box = self.figure.box
        return decimal(point.real - box.left) + between + decimal(box.bottom - point.imag)

    def corners(self, box: Box) -> str:
        return (
            f"{self.point(complex(box.left, box.bottom))},{self.point(complex(box.right, box.top))}"
        )

    def write(self) -> None:
        figure, dot = self.figure, self.dot
        dot.graph_attr.update(
            layout="nop2", notranslate="true", bb=self.corners(figure.box), fontname=FONT
        )
        # Left to itself, Graphviz would make room for the curves' control points too.
        size = figure.box.size * figure.scale
        view = decimal(size.real), decimal(size.imag), f"{figure.scale:g}"
        dot.graph_attr["viewport"] = ",".join([*view, self.point(figure.box.centre)])
        dot.graph_attr.update(margin="0", outputorder="edgesfirst")
        dot.node_attr.update(fontname=FONT, fixedsize="shape", margin="0")
        dot.edge_attr.update(fontname=FONT)
        # The marks of initial states and the legend's arrows are no transitions, and so no edges.
        marks = [entry_arrow(node) for node in figure.nodes + figure.key_nodes if node.entry]
        drawn = [*map(self.background, marks + figure.key_arrows)]
        # Nor has Graphviz the shapes of gates.
        if drawn := drawn + [self.contour(node) for node in figure.nodes if node.contour]:
            dot.graph_attr["_background"] = " \\\n".join(drawn)  # No line may be very long.
        for node in figure.nodes + figure.key_nodes:
            self.node(node)
        framed: set[int] = set()
        for count, frame in enumerate(reversed(figure.frames)):
            style = _paint(frame.outline, rounded=True) | _text(frame.caption)
            if "fillcolor" in style:  # See-through, as it is painted over the background.
                style["fillcolor"] = "#4050600c"
            place = {"bb": self.corners(frame.box), "lp": self.point(frame.caption.centre)}
            cluster = graphviz.Digraph(f"cluster_{count}", graph_attr=style | place)
            for member in sorted(set(frame.members) - framed):
                cluster.node(figure.nodes[member].key)
            framed |= set(frame.members)
            dot.subgraph(cluster)
        for arrow in figure.arrows:
            self.edge(arrow)
        for count, text in enumerate(figure.texts):
            dot.node(f"_text{count}", shape="plain", pos=self.point(text.centre), **_text(text))

    def node(self, node: Node) -> None:
        outline, style = node.outline, {"shape": "none"}
        size = node.size - (2 + 2j) * RING_GAP * bool(outline and outline.double)
        if outline is not None and not node.contour:
            is_rounded = not node.circle and node.corner > 0
            style = {"shape": "circle" if node.circle else "box"} | _paint(outline, is_rounded)
            style |= {"peripheries": "2"} if outline.double else {}
        if node.caption:
            caption = "<br/>".join(tagged(line.spans, _literal) for line in node.caption.lines)
            font = f'point-size="{node.caption.lines[0].size:g}" color="{node.caption.colour}"'
            style |= {
                "xlabel": f"<<font {font}>{caption}</font>>",
                "xlp": self.point(node.caption.centre),
            }
        self.dot.node(
            node.key,
            pos=self.point(node.centre),
            width=f"{size.real / 72:.3f}",
            height=f"{size.imag / 72:.3f}",
            tooltip=_literal(node.tooltip) or None,
            **_text(node.label),
            **style,
        )

    def edge(self, arrow: Arrow) -> None:
        pen, nodes = arrow.pen, self.figure.nodes
        style = {"color": pen.colour, "penwidth": f"{pen.width:g}"}
        style |= {"style": "dashed"} if pen.dashed else {}
        points = " ".join(map(self.point, arrow.curve))
        if arrow.tip is not None:
            points = f"e,{self.point(arrow.tip)} {points}"
            style |= {"arrowhead": _HEADS[pen.head], "arrowsize": decimal(HEAD_LENGTH / 11)}
        else:
            style["dir"] = "none"
        if arrow.label:
            style |= _text(arrow.label) | {"lp": self.point(arrow.label.centre)}
        ends = nodes[arrow.tail].key, nodes[arrow.head].key
        self.dot.edge(*ends, pos=points, tooltip=_literal(arrow.tooltip), **style)

    def shape(self, operation: str, points: Iterable[complex]) -> str:
        """In the drawing language of Graphviz's xdot format."""
        listed = [self.point(point, " ") for point in points]
        return f"{operation} {len(listed)} {' '.join(listed)}"

    def contour(self, node: Node) -> str:
        assert node.outline is not None
        colours = _word("c", node.outline.stroke), _word("C", node.outline.fill)
        return " ".join([*colours, self.shape("P", hull([node.centre + x for x in node.contour]))])

    def background(self, arrow: Arrow) -> str:
        assert arrow.tip is not None
        pen = arrow.pen
        return " ".join(
            [
                _word("c", pen.colour),
                _word("C", pen.colour),
                *(self.shape("P", stroke) for stroke in _strokes(arrow)),
                _word("C", "#ffffff" if pen.head == "hollow" else pen.colour),
                self.shape("P", arrowhead(arrow.curve[-1], arrow.tip, pen.head == "barbed")),
            ]
        )


def _word(operation: str, text: str) -> str:
    return f"{operation} {len(text)} -{text}"


def _strokes(arrow: Arrow) -> list[list[complex]]:
    """A straight arrow's line as thin rectangles, as a background knows no line styles."""
    assert arrow.tip is not None
    start, span = arrow.curve[0], arrow.curve[-1] - arrow.curve[0]
    side = (
        (arrow.tip - arrow.curve[-1]) * 0.5j * max(0, arrow.pen.width - 1) / arrow.pen.head_length
    )
    reach = 1.2 if arrow.pen.head == "barbed" else 1.0
    stretches = [(0.0, 0.24), (0.38, 0.62), (0.76, 1.0)] if arrow.pen.dashed else [(0.0, reach)]
    ends = ((start + span * first, start + span * last) for first, last in stretches)
    return [[a + side, b + side, b - side, a - side] for a, b in ends]
