"""Ways to set a figure's text, from the roomiest to the most saving."""

from __future__ import annotations

import math
import string
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sojourn.drawing.figure import RING_GAP, Entry, Figure, Label, Node
from sojourn.drawing.text import Line, Spans, plain
from sojourn.drawing.themes import ARROW_SIZE, SMALL_SIZE, STATE_SIZE
from sojourn.drawing.wrapping import wrapped

_SMALLEST_CIRCLE, _WIDEST_IN_CIRCLE = 42.0, 40.0


class Style(NamedTuple):
    #: What it costs the reader, on the scale of a layout's flaws.
    price: float = 0.0
    #: All text has one size, so that the figure can shrink the furthest, and lines are short.
    compact: bool = False
    #: What moves to the legend: states' names, labels of over so many ems, all labels, and
    #: probabilities.
    numbers: bool = False
    letters: float = math.inf
    bare_arrows: bool = False
    listed_values: bool = False


ROOMY, COMPACT = Style(), Style(1.0, True)
STYLES = (
    ROOMY,
    COMPACT,
    Style(10.0, True, letters=11.5),
    Style(15.0, True, letters=6.5),
    Style(19.0, True, numbers=True),
    Style(27.0, True, numbers=True, letters=6.5),
    Style(45.0, True, bare_arrows=True),
    Style(55.0, True, numbers=True, bare_arrows=True),
)


def drafts(draft: Figure, styles: Iterable[Style]) -> list[tuple[Style, Figure]]:
    """The figure in each of the styles that changes anything."""
    if any(node.value for node in draft.nodes):
        styles = [*styles]
        styles += [x._replace(price=x.price + 9, listed_values=True) for x in styles]
    found: dict[object, tuple[Style, Figure]] = {}
    for style in styles:
        figure = styled(draft, style)
        found.setdefault((*(x.lines for x in figure.labels()), figure.key_size), (style, figure))
    return list(found.values())


def styled(draft: Figure, style: Style) -> Figure:
    """A copy of a figure whose lines are as yet whole, with them wrapped and its states sized."""
    figure = draft.copy()
    figure.key_size = ARROW_SIZE if style.compact else SMALL_SIZE
    states = [node for node in figure.nodes if node.outline]
    if draft.is_numbered or (style.numbers and not _are_short(states)):
        figure.key.append(list(_numbered(states)))
    if style.bare_arrows:
        figure.key.append(list(_bared(figure)))
    else:
        figure.key.append(list(_lettered(figure, style.letters)))
    if style.listed_values:
        figure.key.append(
            [Entry(plain("P(") + node.label.text + plain(") = ") + node.value) for node in states]
        )
    are_round = _are_short(states)
    for node in states:
        is_list = len(node.label.lines) > 1
        _set(node.label, style, (7.0 if style.compact else 8.4) + 4.5 * is_list)
        if node.value and not style.listed_values:
            node.label.lines += (Line(node.value, figure.key_size),)
        _set(node.caption, style, 12 if style.compact else 20)
    for arrow in figure.arrows:
        _set(arrow.label, style, 8.5 if style.compact else 16)
    for frame in figure.frames:
        _set(frame.caption, style, 16)
    _set(figure.note, style, math.inf)
    (_as_circles if are_round else _as_boxes)(states)
    return figure


def _set(label: Label | None, style: Style, ems: float) -> None:
    if label is not None:
        sizes = (Line(x.spans, ARROW_SIZE if style.compact else x.size) for x in label.lines)
        label.lines = wrapped(sizes, ems)


def _are_short(states: Sequence[Node]) -> bool:
    names = [node.label for node in states]
    return all(len(name.lines) <= 1 and name.size.real <= _WIDEST_IN_CIRCLE for name in names)


def _numbered(states: Sequence[Node]) -> Iterator[Entry]:
    for count, node in enumerate(states, 1):
        yield Entry(plain(f"{count}: ") + node.label.text)
        node.label.lines = (Line(plain(count), STATE_SIZE),)


def _lettered(figure: Figure, ems: float) -> Iterator[Entry]:
    marks: dict[Spans, Spans] = {}
    for label in (arrow.label for arrow in figure.arrows if arrow.label):
        if Line(label.text, 1).width > ems:
            if label.text not in marks:
                times, place = divmod(len(marks), 26)
                marks[label.text] = plain(f"({string.ascii_lowercase[place] * (times + 1)})")
                yield Entry(marks[label.text] + plain(" ") + label.text)
            label.lines = (Line(marks[label.text], ARROW_SIZE),)


def _bared(figure: Figure) -> Iterator[Entry]:
    for arrow in figure.arrows:
        if arrow.label:
            tail, head = (figure.nodes[end].label.text for end in (arrow.tail, arrow.head))
            yield Entry(tail + plain(" → ") + head + plain(": ") + arrow.label.text)
            arrow.label = None


def _ring(states: Sequence[Node]) -> float:
    return RING_GAP * any(node.outline and node.outline.double for node in states)


def _as_circles(states: Sequence[Node]) -> None:
    reach = [
        math.sqrt(line.width**2 / 4 + (abs((at - node.centre).imag) + line.size / 3) ** 2)
        for node in states
        for line, at in node.label.rows()
    ]
    diameter = max(_SMALLEST_CIRCLE, math.ceil(2 * (max(reach, default=0) + _ring(states)) + 4))
    for node in states:
        node.size = complex(diameter, diameter)


def _as_boxes(states: Sequence[Node]) -> None:
    """Of one size, where the names allow."""
    sizes = [node.label.size + complex(16, 10) + (2 + 2j) * _ring(states) for node in states]
    widths, heights = sorted(x.real for x in sizes), sorted(x.imag for x in sizes)
    width = max(48, *(each for each in widths if each <= 1.4 * widths[len(widths) // 2]))
    height = max(36, *(each for each in heights if each <= 1.4 * heights[len(heights) // 2]))
    for node, size in zip(states, sizes, strict=True):
        node.circle = False
        node.size = complex(math.ceil(max(size.real, width)), math.ceil(max(size.imag, height)))
