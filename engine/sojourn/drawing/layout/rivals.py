"""Other places for the same states: turned, folded, with no crossing, or as Graphviz has them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from sojourn.drawing.figure import Figure
from sojourn.drawing.formats.rendering import positions
from sojourn.drawing.layout.grid import uncrossed
from sojourn.drawing.layout.placement import Placement, moves_of


def turned_and_folded(placement: Placement, arrows: int) -> Iterator[Placement]:
    places, price = placement.places, placement.price
    if placement.shape == "ring" and len(places) > max(3, arrows / 3):
        yield _ring_in_columns(placement)
    if len(places) == 1 or placement.shape in ("ring", "star"):
        return
    upright = [complex(place.imag, place.real) for place in places]
    yield placement._replace(places=upright, price=price + 2.5)
    if placement.shape == "row":
        order = sorted(range(len(places)), key=lambda i: places[i].real)
        widths = (-(-len(places) // rows) for rows in range(2, 9))
        for count, width in enumerate(dict.fromkeys(x for x in widths if x > 1)):
            steps = (divmod(order.index(i), width) for i in range(len(places)))
            folded = [complex(width - 1 - x if y % 2 else x, y) for y, x in steps]
            yield Placement(folded, "grid", price + 3.5 + 2 * count)


def _ring_in_columns(ring: Placement) -> Placement:
    """Down one column and up the other. A ring begins on the left, and runs clockwise."""
    upper = sorted((p.real, i) for i, p in enumerate(ring.places) if p.imag <= 1e-6)
    lower = sorted((-p.real, i) for i, p in enumerate(ring.places) if p.imag > 1e-6)
    size = len(ring.places)
    order, height = [i for _, i in upper + lower], -(-size // 2)
    steps = (order.index(i) for i in range(size))
    places = [k * 1j if k < height else complex(1, 2 * height - 1 - k) for k in steps]
    return Placement(places, "grid", ring.price + 4)


def without_crossings(figure: Figure) -> list[Placement]:
    if (places := uncrossed(figure, *moves_of(figure))) is None:
        return []
    found = Placement(places, "grid")
    return [found, *turned_and_folded(found, len(figure.arrows))]


def by_graphviz(figure: Figure, programs: Iterable[str]) -> list[Placement]:
    """Only the places are taken, in whole quarters of a step."""
    links = moves_of(figure)[0].edges
    states = sorted(range(len(figure.nodes)), key=lambda i: not figure.nodes[i].initial)
    source = "digraph { rankdir=LR nodesep=0.5 ranksep=0.5 overlap=scale"
    source += ' node [label="" shape=box width=0.5 height=0.5] '
    source += " ".join([*map(str, states), *(f"{u} -> {v}" for u, v in links), "}"])
    found = []
    for program in programs:
        at = positions(source, program)
        places = [at[str(i)].conjugate() for i in range(len(states))]
        spans = (a - b for a, b in itertools.combinations(places, 2))
        step = min((max(abs(x.real), abs(x.imag)) for x in spans), default=1.0) or 1.0
        places = [complex(round(4 * x.real / step), round(4 * x.imag / step)) / 4 for x in places]
        found.append(Placement(places, "layers" if program == "dot" else "free", 2.0))
        if program == "dot":
            found.append(Placement([complex(x.imag, x.real) for x in places], "layers", 2.5))
    return found
