"""Places on a grid for a graph that is no chain, ring or star."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np

from sojourn.arrays import Bools, Ints
from sojourn.drawing.figure import Figure
from sojourn.drawing.layout import seeds
from sojourn.drawing.layout.annealing import Annealing

#: A search takes time in proportion to links × links × layouts × rounds. This bounds it.
_EFFORT = 120_000


def on_grid(
    figure: Figure, moves: nx.DiGraph, start: int, pins: Mapping[int, complex]
) -> tuple[list[complex], str, bool]:
    """The places, the name of their shape, and whether they come from a search."""
    links, ranks = moves.to_undirected(), _ranks(figure, pins)
    columns = seeds.layers(moves, start)
    depth, up = _depths(columns), np.array([node.up for node in figure.nodes])
    free = not pins and not ranks
    if free and not figure.frames:
        if nx.is_tree(links):
            return _tree(links, start), "layers", False
        if (named := seeds.by_names(figure.nodes)) and _is_tidy(named, links):
            return named, "grid", False
        if exact := seeds.lattice(links, start):
            return _oriented(exact, depth, up), "grid", False
        if _is_graded(moves, columns):
            tallest = max(map(len, columns))
            if len(columns[0]) == 1 and len(columns[1]) > 7:
                return seeds.orbits(links, columns), "free", False
            across, down = 1 + tallest / 5, 1.25 if tallest < 7 else 0.9
            places = seeds.layered(links, columns)
            return [complex(p.real * across, p.imag * down) for p in places], "layers", False

    frames = [frame.members for frame in figure.frames]
    search = Annealing(links, depth, frames, pins, ranks)
    runs = _EFFORT // max(len(links), links.number_of_edges()) ** 2
    layouts = max(2, min(12, runs // 3))
    guesses = [seeds.layered(links, columns)]
    guesses += itertools.islice(seeds.by_distance(links, frames, search.random), layouts - 1)
    guesses = [_oriented(guess, depth, up) for guess in guesses]
    places = search.best(guesses, rounds=min(5, runs // layouts, len(links) // 2))
    return _oriented(places, depth, up) if free else places, "grid", True


def uncrossed(figure: Figure, moves: nx.DiGraph, start: int) -> list[complex] | None:
    """For a small graph that can be drawn with no crossing: such a layout, drawn together."""
    links, depth = moves.to_undirected(), _depths(seeds.layers(moves, start))
    if len(links) > 20 or not (guesses := list(itertools.islice(seeds.planar(links), 10))):
        return None
    search = Annealing(links, depth, [frame.members for frame in figure.frames], {}, {}, 8)
    places = search.best(guesses, rounds=3 if len(links) <= 10 else 1)
    return _oriented(places, depth, np.array([node.up for node in figure.nodes]))


def _depths(columns: list[list[int]]) -> Ints:
    depth = np.zeros(sum(map(len, columns)), dtype=int)
    for count, column in enumerate(columns):
        depth[column] = count
    return depth


def _ranks(figure: Figure, pins: Mapping[int, complex]) -> dict[int, int]:
    """The column of each ranked state. Numbers that are far apart or not whole are only ordered."""
    given = {i: n.rank for i, n in enumerate(figure.nodes) if n.rank is not None and i not in pins}
    values = sorted(set(given.values()))
    if all(value == int(value) and abs(value) <= len(figure.nodes) for value in values):
        return {i: int(rank) for i, rank in given.items()}
    return {i: values.index(rank) for i, rank in given.items()}


def _tree(links: nx.Graph, root: int) -> list[complex]:
    """The root on the left, and each state level with the middle of its branches."""
    tree, depth = nx.dfs_tree(links, root), nx.shortest_path_length(links, root)
    leaves = itertools.count()
    row: dict[int, float] = {}
    for state in nx.dfs_postorder_nodes(tree, root):
        below = [row[child] for child in tree[state]]
        row[state] = (min(below) + max(below)) / 2 if below else next(leaves)
    return [complex(1.25 * depth[i], 0.8 * row[i]) for i in range(len(links))]


def _is_tidy(places: Sequence[complex], links: nx.Graph) -> bool:
    """Whether nearly all links join neighbouring cells, those of a hub aside."""
    usual = [(u, v) for u, v in links.edges if max(len(links[u]), len(links[v])) <= 6]
    spans = [places[u] - places[v] for u, v in usual]
    long = sum(max(abs(span.real), abs(span.imag)) > 1 for span in spans)
    return 2 * len(usual) >= links.number_of_edges() and 4 * long <= len(usual)


def _is_graded(moves: nx.DiGraph, columns: list[list[int]]) -> bool:
    """Whether there are many arrows, all between neighbouring columns, as in a system of parts."""
    column = {state: i for i, states in enumerate(columns) for state in states}
    stepwise = all(abs(column[u] - column[v]) == 1 for u, v in moves.edges)
    least = len(moves) * (1 if len(columns) > 1 and len(columns[1]) > 7 else 1.25)
    return stepwise and moves.to_undirected().number_of_edges() >= least


def _oriented(places: Sequence[complex], depth: Ints, up: Bools) -> list[complex]:
    """Of the eight turns and mirror images, the one that is wide and reads from the top left."""
    lateness = depth - depth.mean()

    def cost(image: list[complex]) -> float:
        x, y = np.real(image), np.imag(image)
        flow = (lateness * (x + 0.3 * y)).sum() / (np.abs(lateness).sum() or 1)
        sinking = 0 if up.all() else y[~up].mean() - y.mean()
        indent = x[np.argmin(depth)] - x.min()
        return round(float(0.6 * (np.ptp(y) - np.ptp(x)) - flow - 0.3 * sinking + indent / 2), 4)

    sides = itertools.product((places, [place.conjugate() for place in places]), (1, 1j, -1, -1j))
    return min(([place * way + 0 for place in side] for side, way in sides), key=cost)
