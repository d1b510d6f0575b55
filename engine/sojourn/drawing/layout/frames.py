"""Boxes round the states of a group or of a shared clock."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

from sojourn.drawing.figure import Arrow, Box, Figure, Frame, hull
from sojourn.drawing.layout.board import Board
from sojourn.drawing.layout.labels import CLASH, Spot, place

_PADDING = 9.0


def split(frames: Sequence[Frame], places: Sequence[complex], gaps: set[int]) -> list[Frame]:
    """The frames in as many parts as it takes to enclose no outsider, the smallest first."""

    def box(members: Sequence[int]) -> Box:
        return Box.around([Box.at(places[i]) for i in members]).grown(0.3)

    parts: list[Frame] = []
    for frame in frames:
        barred = [box([i]) for i in range(len(places)) if i not in {*frame.members, *gaps}]
        barred += [box(part.members) for part in parts if part.outline == frame.outline]
        sets: list[list[int]] = [frame.members]
        if any(map(box(frame.members).meets, barred)):
            sets = []
            for member in sorted(frame.members, key=lambda i: (places[i].imag, places[i].real)):
                fits = (s for s in sets if not any(map(box([*s, member]).meets, barred)))
                if (home := next(fits, None)) is None:
                    sets.append([member])
                else:
                    home.append(member)
        parts += [Frame(dataclasses.replace(frame.caption), s, frame.outline) for s in sets]
    return sorted(parts, key=lambda part: len(part.members))


def holds(frame: Frame, arrow: Arrow) -> bool:
    """Whether an arrow's label belongs inside. That of a track stands by the state it leaves."""
    return arrow.tail in frame.members and (arrow.head in frame.members or arrow.is_track)


def enclose(figure: Figure, board: Board) -> float:
    """Size each frame to its states and their arrows, and caption it. Returns the cost."""
    cost = 0.0
    for count, frame in enumerate(figure.frames):
        members = set(frame.members)
        inside = [figure.nodes[i] for i in frame.members]
        outside = [n.box for i, n in enumerate(figure.nodes) if i not in members and n.outline]
        boxes = [node.box for node in inside] + [n.caption.box for n in inside if n.caption]
        boxes += [inner.box for inner in figure.frames[:count] if set(inner.members) <= members]
        boxes += [Box.at(node.entry[0]).grown(-3) for node in inside if node.entry]
        box = Box.around(boxes)
        for arrow in figure.arrows:
            if holds(frame, arrow):
                drawn = [*map(Box.at, hull(arrow.curve))] if arrow.head in members else []
                drawn += [arrow.label.box] if arrow.label else []
                wider = Box.around([box, *drawn])
                if not any(map(wider.grown(_PADDING + 4).meets, outside)):
                    box = wider
        overlapping = [
            f for f in figure.frames[:count] if set() < members & set(f.members) < set(f.members)
        ]
        box = box.grown(_PADDING + 5 * bool(overlapping))
        spare = max(0.0, frame.caption.size.real + 16 - box.size.real) / 2
        box = box._replace(left=box.left - spare, right=box.right + spare)
        cost += place(board, frame.caption, _caption_spots(box, frame.caption.size))
        caption = frame.caption.box.grown(3)
        frame.box = box._replace(
            top=min(box.top, caption.top), bottom=max(box.bottom, caption.bottom)
        )
        board.add_border(frame.box)
        cost += CLASH * sum(map(frame.box.grown(8).meets, outside))
    for one, other in itertools.combinations(figure.frames, 2):
        cost += CLASH * (
            one.box.grown(5).meets(other.box) and not {*one.members} & {*other.members}
        )
    return cost


def _caption_spots(box: Box, size: complex) -> Iterator[Spot]:
    first, last = box.left + 8 + size.real / 2, box.right - 8 - size.real / 2
    rows = box.top + 6 - size.imag / 2, box.bottom - 6 + size.imag / 2
    shares = {0.0: 0.0, 1.0: 0.2, 0.5: 0.6, 0.25: 0.6, 0.75: 0.6}
    for (row, y), (share, price) in itertools.product(enumerate(rows), shares.items()):
        yield price + 0.3 * row, complex(first + share * (last - first), y), False
