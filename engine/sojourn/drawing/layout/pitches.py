"""How far apart the columns and the rows of a placement stand."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from sojourn.drawing.figure import Box, Figure
from sojourn.drawing.layout.curves import length
from sojourn.drawing.layout.placement import Placement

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
#: Between two states there is at least room for the shortest arrow.
_SHORTEST = 24.0


class Pitches:
    def __init__(self, figure: Figure, placement: Placement) -> None:
        self.figure, self.placement = figure, placement
        self.easy = _closest_pitch(figure, placement)
        self.steps = Box.around([Box.at(place) for place in placement.places]).size
        sizes = [node.size for node in figure.nodes]
        #: By how much the drawing is larger than the span of its states' centres. A guess at first.
        self.rim = complex(max(x.real for x in sizes) + 26, max(x.imag for x in sizes) + 26)

    def size(self, pitch: complex) -> complex:
        return complex(self.steps.real * pitch.real, self.steps.imag * pitch.imag) + self.rim

    def within(self, room: complex) -> Iterator[tuple[float, complex]]:
        """Those that keep the states apart and the drawing within the room, each with its price."""
        left, count = room - self.rim, len(self.figure.arrows)
        if min(left.real, left.imag) < 0:
            return
        widest = left.real / self.steps.real / self.easy.real if self.steps.real else 9
        highest = left.imag / self.steps.imag / self.easy.imag if self.steps.imag else 9
        seen = set()
        # A large figure has time for few tries, and so starts where its labels have room.
        is_large = count > 60 and any(arrow.label for arrow in self.figure.arrows)
        for across, down in _SPREADS[6::3] if is_large else _SPREADS:
            if self.placement.is_round:
                across = down = (across + down) / 2
            x, y = min(across, widest), min(down, highest)
            if self.placement.is_round:
                x, y = min(x, 1.25 * y), min(y, 1.25 * x)
            pitch = complex(int(self.easy.real * x), int(self.easy.imag * y))
            if pitch not in seen and (min(x, y) >= 1 or self._keeps_apart(pitch)):
                squeezed = max(0.0, 1 - x) + max(0.0, 1 - y)
                yield 3 * max(x, 1) * max(y, 1) + squeezed * (6 + count / 4), pitch
            seen.add(pitch)

    def _keeps_apart(self, pitch: complex) -> bool:
        placed = zip(self.figure.nodes, self.placement.places, strict=True)
        for (one, here), (other, there) in itertools.combinations(placed, 2):
            x, y = abs((here - there).real) * pitch.real, abs((here - there).imag) * pitch.imag
            least = (one.size + other.size) / 2 + complex(_SHORTEST, _SHORTEST)
            if x < least.real and y < least.imag and not one.circle:
                return False
            if one.circle and length(complex(x, y)) < least.real:
                return False
        return True


def _closest_pitch(figure: Figure, placement: Placement) -> complex:
    """The distances between columns and rows at which neighbours have room for an arrow."""
    nodes, places = figure.nodes, placement.places
    across = max(node.size.real for node in nodes) + 36
    down = max(node.size.imag for node in nodes) + 50
    round_shape = placement.is_round
    upright = (a for a in figure.arrows if places[a.head].real == places[a.tail].real)
    down += max([0, *(a.label.size.imag - 30 for a in upright if a.label)])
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
    is_column = len({place.real for place in places}) == 1
    return complex(across, down if is_column else max(down, min(0.55 * across, down + 40)))
