"""Kernels for families of sets, as diagrams that leave out each variable that no set has.

Node 0 is the family without sets, and node 1 that of the empty set alone. The method is Rauzy's,
"New algorithms for fault trees analysis".
"""

from __future__ import annotations

from typing import Any

from sojourn.solvers.diagrams.building import (
    FORGETFUL,
    FULL,
    Store,
    chosen,
    lean,
    node_of,
    reduced,
    row_of,
    step,
)
from sojourn.solvers.diagrams.diagrams import Extract


@step
def _family(store: Store, level: int, lacking: int, having: int) -> int:
    if having == 0:
        return lacking
    store.results[0], store.results[1] = lacking, having
    return node_of(store, level, 0)


@lean
def closure(store: Store, diagram: Extract, found: Any) -> int:
    """By node, the function that also holds wherever more variables are true than it needs."""
    for node in range(2, len(found)):
        if found[node] < 0:
            lacking = found[diagram.children[diagram.first[node]]]
            having = chosen(store, found[diagram.children[diagram.first[node] + 1]], 1, lacking)
            if having != FULL:
                store.results[0], store.results[1] = lacking, having
                found[node] = reduced(store, diagram.level[node], 0)
            if found[node] == FULL:
                return FULL
    return 0


@lean
def _without(store: Store, diagram: Extract, f: int, g: int) -> int:
    """The sets of the family f that do not make the diagram's node g true."""
    frames, cache, depth, misses = store.frames, store.cache, 0, 0
    while True:
        while f > 1 and diagram.level[g] < store.nodes[f, 0]:
            g = diagram.children[diagram.first[g]]
        found = 0 if f == 0 or g == 1 else f if g == 0 or f == 1 else -1
        if found < 0:
            row = row_of(store, f, g, 0)
            if cache[row, 0] == f and cache[row, 1] == g:
                found = cache[row, 3]
        branch = 0
        if found < 0:
            frames[depth, 0], frames[depth, 1], frames[depth, 2] = f, g, -1
            depth, misses = depth + 1, misses + 1
            if misses > 4 * len(cache):
                return FORGETFUL
        while found >= 0:
            if not depth:
                return found
            f, g, lacking = frames[depth - 1, 0], frames[depth - 1, 1], frames[depth - 1, 2]
            if lacking < 0:
                frames[depth - 1, 2], branch = found, 1
                break
            found, depth = _family(store, store.nodes[f, 0], lacking, found), depth - 1
            if found == FULL:
                return FULL
            row = row_of(store, f, g, 0)
            cache[row, 0], cache[row, 1], cache[row, 3] = f, g, found
        if diagram.level[g] == store.nodes[f, 0]:
            g = diagram.children[diagram.first[g] + branch]
        f = store.children[store.nodes[f, 1] + branch]


@lean
def minimal(store: Store, diagram: Extract, smaller: Any, found: Any) -> int:
    """By node of a ``closure``, the least sets of true variables that make it true.

    With no bound on their size, ``smaller`` is ``found``. Else it is that of a bound less by one.
    """
    for node in range(2, len(found)):
        if found[node] < 0:
            low, high = diagram.children[diagram.first[node] : diagram.first[node] + 2]
            having = _without(store, diagram, smaller[high], low)
            if having < 0:
                return having
            found[node] = _family(store, diagram.level[node], found[low], having)
            if found[node] == FULL:
                return FULL
    return 0
