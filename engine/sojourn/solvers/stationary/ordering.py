"""A fill-reducing order of elimination, by approximate minimum degree (Amestoy, Davis and Duff).

Eliminating a state joins all its neighbours. Such a clique is kept as one *element*, a list of its
states, so the graph never grows. Each step takes a state of least degree, where the degree is
bounded from above by Σ |element \\ newest element|. States with the same neighbours are merged and
go together. An element that lies inside a newer one is absorbed by it, and that relation is the
tree along which fronts are assembled.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.scalars import inner, int64, loop

# The columns of the table of nodes. A node is a state until it is eliminated, then an element.
_LENGTH = 0  # of its list in the pool
_ELEMENTS = 1  # a state's list has this many elements first, then states
_WEIGHT = 2  # the states it stands for: 0 if it is gone, negated while in the newest element
_DEGREE = 3  # of a state; for an element, the weight of its states
_NEXT, _PREVIOUS = 4, 5  # in the list of its degree, or in a hash bucket
_INTO = 6  # the node that absorbed it, or -1
_PIVOTS = 7  # the states eliminated with an element
_TOO_COSTLY, _NO_ROOM = -1, -2


class Elements(NamedTuple):
    """The steps of an elimination. The last has the hubs, and is the root of the tree."""

    step: Indices  #: by state, the step that eliminates it
    parent: Indices  #: by step, the later step that absorbs its element
    boundary: Indices  #: by step, the number of states in its element, hubs apart


def minimum_degree(neighbours: Pattern, budget: float) -> Elements | None:
    """Order a symmetric pattern. None if eliminating takes over ``budget`` multiplications."""
    size, links = neighbours.size, len(neighbours.others)
    room = 2 * links + 16 * size
    steps = _NO_ROOM
    while steps == _NO_ROOM:
        nodes = np.zeros((size, 8), dtype=np.int32)
        nodes[:, _LENGTH] = nodes[:, _DEGREE] = np.diff(neighbours.starts)
        nodes[:, _WEIGHT] = nodes[:, _LENGTH] <= neighbours.hub_degree
        nodes[:, _INTO] = -1
        pool = np.empty(room, dtype=np.uint32)
        pool[:links] = neighbours.others
        heads, buckets, pivots = np.full((3, size + 1), -1, dtype=np.int32)
        at, marks = neighbours.starts.astype(np.int64), np.ones(size, dtype=np.int64)
        steps = _eliminate_all(nodes, pool, at, marks, heads, buckets, pivots, float(budget))
        room *= 4
    if steps == _TOO_COSTLY:
        return None
    pivots = pivots[:steps]
    # Index -1 stands for "absorbed by nothing", which leads to the last step.
    step = np.full(size + 1, -1, dtype=np.int32)
    step[pivots], step[-1] = np.arange(steps), steps
    parent = np.append(step[nodes[pivots, _INTO]], np.int32(-1))
    _follow_merges(nodes, step)
    return Elements(step[:size], parent, np.append(nodes[pivots, _DEGREE], np.int32(0)))


@loop
def _follow_merges(nodes: Indices, step: Indices) -> None:
    for state in range(len(nodes)):
        last = state
        while step[last] < 0:
            last = nodes[last, _INTO]
        while step[state] < 0:
            step[state] = step[last]
            state = nodes[state, _INTO]


@inner
def _enlist(nodes: Indices, heads: Indices, state: int) -> None:
    following = heads[nodes[state, _DEGREE]]
    nodes[state, _NEXT], nodes[state, _PREVIOUS] = following, -1
    if following >= 0:
        nodes[following, _PREVIOUS] = state
    heads[nodes[state, _DEGREE]] = state


@inner
def _delist(nodes: Indices, heads: Indices, state: int) -> None:
    following, previous = nodes[state, _NEXT], nodes[state, _PREVIOUS]
    if following >= 0:
        nodes[following, _PREVIOUS] = previous
    if previous >= 0:
        nodes[previous, _NEXT] = following
    else:
        heads[nodes[state, _DEGREE]] = following


@loop
def _eliminate_all(
    nodes: Indices,
    pool: Indices,
    at: Indices,
    marks: Indices,
    heads: Indices,
    buckets: Indices,
    pivots: Indices,
    budget: float,
) -> int:
    """Fill ``pivots`` and return their number. ``marks`` is 0 for an absorbed element."""
    size = len(nodes)
    left = least = steps = 0
    for state in range(size - 1, -1, -1):
        if nodes[state, _WEIGHT]:
            _enlist(nodes, heads, state)
            left += 1
    free, stamp = at[size], int64(2)
    while left:
        if free + left > len(pool):
            return _NO_ROOM
        while heads[least] < 0:
            least += 1
        pivot = int64(heads[least])
        _delist(nodes, heads, pivot)
        members = pool[free : _gather(nodes, pool, at, marks, heads, pivot, free)]
        _count_outside(nodes, pool, at, marks, members, stamp)
        _update_states(nodes, pool, at, marks, buckets, members, pivot, stamp)
        stamp = _merge_twins(nodes, pool, at, marks, buckets, members, stamp + size + 1)
        count, boundary = nodes[pivot, _PIVOTS], nodes[pivot, _DEGREE]
        left -= count
        kept = 0
        for state in members:
            weight = -nodes[state, _WEIGHT]
            if weight > 0:
                degree = min(nodes[state, _DEGREE] + boundary, left) - weight
                nodes[state, _WEIGHT], nodes[state, _DEGREE] = weight, degree
                _enlist(nodes, heads, int64(state))
                least = min(least, degree)
                members[kept] = state
                kept += 1
        at[pivot], nodes[pivot, _LENGTH] = free, kept
        free += kept
        pivots[steps] = pivot
        steps += 1
        # The element is a clique, so at least a dense matrix of its size is still to be paid for.
        clique = float(boundary) ** 3 / 3
        budget -= float(count + boundary) ** 3 / 3 - clique
        if clique > budget:
            return _TOO_COSTLY
    return steps


@inner
def _gather(
    nodes: Indices, pool: Indices, at: Indices, marks: Indices, heads: Indices, pivot: int, end: int
) -> int:
    """Write the pivot's element at ``end``: its neighbours, and those of its elements."""
    nodes[pivot, _PIVOTS], nodes[pivot, _WEIGHT] = nodes[pivot, _WEIGHT], 0
    elements = nodes[pivot, _ELEMENTS]
    total = 0
    for k in range(elements + 1):
        if k < elements:
            element = pool[at[pivot] + k]
            states = pool[at[element] : at[element] + nodes[element, _LENGTH]]
            nodes[element, _INTO], marks[element] = pivot, 0
        else:
            states = pool[at[pivot] + elements : at[pivot] + nodes[pivot, _LENGTH]]
        for state in states:
            weight = nodes[state, _WEIGHT]
            if weight > 0:
                total += weight
                nodes[state, _WEIGHT] = -weight
                _delist(nodes, heads, int64(state))
                pool[end] = state
                end += 1
    nodes[pivot, _DEGREE] = total
    return end


@inner
def _count_outside(
    nodes: Indices, pool: Indices, at: Indices, marks: Indices, members: Indices, stamp: int
) -> None:
    """Make ``marks[e] - stamp`` the weight of element e that lies outside the new element."""
    for state in members:
        for element in pool[at[state] : at[state] + nodes[state, _ELEMENTS]]:
            mark = marks[element]
            if mark:
                whole = mark if mark >= stamp else stamp + nodes[element, _DEGREE]
                marks[element] = whole + nodes[state, _WEIGHT]


@inner
def _update_states(
    nodes: Indices,
    pool: Indices,
    at: Indices,
    marks: Indices,
    buckets: Indices,
    members: Indices,
    pivot: int,
    stamp: int,
) -> None:
    """Prune each member's list, bound its degree outside the new element, and hash it."""
    for state in members:
        own = pool[at[state] : at[state] + nodes[state, _LENGTH]]
        degree = key = kept = 0
        for element in own[: nodes[state, _ELEMENTS]]:
            if marks[element] > stamp:
                degree += marks[element] - stamp
                key += element
                own[kept] = element
                kept += 1
            elif marks[element]:
                nodes[element, _INTO], marks[element] = pivot, 0
        elements = kept
        for other in own[nodes[state, _ELEMENTS] :]:
            if nodes[other, _WEIGHT] > 0:
                degree += nodes[other, _WEIGHT]
                key += other
                own[kept] = other
                kept += 1
        if not kept:
            # It has no neighbour outside the element, so it goes with the pivot at no cost.
            nodes[pivot, _PIVOTS] -= nodes[state, _WEIGHT]
            nodes[pivot, _DEGREE] += nodes[state, _WEIGHT]
            nodes[state, _WEIGHT], nodes[state, _INTO] = 0, pivot
            continue
        # There is room for the new element: the pivot or an absorbed element was dropped.
        own[kept] = own[elements]
        own[elements] = own[0]
        own[0] = pivot
        nodes[state, _LENGTH], nodes[state, _ELEMENTS] = kept + 1, elements + 1
        nodes[state, _DEGREE] = min(nodes[state, _DEGREE], degree)
        key %= min(len(buckets), 4093)
        nodes[state, _NEXT], nodes[state, _PREVIOUS] = buckets[key], key
        buckets[key] = state


@inner
def _merge_twins(
    nodes: Indices,
    pool: Indices,
    at: Indices,
    marks: Indices,
    buckets: Indices,
    members: Indices,
    stamp: int,
) -> int:
    """Merge members whose lists are equal. Returns a stamp above every mark."""
    for member in members:
        if not nodes[member, _WEIGHT]:
            continue
        state = buckets[nodes[member, _PREVIOUS]]
        buckets[nodes[member, _PREVIOUS]] = -1
        while state >= 0 and nodes[state, _NEXT] >= 0:
            length = nodes[state, _LENGTH]
            for node in pool[at[state] + 1 : at[state] + length]:
                marks[node] = stamp
            previous, twin = state, nodes[state, _NEXT]
            while twin >= 0:
                same = 1 if nodes[twin, _LENGTH] == length else length + 1
                while same < length and marks[pool[at[twin] + same]] == stamp:
                    same += 1
                if same == length:
                    nodes[state, _WEIGHT] += nodes[twin, _WEIGHT]
                    nodes[twin, _WEIGHT], nodes[twin, _INTO] = 0, state
                    nodes[previous, _NEXT] = nodes[twin, _NEXT]
                else:
                    previous = twin
                twin = nodes[twin, _NEXT]
            stamp += 1
            state = nodes[state, _NEXT]
    return stamp
