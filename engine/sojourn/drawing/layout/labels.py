"""Put each label where it covers nothing and can belong to nothing else."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sojourn.arrays import Ints
from sojourn.drawing.figure import Arrow, Box, Label, Node, pieces, point_on
from sojourn.drawing.layout.board import Board
from sojourn.drawing.layout.curves import length, turn, unit

#: The cost of a label that covers something. All lesser flaws together cost less.
CLASH = 10.0
_GAP = 3.5
_ALONG = (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18, 0.82)

#: A price, a centre, and whether the label stands on its own line.
Spot = tuple[float, complex, bool]


def place(board: Board, label: Label, spots: Iterable[Spot], own: Ints | None = None) -> float:
    """Move a label to the best of the ``spots``, mark it on the board, and return its cost."""
    size, best = label.size, None
    # The text is lower than its line, and so may come nearer to things above and below.
    ink = complex(size.real + 2, size.imag - 3)
    for price, centre, backed in sorted(spots, key=lambda spot: round(spot[0], 3)):
        if best is not None and best[0] <= price:
            break
        box = Box.at(centre, ink)
        covered = board.covered(board.solid, box.grown(1))
        if not backed:
            covered += board.covered(board.lines, box)
        if own is not None:
            board.lines.ravel()[own] -= 1
        if backed:
            covered += board.covered(board.lines, box)
        near, around = (board.covered(board.lines, box.grown(by)) for by in (7, 11))
        strangers = around + near * (1 if backed or own is None else 3)
        if own is not None:
            board.lines.ravel()[own] += 1
        cost = (
            price + min(6, strangers * board.cell / 16) + (CLASH + covered / 20 if covered else 0)
        )
        cost += 2.5 * bool(board.covered(board.borders, box.grown(1)))
        cost += 0.4 * bool(board.covered(board.solid, box.grown(4)))
        if best is None or round(cost, 3) < best[0]:
            best = round(cost, 3), centre, backed
    assert best is not None
    cost, label.centre, label.backed = best
    mark(board, label)
    return cost


def mark(board: Board, label: Label, times: int = 1) -> None:
    board.solid[board.window(label.box)] += times


def _beside(point: complex, outwards: complex, size: complex) -> complex:
    """The centre of a label that touches ``point`` with its side or its corner."""
    x, y = (max(-1, min(1, 4 * part)) for part in (outwards.real, outwards.imag))
    return point + outwards * _GAP + complex(x * (size.real / 2 + 1), y * (size.imag / 2 - 0.5))


def arrow_spots(arrow: Arrow, label: Label, outer: complex, crowded: bool) -> Iterator[Spot]:
    """Best is halfway: outside the bend, or for a straight arrow on the ``outer`` side.

    In a crowded figure a label more readily stands on its line, where it can belong to no other.
    """
    piece, size = pieces(arrow.curve)[0], label.size
    chord = piece[3] - piece[0]
    across = unit(chord) * 1j
    bulge = across * (across.conjugate() * (point_on(piece, 0.5) - piece[0])).real
    if arrow.tail == arrow.head:
        bulge = point_on(piece, 0.5) - (piece[0] + piece[3]) / 2
    bent = length(bulge) > 1.5
    # The curve stops short of the arrowhead, so the arrow's middle lies beyond the curve's.
    shift = 0.0 if arrow.is_track or arrow.tail == arrow.head else 4 / (length(chord) + 30)
    for share in _ALONG:
        t, price = share + shift, 4 * abs(share - 0.5)
        point = point_on(piece, t)
        normal = unit(point_on(piece, t + 0.01) - point_on(piece, t - 0.01)) * 1j
        for outwards in (normal, -normal):
            wrong_side = (outwards.conjugate() * (bulge if bent else outer)).real < 0
            yield (
                price + wrong_side * (1.2 if bent else 0.15),
                _beside(point, outwards, size),
                False,
            )
        if length(chord) > 30 + abs(normal.imag) * size.real + abs(normal.real) * size.imag:
            yield price + (1.7 if crowded else 3.2), point, True


def caption_spots(node: Node, label: Label) -> Iterator[Spot]:
    for order, degrees in enumerate((270, 90, 0, 180, 315, 225, 45, 135)):
        way = turn(degrees)
        reach = (
            way
            if node.circle
            else complex(round(way.real), round(way.imag)) * (1 - 0.1 * (order > 3))
        )
        edge = complex(reach.real * node.size.real, reach.imag * node.size.imag) / 2
        yield order / 10, _beside(node.centre + edge + way * 3, way, label.size), False
