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
