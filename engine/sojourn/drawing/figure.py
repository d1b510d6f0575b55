"""What a diagram consists of. The layout fills in the places, and each format writes them out.

Lengths are points. A point of the plane is a complex number, with y running down the page.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sojourn.drawing.text import Line, Spans, merged, plain, unstyled

#: The gap between the two outlines of a state that is down, as Graphviz leaves it.
RING_GAP = 4.0
CORNER = 12.0
HEAD_LENGTH = 9.0


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def at(cls, centre: complex, size: complex = 0j) -> Box:
        low, high = centre - size / 2, centre + size / 2
        return cls(low.real, low.imag, high.real, high.imag)

    @classmethod
    def around(cls, boxes: list[Box]) -> Box:
        left, top, right, bottom = zip(*boxes, strict=True)
        return cls(min(left), min(top), max(right), max(bottom))

    @property
    def size(self) -> complex:
        return complex(self.right - self.left, self.bottom - self.top)

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    def grown(self, by: float) -> Box:
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def meets(self, other: Box) -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


@dataclass
class Label:
    lines: tuple[Line, ...]
    colour: str
    centre: complex = 0j
    #: It stands on its arrow, and hides the line behind it.
    backed: bool = False
    flush_left: bool = False

    @property
    def size(self) -> complex:
        width = max((line.width for line in self.lines), default=0.0)
        return complex(width, round(sum(line.height for line in self.lines), 2))

    @property
    def box(self) -> Box:
        return Box.at(self.centre, self.size)

    @property
    def text(self) -> Spans:
        """Its lines as one."""
        return merged([span for line in self.lines for span in plain(", ") + line.spans][1:])

    def rows(self) -> Iterator[tuple[Line, complex]]:
        """Each line with its anchor: its middle, or its left end if the label is flush left."""
        x, y = self.box.left if self.flush_left else self.centre.real, self.box.top
        for line in self.lines:
            yield line, complex(x, y + line.height / 2)
            y += line.height


@dataclass(frozen=True)
class Outline:
    fill: str
    stroke: str
    width: float = 1.2
    double: bool = False
    dashed: bool = False
    dotted: bool = False


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float = 1.1
    dashed: bool = False
    #: "filled", "hollow", "barbed" or "none".
    head: str = "filled"

    @property
    def head_length(self) -> float:
        return 0.0 if self.head == "none" else HEAD_LENGTH + max(0.0, 1.6 * (self.width - 1.1))


@dataclass(eq=False)
class Node:
    """A state, or with no outline the dots that stand for those left out."""

    key: str
    label: Label
    outline: Outline | None
    size: complex = 0j
    circle: bool = True
    tooltip: str = ""
    caption: Label | None = None
    state: Hashable = None
    up: bool = True
    initial: bool = False
    pos: complex | None = None
    rank: float | None = None
    #: The tail and the tip of the short arrow that marks an initial state.
    entry: tuple[complex, complex] | None = None
    #: Its probability, which a style writes under its name or in the legend.
    value: Spans = ()
    #: The radius of a box's corners.
    corner: float = CORNER
    #: The outline of a gate, as a closed curve about its centre, in place of a circle or a box.
    contour: tuple[complex, ...] = ()

    @property
    def centre(self) -> complex:
        return self.label.centre

    @property
    def box(self) -> Box:
        return Box.at(self.centre, self.size)


@dataclass(eq=False)
class Arrow:
    tail: int
    head: int
    pen: Pen
    label: Label | None = None
    tooltip: str = ""
    #: Cubic Bézier pieces: a first point, and then three points for each piece.
    curve: list[complex] = field(default_factory=list)
    #: The arrowhead runs from the curve's end to here. None if it merges into another arrow.
    tip: complex | None = None

    @property
    def is_track(self) -> bool:
        """Whether it runs in straight lines between the rows, and so is labelled by its start."""
        return len(self.curve) > 4

    def move(self, by: complex) -> None:
        self.curve = [point + by for point in self.curve]
        self.tip = None if self.tip is None else self.tip + by


@dataclass(eq=False)
class Frame:
    """A box round the states of a group, or dashed, round those of a shared clock."""

    caption: Label
    members: list[int]
    outline: Outline
    box: Box = Box(0, 0, 0, 0)  # noqa: RUF009


class Entry(NamedTuple):
    """A line of the legend."""

    text: Spans
    sample: Outline | Pen | None = None


@dataclass
class Figure:
    name: str
    nodes: list[Node]
    arrows: list[Arrow]
    frames: list[Frame]
    title: Label | None = None
    #: What was left out.
    note: Label | None = None
    ink: str = "#000000"
    #: Its states are to show numbers, whatever the style.
    is_numbered: bool = False
    #: The blocks of the legend, and the size of their text.
    key: list[list[Entry]] = field(default_factory=list)
    key_size: float = 0.0
    #: The legend as it is laid out: sample states, sample arrows and their texts.
    key_nodes: list[Node] = field(default_factory=list)
    key_arrows: list[Arrow] = field(default_factory=list)
    key_texts: list[Label] = field(default_factory=list)
    box: Box = Box(0, 0, 0, 0)  # noqa: RUF009

    #: From the lengths here to those on paper.
    scale: float = 1.0

    def copy(self) -> Figure:
        """Its parts can be moved on their own."""

        def own(label: Label | None) -> Label | None:
            return label and replace(label)

        return replace(
            self,
            nodes=[replace(x, label=replace(x.label), caption=own(x.caption)) for x in self.nodes],
            arrows=[replace(x, label=own(x.label)) for x in self.arrows],
            frames=[replace(x, caption=replace(x.caption)) for x in self.frames],
            title=own(self.title),
            note=own(self.note),
            key=list(self.key),
        )

    def labels(self) -> list[Label]:
        """Those of the states, arrows and frames."""
        found = [x for node in self.nodes for x in (node.label, node.caption)]
        found += [*(x.label for x in self.arrows), *(x.caption for x in self.frames)]
        return [label for label in found if label]

    def absorb(self, other: Figure, by: complex) -> range:
        """Take over the drawing of another figure, moved. Returns the places of its states here."""
        first = len(self.nodes)
        for label in other.labels():
            label.centre += by
        for node in other.nodes:
            node.key = f"_{len(self.nodes)}"
            node.entry = node.entry and (node.entry[0] + by, node.entry[1] + by)
            self.nodes.append(node)
        for arrow in other.arrows:
            arrow.move(by)
            self.arrows.append(replace(arrow, tail=arrow.tail + first, head=arrow.head + first))
        for frame in other.frames:
            box = Box.at(frame.box.centre + by, frame.box.size)
            self.frames.append(replace(frame, members=[i + first for i in frame.members], box=box))
        for text in other.texts:  # They are now part of the drawing.
            text.centre += by
            key, told = f"_{len(self.nodes)}", unstyled(text.text)
            self.nodes.append(Node(key, text, None, text.size, circle=False, tooltip=told))
        return range(first, len(self.nodes))

    @property
    def smallest_text(self) -> float:
        sizes = [line.size for label in self.labels() + self.texts for line in label.lines]
        return min(sizes + [self.key_size] * any(self.key), default=self.key_size)

    @property
    def texts(self) -> list[Label]:
        """The labels that belong to no state, arrow or frame."""
        return [text for text in (self.title, self.note, *self.key_texts) if text]

    def extent(self, texts: bool = True) -> Box:
        """The box that holds all that has been placed, if need be without the ``texts``."""
        nodes, arrows = self.nodes + self.key_nodes, self.arrows + self.key_arrows
        labels = [*(node.caption for node in nodes), *(arrow.label for arrow in arrows)]
        points = [point for arrow in arrows for point in hull(arrow.curve)]
        points += [node.entry[0] for node in nodes if node.entry]
        return Box.around(
            [part.box for part in nodes]
            + [frame.box for frame in self.frames]
            + [label.box for label in labels + self.texts * texts if label]
            + [Box.at(point) for point in points]
        )


def point_on(piece: list[complex], t: float) -> complex:
    a, b, c, d = piece
    s = 1 - t
    return s * s * (s * a + 3 * t * b) + t * t * (3 * s * c + t * d)


def pieces(curve: list[complex]) -> list[list[complex]]:
    return [curve[i : i + 4] for i in range(0, len(curve) - 1, 3)]


def hull(curve: list[complex]) -> list[complex]:
    """Enough points of a curve to tell how far it reaches."""
    return [point_on(piece, step / 8) for piece in pieces(curve) for step in range(9)]


def arrowhead(base: complex, tip: complex, barbed: bool = False) -> list[complex]:
    side = (tip - base) * 0.36j
    return [tip, base + side, *([base + (tip - base) * 0.4] if barbed else []), base - side]


def decimal(value: float) -> str:
    """A length as the formats write it."""
    return f"{round(value, 2) + 0.0:.2f}".rstrip("0").rstrip(".")


def straight_arrow(pen: Pen, start: complex, tip: complex) -> Arrow:
    """An arrow that joins no states."""
    span = tip - start
    step = span * (1 - pen.head_length / math.sqrt(span.real**2 + span.imag**2)) / 3
    return Arrow(-1, -1, pen, curve=[start + step * i for i in range(4)], tip=tip)


def entry_arrow(node: Node) -> Arrow:
    assert node.entry is not None
    return straight_arrow(Pen(node.label.colour, 1.4), *node.entry)
