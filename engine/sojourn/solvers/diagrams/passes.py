"""Kernels that pass chances through a diagram. ``row`` has the first row of each level."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.jit import kernel
from sojourn.solvers.diagrams.diagrams import Extract


@kernel
def upward(diagram: Extract, row: Ints, chances: Floats, end: int) -> Floats:
    """By node, the chance of coming from it to the ``end``."""
    found = np.zeros((len(diagram.level), chances.shape[1]))
    found[end] = 1.0
    for node in range(2, len(found)):
        for k in range(diagram.first[node + 1] - diagram.first[node]):
            child, value = diagram.children[diagram.first[node] + k], row[diagram.level[node]] + k
            for point in range(chances.shape[1]):
                found[node, point] += chances[value, point] * found[child, point]
    return found


@kernel
def downward(diagram: Extract, row: Ints, chances: Floats) -> Floats:
    """By node, the chance of passing it on the way from the root."""
    found = np.zeros((len(diagram.level), chances.shape[1]))
    found[diagram.roots[0]] = 1.0
    for node in range(len(found) - 1, 1, -1):
        for k in range(diagram.first[node + 1] - diagram.first[node]):
            child, value = diagram.children[diagram.first[node] + k], row[diagram.level[node]] + k
            for point in range(chances.shape[1]):
                found[child, point] += chances[value, point] * found[node, point]
    return found


@kernel(called_from_python=False)
def _add_to_span(tree: Floats, first: int, end: int, amounts: Floats) -> None:
    """The leaves of the tree are its second half. Each has the sum of the nodes above it."""
    first, end = first + len(tree) // 2, end + len(tree) // 2
    while first < end:
        for point in range(tree.shape[1]):
            if first & 1:
                tree[first, point] += amounts[point]
            if end & 1:
                tree[end - 1, point] += amounts[point]
        first, end = (first + 1) >> 1, end >> 1


@kernel
def given(diagram: Extract, row: Ints, chances: Floats, above: Floats, below: Floats) -> Floats:
    """By value of each level, the chance of the root if its variable has that value.

    A way that skips a level counts for all its values alike.
    """
    levels, points, root = len(row) - 1, chances.shape[1], diagram.roots[0]
    found, skipping, way = np.zeros(chances.shape), np.zeros((2 * levels, points)), np.zeros(points)
    _add_to_span(skipping, 0, diagram.level[root], below[root])
    for node in range(2, len(diagram.level)):
        level = diagram.level[node]
        for k in range(diagram.first[node + 1] - diagram.first[node]):
            child = diagram.children[diagram.first[node] + k]
            for point in range(points):
                way[point] = above[node, point] * below[child, point]
                found[row[level] + k, point] += way[point]
                way[point] *= chances[row[level] + k, point]
            if child:
                _add_to_span(skipping, level + 1, diagram.level[child], way)
    for point in range(points):
        for span in range(2, 2 * levels):
            skipping[span, point] += skipping[span >> 1, point]
        for level in range(levels):
            for value in range(row[level], row[level + 1]):
                found[value, point] += skipping[levels + level, point]
    return found
