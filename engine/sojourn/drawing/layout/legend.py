"""What stands above and below the drawing: the title, the note on what is left out, the legend."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

from sojourn.drawing.figure import Box, Entry, Figure, Label, Node, Outline, Pen, straight_arrow
from sojourn.drawing.text import Line
from sojourn.drawing.wrapping import wrapped

_SAMPLE, _GUTTER = 40.0, 22.0
#: A legend is at least so wide, and one that would be higher than this takes the page's width.
_NARROWEST, _HIGH = 400.0, 130.0
_WIDEST = 760.0


def add_texts(figure: Figure, box: Box, room: float) -> None:
    """Around a drawing that fills this ``box``, and within a width of ``room``."""
    usual, widest = (
        min(room, max(box.size.real, _NARROWEST)),
        min(room, max(box.size.real, _WIDEST)),
    )
    middle, top = (box.left + box.right) / 2, box.bottom + 12
    for label in filter(None, (figure.title, figure.note)):
        label.lines = wrapped(label.lines, usual / label.lines[0].size, slack=1)
    if figure.title:
        figure.title.centre = complex(middle, box.top - 14 - figure.title.size.imag / 2)
    if figure.note:
        figure.note.centre = complex(middle, top + figure.note.size.imag / 2)
        top += figure.note.size.imag + 6
    for width in dict.fromkeys([usual, widest]):
        figure.key_nodes, figure.key_arrows, figure.key_texts, foot = [], [], [], 0.0
        for block in filter(None, figure.key):
            foot += 7 + _add_block(figure, block, foot, width)
        if foot <= _HIGH:
            break
    if figure.key_texts:
        used = max(text.box.right for text in figure.key_texts)
        shift = complex(min(box.left, middle - used / 2), top + 6)
        for label in [*figure.key_texts, *(node.label for node in figure.key_nodes)]:
            label.centre += shift
        for node in figure.key_nodes:
            node.entry = node.entry and (node.entry[0] + shift, node.entry[1] + shift)
        for arrow in figure.key_arrows:
            arrow.move(shift)


def height_of_texts(figure: Figure, width: float, room: float) -> float:
    """What they would add to a drawing of this width. The figure stays as it is."""
    texts = replace(figure, nodes=[], arrows=[], frames=[]).copy()
    add_texts(texts, Box(0, 0, width, 0), room)
    return Box.around([Box(0, 0, 0, 0), *(text.box for text in texts.texts)]).size.imag


def _add_block(figure: Figure, block: Sequence[Entry], top: float, width: float) -> float:
    """Its entries in as many columns as fit. Returns its height."""
    indent, size = _SAMPLE * any(entry.sample for entry in block), figure.key_size
    lines = (wrapped([Line(x.text, size)], (width - indent) / size, slack=1) for x in block)
    texts = [Label(each, figure.ink, flush_left=True) for each in lines]
    step = indent + max(text.size.real for text in texts) + _GUTTER
    rows = -(-len(texts) // max(1, int((width + _GUTTER) // step)))
    heights = [max(21.0 * bool(indent), text.size.imag + 2.5) for text in texts]
    foot = 0.0
    for column, first in enumerate(range(0, len(texts), rows)):
        ends = itertools.accumulate(heights[first : first + rows])
        for k, end in enumerate(ends, first):
            left = complex(column * step, top + end - heights[k] / 2)
            texts[k].centre, foot = left + indent + texts[k].size.real / 2, max(foot, end)
            figure.key_texts.append(texts[k])
            _add_sample(figure, block[k].sample, left, texts[k])
    return foot


def _add_sample(figure: Figure, sample: Outline | Pen | None, left: complex, text: Label) -> None:
    if isinstance(sample, Pen):
        figure.key_arrows.append(straight_arrow(sample, left, left + _SAMPLE - 8))
    elif sample is not None:
        centre = left + _SAMPLE - 17
        node = Node(
            f"_key{len(figure.key_nodes)}", Label((), text.colour, centre), sample, 18 + 18j
        )
        if str(text.lines[0]) == "initial":
            node.entry = left, centre - 10
        figure.key_nodes.append(node)
