"""What a diagram consists of. The layout fills in the places, and each format writes them out.

Lengths are points. A point of the plane is a complex number, with y running down the page.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from sojourn.drawing.text import Line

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
    #: "filled", "hollow" or "barbed".
    head: str = "filled"

    @property
    def head_length(self) -> float:
        return HEAD_LENGTH + max(0.0, 1.6 * (self.width - 1.1))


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


@dataclass(eq=False)
class Frame:
    """A box round the states of a group, or dashed, round those of a shared clock."""

    caption: Label
    members: list[int]
    outline: Outline
    box: Box = Box(0, 0, 0, 0)  # noqa: RUF009


@dataclass
class Figure:
    name: str
    nodes: list[Node]
    arrows: list[Arrow]
    frames: list[Frame]
    title: Label | None = None
    #: What was left out.
    note: Label | None = None
    #: The legend: sample states, sample arrows with no states at their ends, and their texts.
    key_nodes: list[Node] = field(default_factory=list)
    key_arrows: list[Arrow] = field(default_factory=list)
    key_texts: list[Label] = field(default_factory=list)
    box: Box = Box(0, 0, 0, 0)  # noqa: RUF009

    @property
    def texts(self) -> list[Label]:
        """The labels that belong to no state, arrow or frame."""
        return [text for text in (self.title, self.note, *self.key_texts) if text]

    def extent(self) -> Box:
        """The box that holds all that has been placed."""
        nodes, arrows = self.nodes + self.key_nodes, self.arrows + self.key_arrows
        labels = [*(node.caption for node in nodes), *(arrow.label for arrow in arrows)]
        points = [point for arrow in arrows for point in hull(arrow.curve)]
        points += [node.entry[0] for node in nodes if node.entry]
        return Box.around(
            [part.box for part in nodes]
            + [frame.box for frame in self.frames]
            + [label.box for label in labels + self.texts if label]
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
