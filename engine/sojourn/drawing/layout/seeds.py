"""First guesses at a place on the grid for each state, which the search then improves."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import networkx as nx
import numpy as np

from sojourn.drawing.figure import Node
from sojourn.drawing.layout.curves import turn

_STEPS = (1, 1j, -1j, -1)


def layers(graph: nx.Graph, start: int) -> list[list[int]]:
    """The states by their number of steps from ``start``. Those it never reaches come last."""
    found: list[list[int]] = []
    left = dict.fromkeys([start, *graph])
    while left:
        for layer in nx.bfs_layers(graph.subgraph(left).copy(), next(iter(left))):
            found.append(sorted(layer))
            for state in layer:
                del left[state]
    return found


def layered(links: nx.Graph, columns: list[list[int]]) -> list[complex]:
    """The given columns, each centred and ordered by where its states' neighbours stand."""
    columns = [list(column) for column in columns]
    row = {s: i - (len(c) - 1) / 2 for c in columns for i, s in enumerate(c)}
    for column in [*columns[1:], *columns[::-1]] * 3:
        others = {s: [row[n] for n in links[s] if n not in column] or [row[s]] for s in column}
        column.sort(key=lambda state: sum(others[state]) / len(others[state]))
        row |= {state: i - (len(column) - 1) / 2 for i, state in enumerate(column)}
    places = {s: complex(x, row[s]) for x, column in enumerate(columns) for s in column}
    return [places[i] for i in range(len(places))]


def orbits(links: nx.Graph, columns: list[list[int]]) -> list[complex]:
    """The columns as rings round the first, with each state near the inner ones it is linked to."""
    row = {state: i for i, state in enumerate(_kin_together(links, columns))}
    places, angles, radius = [0j] * len(links), {columns[0][0]: 180.0}, 0.0
    for count, column in enumerate(columns[1:]):
        radius = max(radius + 1.4, (len(column) + 1) / 6)
        step = 360 / (len(column) + 1) if count == 0 else 60 / radius
        inner = {s: [angles[n] for n in links[s] if n in angles] or [180.0] for s in column}
        wanted = {state: sum(each) / len(each) for state, each in inner.items()}
        angle = 0.0
        for done, state in enumerate(
            sorted(column, key=lambda s: (round(wanted[s], 3), row.get(s, s)))
        ):
            latest = 360 - (len(column) - done) * step
            angles[state] = angle = max(angle + step, min(wanted[state], latest) * (count > 0))
            places[state] = radius * turn(180 - angle)
    return places


def _kin_together(links: nx.Graph, columns: list[list[int]]) -> list[int]:
    """The first ring, in an order that keeps states which lead to the same state side by side."""
    order = list(columns[1])
    outer = columns[2] if len(columns) > 2 else []
    families = [[n for n in links[state] if n in order] for state in outer]

    def spread(trial: list[int]) -> int:
        places = ([trial.index(state) for state in family] for family in families)
        return sum((max(each) - min(each)) ** 2 for each in places)

    for state in 2 * order if len(order) <= 40 else ():
        rest = [each for each in order if each != state]
        order = min(
            [order, *([*rest[:i], state, *rest[i:]] for i in range(len(order)))], key=spread
        )
    return order


def by_names(nodes: Sequence[Node]) -> list[complex] | None:
    """States such as ("worn", 3) or "worn 3": a row for each kind and a column for each number."""
    pairs: dict[int, tuple[Any, int]] = {}
    for i, node in enumerate(nodes):
        state = node.state
        if isinstance(state, str) and (match := re.fullmatch(r"(.*?)(\d{1,6})\W*", state[:99])):
            state = match[1], int(match[2])
        if isinstance(state, tuple) and len(state) == 2:
            for kind, index in (state, state[::-1]):
                if isinstance(index, int):
                    pairs.setdefault(i, (kind, index))
    kinds = list(dict.fromkeys(kind for kind, _ in pairs.values()))
    if all(isinstance(kind, int) for kind in kinds):
        kinds.sort()
    indices = sorted({index for _, index in pairs.values()})
    if len(pairs) < max(4, len(nodes) - 3) or len(kinds) * len(indices) > 2.2 * len(pairs):
        return None
    places = {
        i: complex(indices.index(index), kinds.index(kind)) for i, (kind, index) in pairs.items()
    }
    others = itertools.count()
    found = [places[i] if i in places else complex(-1, next(others)) for i in range(len(nodes))]
    return found if len(set(found)) == len(found) else None


def wear_chain(moves: nx.DiGraph, nodes: Sequence[Node], start: int) -> list[complex] | None:
    """A row from the start to a failure, with each grade's own few states of upkeep below it."""
    found: list[tuple[tuple[int, ...], list[complex]]] = []
    for end, row in nx.single_source_shortest_path(moves, start).items():
        if nodes[end].up or len(row) < 4:
            continue
        places = {state: complex(column) for column, state in enumerate(row)}
        rest, shared = moves.subgraph(set(moves) - set(row)), list[int]()
        for upkeep in sorted(map(sorted, nx.weakly_connected_components(rest))):
            entries = [(u, v) for u, v in moves.in_edges(upkeep) if u in row]
            below = places[entries[0][0]] + 1j if entries else None
            if below is None or len({u for u, _ in entries}) > 1 or below in places.values():
                shared += upkeep
                continue
            order = dict.fromkeys([*nx.bfs_tree(rest, entries[0][1]), *upkeep])
            places |= {state: below + (k * 1j - 0.5) * bool(k) for k, state in enumerate(order)}
        kept_up = [place.real for place in places.values() if place.imag == 1]
        grades = sum(column < len(row) - 1 for column in kept_up)
        is_shallow = max(place.imag for place in places.values()) <= 3
        if grades >= max(2, len(row) // 2) and len(shared) <= 1 and is_shallow:
            places |= dict.fromkeys(shared, complex(len(row) // 2, -1))
            if any(place.imag > 1 for place in places.values()):  # Room for the returns to pass.
                places = {i: place + 0.5j * (place.imag > 0) for i, place in places.items()}
            found.append(
                ((grades, -len(row), -len(kept_up)), [places[i] for i in range(len(nodes))])
            )
    return max(found, key=lambda each: each[0])[1] if found else None


def lattice(links: nx.Graph, start: int) -> list[complex] | None:
    """Places at which every link is one step long, if a short search finds any."""
    if not nx.is_connected(links) or not nx.is_bipartite(links):
        return None
    if max(degree for _, degree in links.degree) > len(_STEPS):
        return None
    order = [start]
    while len(order) < len(links):
        placed = set(order)
        fringe = dict.fromkeys(n for state in order for n in links[state] if n not in placed)
        order.append(max(fringe, key=lambda state: len(placed & links[state].keys())))
    places: dict[int, complex] = {start: 0j}
    tries = itertools.count()

    def extend() -> bool:
        if len(places) == len(order):
            return True
        state = order[len(places)]
        anchors = [places[n] for n in links[state] if n in places]
        for place in (anchors[0] + step for step in _STEPS):
            free = place not in places.values() and all(place - a in _STEPS for a in anchors)
            if free and next(tries) < 1500:
                places[state] = place
                if extend():
                    return True
                del places[state]
        return False

    return [places[i] for i in range(len(order))] if extend() else None


def planar(links: nx.Graph) -> Iterator[list[complex]]:
    """Layouts on a grid with no crossing, if there are any, each with another face outside."""
    for first in links if nx.is_planar(links) else ():
        turned = nx.Graph()
        turned.add_nodes_from([first, *links])
        turned.add_edges_from(links.edges)
        at = nx.combinatorial_embedding_to_pos(nx.check_planarity(turned)[1])
        yield [complex(*at[i]) for i in range(len(links))]


def by_distance(
    links: nx.Graph, frames: Sequence[Sequence[int]], random: np.random.RandomState
) -> Iterator[list[complex]]:
    """Layouts whose distances follow the graph's (stress majorization), turned to fit the grid."""
    related = nx.Graph()
    related.add_nodes_from(links)
    for members in frames:  # A frame's states are drawn together, as if they were linked.
        related.add_edges_from(itertools.combinations(members, 2), weight=1.5)
    related.add_edges_from(links.edges, weight=1)
    distance = nx.floyd_warshall_numpy(related)
    distance = np.minimum(distance, distance[np.isfinite(distance)].max() + 1)
    weight = (distance > 0) / np.maximum(distance * distance, 1)
    tails, heads = np.array(list(links.edges) or [(0, 0)]).T
    for count in itertools.count():
        points = random.randint(0, 1000, (2, len(links))) / 250
        for _ in range(40):
            spans = points[:, :, None] - points[:, None, :]
            apart = np.sqrt(spans[0] * spans[0] + spans[1] * spans[1]) + 1e-6
            pull = weight * (points[:, None, :] + spans * (distance / apart))
            points = (pull.sum(axis=2) / np.maximum(weight.sum(axis=1), 1e-9)).round(5)
        x, y = points - points[:, :1]
        ways = map(turn, range(0, 90, 6))
        turned = [np.array([x * t.real - y * t.imag, x * t.imag + y * t.real]) for t in ways]
        slant = [round(np.abs(p[:, tails] - p[:, heads]).min(axis=0).sum(), 4) for p in turned]
        scaled = turned[int(np.argmin(slant))] * (1.1, 1.5, 2)[count % 3]
        yield [complex(*point) for point in scaled.T.tolist()]
