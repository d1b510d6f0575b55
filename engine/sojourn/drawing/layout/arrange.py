"""Lay a figure out: place its states, and spread them until arrows and labels have room."""

from __future__ import annotations

from collections.abc import Sequence

from sojourn.drawing.figure import Arrow, Box, Figure
from sojourn.drawing.layout import frames, labels
from sojourn.drawing.layout.board import Board
from sojourn.drawing.layout.curves import length
from sojourn.drawing.layout.placement import Placement, place_states
from sojourn.drawing.layout.routing import Router

#: By how much columns and rows are moved apart, in the order of trying.
_SPREADS = (
    (1, 1),
    (1.2, 1),
    (1, 1.25),
    (1.2, 1.25),
    (1.5, 1.25),
    (1.2, 1.6),
    (1.5, 1.6),
    (1.9, 1.6),
    (1.9, 2.1),
    (2.5, 2.7),
)
#: Arrows times tries: it bounds the time that a large figure takes.
_BUDGET = 600


def arrange(figure: Figure, layout: str) -> None:
    placement = place_states(figure, layout)
    gaps = {i for i, node in enumerate(figure.nodes) if node.outline is None}
    figure.frames = frames.split(figure.frames, placement.places, gaps)
    closest = _closest_pitch(figure, placement)
    tries = max(1, min(len(_SPREADS), _BUDGET // max(1, len(figure.arrows))))
    spreads = _SPREADS[::-1][:: -(-len(_SPREADS) // tries)][::-1]
    if tries < 3 and not any(arrow.label for arrow in figure.arrows):
        spreads = _SPREADS[3:4]
    results: list[tuple[float, int, complex]] = []
    for across, down in spreads:
        if placement.is_round:
            across = down = (across + down) / 2
        pitch = complex(round(closest.real * across), round(closest.imag * down))
        flaws = _attempt(figure, placement, pitch)
        results.append((round(flaws + 3 * across * down, 3), len(results), pitch))
        if min(results)[0] < 3 * across * down + 0.8:
            break
    if min(results) != results[-1]:
        _attempt(figure, placement, min(results)[2])


def _closest_pitch(figure: Figure, placement: Placement) -> complex:
    """The distances between columns and rows at which neighbours have room for an arrow."""
    nodes, places = figure.nodes, placement.places
    across = max(node.size.real for node in nodes) + 36
    down = max(node.size.imag for node in nodes) + 50
    round_shape = placement.is_round
    for arrow in figure.arrows:
        span = places[arrow.head] - places[arrow.tail]
        if abs(span.real) < 0.4 or (abs(span.imag) > 0.3 and not round_shape):
            continue
        tail, head = nodes[arrow.tail], nodes[arrow.head]
        text = arrow.label.size.real if arrow.label and not round_shape else 0
        room = max(46, text + (6 if tail.circle else 18))
        steps = length(span) if round_shape else abs(span.real)
        across = max(across, ((tail.size.real + head.size.real) / 2 + room) / steps)
    across = max(across, 0.9 * down)
    ends = {(arrow.tail, arrow.head) for arrow in figure.arrows if arrow.label}
    if placement.shape != "row" and 3 * sum(u != v and (v, u) in ends for u, v in ends) > 2 * len(
        ends
    ):
        # Pairs of arrows have labels on both sides, so each mesh holds several.
        across, down = max(across + 40 * round_shape, down + 40), down + 16
    if placement.shape == "grid" and len(nodes) <= 4:  # Its few meshes are small triangles.
        across, down = across + 30, down + 20
    if placement.shape == "ring":  # Room for the chords.
        chords = {frozenset(pair) for pair in ends if pair[0] != pair[1]}
        across *= max(1, 0.6 + 0.4 * len(chords) / len(nodes))
    if placement.shape in (
        "grid",
        "layers",
    ):  # The labels of steep arrows stand between the columns.
        steep = (a for a in figure.arrows if abs((places[a.head] - places[a.tail]).imag) > 0.3)
        widths = sorted(arrow.label.size.real for arrow in steep if arrow.label) or [0]
        across = max(across, 1.1 * down, widths[len(widths) * 4 // 5] + 66)
    if round_shape:
        return complex(across, across if nodes[0].circle else max(down, 0.8 * across))
    return complex(across, max(down, 0.55 * across))


def _outer_side(point: complex, area: Box, placement: Placement) -> complex:
    """Labels go above and to the right, all alike, but outside along the rim of the figure."""
    if placement.is_round:
        return point - complex(area.left + area.right, area.top + area.bottom) / 2 + (1 - 2j)
    on_left, at_foot = point.real == area.left, area.top < point.imag == area.bottom
    return complex(-1 if on_left else 1, 3 if at_foot else -3)


def _attempt(figure: Figure, placement: Placement, pitch: complex) -> float:
    """Lay everything out at one pitch, and say how flawed the result is."""
    for node, place in zip(figure.nodes, placement.places, strict=True):
        node.label.centre = complex(
            round(place.real * pitch.real, 1), round(place.imag * pitch.imag, 1)
        )
    board = Board(figure.nodes)
    router = Router(figure, board, pitch, placement.shape)
    flaws = labels.CLASH * router.run()
    area = Box.around([Box.at(node.centre) for node in figure.nodes])

    def label(arrows: Sequence[Arrow]) -> float:
        def put(arrow: Arrow) -> float:
            assert arrow.label is not None
            halfway = (figure.nodes[arrow.tail].centre + figure.nodes[arrow.head].centre) / 2
            outer = _outer_side(halfway, area, placement)
            spots = labels.arrow_spots(arrow, arrow.label, outer, crowded=len(figure.arrows) > 18)
            return labels.place(board, arrow.label, spots, router.chosen[arrow].cells)

        # Short arrows offer the fewest places, so they choose first.
        ordered = sorted(arrows, key=lambda arrow: len(router.chosen[arrow].cells) // 8)
        costs = {arrow: put(arrow) for arrow in ordered}
        if any(cost >= labels.CLASH for cost in costs.values()):
            for arrow in ordered:
                assert arrow.label is not None
                labels.mark(board, arrow.label, -1)
                costs[arrow] = put(arrow)
        return sum(max(0.0, cost - 1.3) for cost in costs.values())

    def framed(arrow: Arrow) -> bool:
        return any(frames.holds(frame, arrow) for frame in figure.frames)

    labelled = [arrow for arrow in figure.arrows if arrow.label]
    flaws += label([arrow for arrow in labelled if framed(arrow)])
    for node in figure.nodes:
        if node.caption:
            cost = labels.place(board, node.caption, labels.caption_spots(node, node.caption))
            flaws += max(0.0, cost - 1.3)
    flaws += frames.enclose(figure, board)
    return flaws + label([arrow for arrow in labelled if not framed(arrow)])
