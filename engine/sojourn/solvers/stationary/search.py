"""Breadth-first search, which shows how long, wide and connected a chain is."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Bools
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.scalars import loop, uint32


class Search(NamedTuple):
    order: Indices  #: the states that were found, nearest to state 0 first
    edges: Indices  #: in the same order, the transition by which each was found
    depth: int  #: steps to the farthest


def breadth_first(out: Pattern, widest: float = np.inf) -> Search:
    """Search from state 0, stopping once over ``widest`` states are equally far from it."""
    order, edges = np.zeros((2, out.size), dtype=np.uint32)
    found, depth = _search(*out, float(widest), np.zeros(out.size, dtype=bool), order, edges)
    return Search(order[:found], edges[:found], depth)


def is_plainly_irreducible(out: Pattern) -> bool:
    """True if a few passes show that every state leads to state 0, and it to all. Else unknown."""
    leads, seen = np.zeros((2, out.size), dtype=bool)
    if not _all_lead_home(*out, leads):
        return False
    return _all_found_in_order(*out, seen) or len(breadth_first(out).order) == out.size


@loop
def _all_found_in_order(starts: Indices, targets: Indices, seen: Bools) -> bool:
    """Whether each state is a target of an earlier one, as in most generated chains."""
    seen[0] = True
    for state in range(len(seen)):
        if not seen[state]:
            return False
        for edge in range(starts[state], starts[state + 1]):
            seen[targets[edge]] = True
    return True


@loop
def _all_lead_home(starts: Indices, targets: Indices, leads: Bools) -> bool:
    """Mark states with a marked target, while each pass there and back marks a good many."""
    leads[0] = True
    found, before, size = 1, 0, len(leads)
    for _ in range(16):
        if found == size or 4 * (found - before) < min(found, size - found):
            break
        before = found
        for turn in range(2 * size):
            if found == size:
                break
            state = uint32(turn if turn < size else 2 * size - 1 - turn)
            if leads[state]:
                continue
            for edge in range(starts[state], starts[state + 1]):
                if leads[targets[edge]]:
                    leads[state] = True
                    found += 1
                    break
    return found == size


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
