"""Where the states go, in columns and rows: by the user's pins, or by the graph's structure."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx

from sojourn.drawing.figure import Figure, Node
from sojourn.drawing.layout.curves import length, turn
from sojourn.drawing.layout.grid import on_grid
from sojourn.drawing.layout.seeds import layers, wear_chain

_LARGEST_CIRCLE = 10


class Placement(NamedTuple):
    places: list[complex]
    #: "row", "ring", "star", "grid", "layers", or "free" where pinned states do not line up.
    shape: str
    #: What it costs the reader, beside the one that suits the graph best.
    price: float = 0.0
    #: The graph has no known structure, so these places come from a search.
    is_searched: bool = False

    @property
    def is_round(self) -> bool:
        """Whether its proportions must be kept, as it has no columns and rows to move apart."""
        return self.shape in ("ring", "star", "free")


def moves_of(figure: Figure) -> tuple[nx.DiGraph, int]:
    """The graph of its arrows, without loops, and the state to start from."""
    moves = nx.DiGraph()
    moves.add_nodes_from(range(len(figure.nodes)))
    moves.add_edges_from((a.tail, a.head) for a in figure.arrows if a.tail != a.head)
    return moves, next((i for i, node in enumerate(figure.nodes) if node.initial), 0)


def place_states(figure: Figure, layout: str) -> Placement:
    nodes = figure.nodes
    if len(nodes) == 1:
        return _row([0])
    moves, start = moves_of(figure)
    links = moves.to_undirected()
    if layout in ("row", "ring"):
        order = _path(links, nodes, start) or list(nx.dfs_preorder_nodes(moves, start))
        order += [i for i in moves if i not in order]
        return _row(order) if layout == "row" else _circle(order)
    pins = _pins(nodes)
    if len(pins) == len(nodes):
        places = [pins[i] for i in moves]
        rows, columns = {p.imag for p in places}, {p.real for p in places}
        lined_up = len(rows) * len(columns) <= 4 * len(places) + 8
        return Placement(places, "row" if len(rows) == 1 else "grid" if lined_up else "free")
    free = not pins and all(node.rank is None for node in nodes)
    if layout == "auto" and free and (found := _by_structure(figure, moves, links, start)):
        return found
    if layout == "auto" and free and (worn := wear_chain(moves, nodes, start)):
        return Placement(worn, "grid")
    found_places, shape, is_searched = on_grid(figure, moves, start, pins)
    return Placement(found_places, shape, is_searched=is_searched and free)


def _pins(nodes: Sequence[Node]) -> dict[int, complex]:
    """The pinned places, scaled so that the nearest two are a step apart and no gap is vast."""
    pins = {i: node.pos for i, node in enumerate(nodes) if node.pos is not None}
    if len(pins) < len(nodes) and all(abs(p.real) + abs(p.imag) < 30 for p in pins.values()):
        closest = 1.0  # The free states need the columns that were left empty for them.
    else:
        spans = (a - b for a, b in itertools.combinations(set(pins.values()), 2))
        closest = min((max(abs(span.real), abs(span.imag)) for span in spans), default=1.0)

    def squeezed(values: set[float]) -> dict[float, float]:
        ordered = sorted(values)
        steps = (min(4.0, (b - a) / closest) for a, b in itertools.pairwise(ordered))
        first = ordered[0] if ordered and closest == 1 and abs(ordered[0]) < 30 else 0.0
        return dict(zip(ordered, itertools.accumulate(steps, initial=first), strict=False))

    x, y = squeezed({p.real for p in pins.values()}), squeezed({p.imag for p in pins.values()})
    placed: dict[int, complex] = {}
    for i, pin in pins.items():
        place = complex(round(x[pin.real], 4), round(y[pin.imag], 4))
        while place in placed.values():
            place += 1j
        placed[i] = place
    return placed


def _by_structure(
    figure: Figure, moves: nx.DiGraph, links: nx.Graph, start: int
) -> Placement | None:
    nodes, size = figure.nodes, len(figure.nodes)
    if order := _path(links, nodes, start):
        return _row(order)
    if not nx.is_connected(links):
        return None
    two_way = moves.number_of_edges() - links.number_of_edges()
    if all(degree == 2 for _, degree in links.degree):
        order = list(nx.dfs_preorder_nodes(links, start))
        if not moves.has_edge(order[0], order[1]):
            order[1:] = order[:0:-1]
        if size > 2 and two_way == size - 1 and (spine := _spine(moves, start)):
            return _row(spine)
        if not figure.frames:
            return _circle(order) if size <= _LARGEST_CIRCLE else _racetrack(order)
    if figure.frames and not (_spine(moves, start) and two_way >= size - 1):
        return None
    hubs = [i for i, degree in links.degree if degree >= max(4, size - 3)]
    if size > 3 and links.number_of_edges() == size - 1 == max(dict(links.degree).values()):
        return _star(max(links, key=links.degree), size)
    spine = _spine(moves, start)
    if spine and size > 4 and not _tangled(spine, moves):
        return _row(spine)
    if 0 < len(hubs) <= 2 and size - len(hubs) >= 4:
        rest = links.subgraph(set(links) - set(hubs))
        if order := _path(rest, nodes, start):
            return _fan(order, hubs, start)
    if not spine and all(links.has_edge(i, i + 1) for i in range(size - 1)):
        in_order = list(range(size))
        if 2 * two_way >= size > 3 and not _tangled(in_order, moves) and not nx.is_bipartite(links):
            return _row(in_order)
    if size > 4 and nx.density(links) > 0.75:
        return _circle(list(range(size)))
    return None


def _path(links: nx.Graph, nodes: Sequence[Node], start: int) -> list[int] | None:
    """The states of a chain in order, from the end that is up or else is the start."""
    ends = sorted(i for i, degree in links.degree if degree < 2)
    if not ends or any(degree > 2 for _, degree in links.degree) or not nx.is_connected(links):
        return None
    order: list[int] = list(nx.dfs_preorder_nodes(links, ends[0]))
    first, *_, last = sorted(
        2 * [i for i in order if nodes[i].outline] or 2 * order, key=order.index
    )
    if nodes[first].up != nodes[last].up:
        rightwards = nodes[first].up
    elif nodes[start].initial and start in (first, last):
        rightwards = start == first
    else:  # As declared, but a start that was declared first has its first arrow to the right.
        rightwards = (first < last) != (start == 0 and nodes[start].initial)
    return order if rightwards else order[::-1]


def _spine(moves: nx.DiGraph, start: int) -> list[int] | None:
    """The states in order, if each is one step farther from the start than the one before."""
    found = layers(moves, start)
    order = [layer[0] for layer in found]
    chained = len(found) == len(moves) and nx.is_path(moves, order)
    return order if chained else None


def _tangled(order: list[int], moves: nx.DiGraph) -> bool:
    """Whether, in a row, many arrows that skip states would cross on their side of it."""
    place = {state: i for i, state in enumerate(order)}
    arcs = [(place[u], place[v]) for u, v in moves.edges if abs(place[u] - place[v]) > 1]
    sides = (sorted(a for a in arcs if a[0] < a[1]), sorted(a[::-1] for a in arcs if a[0] > a[1]))
    pairs = (pair for side in sides for pair in itertools.combinations(side, 2))
    return sum(a < c < b < d and max(b - a, d - c) > 2 for (a, b), (c, d) in pairs) > 0


def _placement(places: dict[int, complex], shape: str) -> Placement:
    return Placement([places[i] for i in range(len(places))], shape)


def _row(order: list[int]) -> Placement:
    return _placement({state: complex(i) for i, state in enumerate(order)}, "row")


def _round(order: list[int], least_radius: float) -> dict[int, complex]:
    """Clockwise from the left, a step apart."""
    step = 360 / len(order)
    radius = max(least_radius, 1 / (length(turn(step) - 1) or 1))
    return {state: radius * turn(180 - i * step) for i, state in enumerate(order)}


def _circle(order: list[int]) -> Placement:
    return _placement(_round(order, 0), "ring")


def _star(hub: int, size: int) -> Placement:
    leaves = [i for i in range(size) if i != hub]
    places = _round([hub, *leaves], 1.25)  # The hub's own turn leaves room for an arrow into it.
    return _placement(places | {hub: 0j}, "star")


def _racetrack(order: list[int]) -> Placement:
    width = math.ceil(len(order) / 2)
    places = [complex(i) if i < width else complex(2 * width - 1 - i, 1) for i in range(len(order))]
    return _placement(dict(zip(order, places, strict=True)), "grid")


def _fan(order: list[int], hubs: list[int], start: int) -> Placement:
    """A row, with the states that most of it leads to below and above its middle."""
    middle, depth = (len(order) - 1) / 2, 1 + len(order) / 8
    depth *= -1 if hubs[0] == start else 1
    places = {state: complex(i) for i, state in enumerate(order)}
    places |= {hub: complex(middle, side * depth) for hub, side in zip(hubs, (1, -1), strict=False)}
    return _placement(places, "grid")
