"""A figure as a Mermaid flowchart. Mermaid makes its own layout."""

from __future__ import annotations

import re

from sojourn.drawing.figure import Figure, Label, Node
from sojourn.drawing.formats.markup import tagged
from sojourn.drawing.text import Line

_BARE = "fill:none,stroke:none"


def mermaid(figure: Figure) -> str:
    lines = ["flowchart LR"]
    free = dict(enumerate(figure.nodes))
    # A state can stand in one subgraph only, so groups go before clocks.
    for count, frame in enumerate(sorted(figure.frames, key=lambda frame: frame.outline.dashed)):
        if members := [i for i in frame.members if i in free]:
            lines.append(f"    subgraph frame{count} [{_quoted(frame.caption)}]")
            lines += [f"        {_node(i, free.pop(i))}" for i in members]
            dashes = ",stroke-dasharray:5 3" * frame.outline.dashed
            lines += ["    end", f"    style frame{count} fill:none,stroke:#9a9a9a{dashes}"]
    lines += [f"    {_node(i, node)}" for i, node in free.items()]
    for arrow in figure.arrows:
        link = "-.->" if arrow.pen.dashed else "==>" if arrow.pen.head == "hollow" else "-->"
        link = "---" if arrow.pen.head == "none" else link
        text = f"|{_quoted(arrow.label)}|" if arrow.label else ""
        lines.append(f"    s{arrow.tail} {link}{text} s{arrow.head}")
    words = [[Line(x.text, 0) for x in block if not x.sample] for block in figure.key]
    blocks = (Label(tuple(block), figure.ink) for block in words if block)
    for count, text_label in enumerate(filter(None, (figure.title, figure.note, *blocks))):
        lines += [f"    note{count}[{_quoted(text_label)}]", f"    style note{count} {_BARE}"]
    lines += [f"    style s{i} {_style(node)}" for i, node in enumerate(figure.nodes)]
    for i, arrow in enumerate(figure.arrows):
        stroke = f"stroke:{arrow.pen.colour},stroke-width:{arrow.pen.width * 1.3:.1f}px"
        lines.append(f"    linkStyle {i} {stroke}")
    return "\n".join(lines) + "\n"


def _literal(text: str) -> str:
    """Signs as entity codes, so that none is read as syntax, Markdown, HTML or an icon."""
    return re.sub(
        r"[!-'*:-@\[-`{-~]|^[-+]|(?<=\d)[.)](?= )", lambda sign: f"#{ord(sign[0])};", text
    )


def _quoted(*labels: Label | None) -> str:
    lines = (tagged(line.spans, _literal) for label in labels if label for line in label.lines)
    return f'"{"<br/>".join(lines).strip() or "#32;"}"'


def _node(index: int, node: Node) -> str:
    depth = 1 if not node.circle else 3 if node.outline and node.outline.double else 2
    text = _quoted(node.label, node.caption)
    if node.contour:
        return f's{index}{{{{"{_literal(node.tooltip)}"}}}}'
    if not node.circle and not node.corner:
        return f"s{index}[{text}]"
    if not node.circle and node.outline and node.outline.double:
        return f"s{index}[[{text}]]"
    return f"s{index}{'(' * depth}{text}{')' * depth}"


def _style(node: Node) -> str:
    if (outline := node.outline) is None:
        return _BARE
    width = f"stroke-width:{3 if node.initial else 1}px"
    dashes = ",stroke-dasharray:5 3" * outline.dashed + ",stroke-dasharray:1 2" * outline.dotted
    return f"fill:{outline.fill},stroke:{outline.stroke},color:{node.label.colour},{width}{dashes}"
