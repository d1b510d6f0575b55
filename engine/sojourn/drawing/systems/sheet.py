"""Several drawings on one page, and the pieces that they are made of."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sojourn.drawing.figure import Arrow, Box, Figure, Frame, Label, Node, Outline, Pen
from sojourn.drawing.formulas import number
from sojourn.drawing.layout.legend import add_texts, height_of_texts
from sojourn.drawing.page import Page
from sojourn.drawing.text import Line, Spans, name_spans, plain, printable
from sojourn.drawing.themes import ARROW_SIZE, Theme
from sojourn.drawing.wrapping import wrapped

_BETWEEN = 20.0
#: The height that is kept free for a note on what is left out, and the width of an endless page.
_NOTE, _ENDLESS = 62.0, 2400.0


def blank() -> Figure:
    return Figure("", [], [], [])


def straight(points: Sequence[complex]) -> list[complex]:
    """A line through the points, as a curve."""
    runs = (pair for pair in itertools.pairwise(points) if pair[0] != pair[1])
    return [points[0], *(a + (b - a) * k / 3 for a, b in runs for k in (1, 2, 3))]


@dataclass
class Sheet:
    """Its ``figure`` has the title and the legend from the start, and takes in the drawings."""

    figure: Figure
    page: Page
    theme: Theme
    #: Of a solved system: the unavailability of each component, and its own.
    downs: Mapping[Hashable, float] = field(default_factory=dict)
    down: float | None = None
    notes: list[Spans] = field(default_factory=list)
    _taken: list[Box] = field(default_factory=list)

    @property
    def room(self) -> complex:
        if self.page.is_endless:
            return complex(_ENDLESS, 4 * _ENDLESS)
        room = self.page.room(ARROW_SIZE)
        return room - 1j * (height_of_texts(self.figure, 0, room.real) + _NOTE)

    @property
    def note(self) -> Label | None:
        lines = tuple(Line(spans, ARROW_SIZE) for spans in self.notes)
        return Label(lines, self.theme.muted) if lines else None

    def add(self, drawing: Figure) -> bool:
        """At the first free place from the top, if there is any."""
        own, room = drawing.extent(), self.room
        lefts = [0.0, *(box.right + _BETWEEN for box in self._taken)]
        tops = [0.0, *(box.bottom + _BETWEEN for box in self._taken)]
        for top, left in itertools.product(sorted(set(tops)), sorted(set(lefts))):
            box = Box(left, top, left + own.size.real, top + own.size.imag)
            is_inside = box.right <= room.real and box.bottom <= room.imag
            if is_inside and not any(map(box.grown(_BETWEEN - 0.1).meets, self._taken)):
                self._taken.append(box)
                self.figure.absorb(drawing, box.centre - own.centre)
                return True
        return False

    def finished(self) -> bool:
        """Add the texts, and say whether all is within the page."""
        self.figure.note = self.note
        box = self.figure.extent(texts=False)
        add_texts(self.figure, box, self.page.room(ARROW_SIZE).real)
        return self.page.take(self.figure)

    def label(self, texts: Iterable[Spans], ems: float = 8.0) -> Label:
        lines = wrapped((Line(spans, ARROW_SIZE) for spans in texts if spans), ems)
        return Label(lines, self.theme.ink)

    def box(self, text: str, value: float | None = None, status: str = "up") -> Node:
        figures = () if value is None else plain("U = ") + number(value, 3)
        label = self.label([name_spans(text), figures])
        size = complex(max(56, round(label.size.real + 14)), round(label.size.imag + 10))
        outline = self.theme.outline(status)
        outline = Outline(outline.fill, outline.stroke, outline.width)
        return Node("", label, outline, size, circle=False, tooltip=printable(text), corner=0)

    def symbol(self, text: str, tooltip: str, size: complex, curve: Iterable[complex] = ()) -> Node:
        """A circle, unless a curve is given."""
        label = self.label([plain(text)] if text else [])
        outline = Outline("#ffffff" if size.real > 6 else self.theme.ink, self.theme.ink, 1.1)
        return Node("", label, outline, size, tooltip=tooltip, contour=tuple(curve))

    def enclose(self, figure: Figure, box: Box, caption: Label, indent: float, gap: float) -> None:
        """Frame a whole figure, with the caption above the left end of its box."""
        caption.centre = complex(box.left + indent, box.top + 4) + caption.size.conjugate() / 2
        outline = replace(self.theme.frame(clock=False), fill="none")
        box = Box.around([box, caption.box.grown(gap)])
        figure.frames.append(Frame(caption, list(range(len(figure.nodes))), outline, box))

    def wire(self, figure: Figure, tail: int, head: int, *points: complex) -> None:
        ends = " → ".join(figure.nodes[end].tooltip for end in (tail, head))
        pen = Pen(self.theme.ink, head="none")
        figure.arrows.append(Arrow(tail, head, pen, tooltip=ends, curve=straight(points)))
