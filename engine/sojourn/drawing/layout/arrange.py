"""Lay a figure out in one placement and at one pitch: its states, arrows, labels and frames."""

from __future__ import annotations

from collections.abc import Sequence

from sojourn.drawing.figure import Arrow, Box, Figure
from sojourn.drawing.layout import frames, labels
from sojourn.drawing.layout.board import Board
from sojourn.drawing.layout.placement import Placement
from sojourn.drawing.layout.routing import Router


def _outer_side(point: complex, area: Box, placement: Placement) -> complex:
    """Labels go above and to the right, all alike, but outside along the rim of the figure."""
    if placement.is_round:
        return point - area.centre + (1 - 2j)
    on_left, at_foot = point.real == area.left, area.top < point.imag == area.bottom
    return complex(-1 if on_left else 1, 3 if at_foot else -3)


def arranged(unplaced: Figure, placement: Placement, pitch: complex) -> tuple[Figure, float]:
    """A copy in which everything has its place, and the price of its cramped spots."""
    figure = unplaced.copy()
    gaps = {i for i, node in enumerate(figure.nodes) if node.outline is None}
    figure.frames = frames.split(figure.frames, placement.places, gaps)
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
    return figure, flaws + label([arrow for arrow in labelled if not framed(arrow)])
