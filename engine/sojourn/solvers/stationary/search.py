"""Breadth-first search, which shows how long and how wide a chain is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.scalars import loop


class Search(NamedTuple):
    order: Indices  #: the states that were found, nearest to state 0 first
    edges: Indices  #: in the same order, the transition by which each was found
    depth: int  #: steps to the farthest


def breadth_first(out: Pattern, widest: float = np.inf) -> Search:
    """Search from state 0, stopping once over ``widest`` states are equally far from it."""
    order, edges = np.zeros((2, out.size), dtype=np.uint32)
    found, depth = _search(*out, float(widest), np.zeros(out.size, dtype=bool), order, edges)
    return Search(order[:found], edges[:found], depth)


@loop
def _search(
    starts: Indices, targets: Indices, widest: float, seen: Bools, order: Indices, edges: Indices
) -> tuple[int, int]:
    seen[0] = True
    begin, found, depth = 0, 1, -1
    while 0 < found - begin <= widest:
        layer, begin = order[begin:found], found
        depth += 1
        for state in layer:
            for edge in range(starts[state], starts[state + 1]):
                if not seen[targets[edge]]:
                    seen[targets[edge]] = True
                    order[found], edges[found] = targets[edge], edge
                    found += 1
    return found, depth
