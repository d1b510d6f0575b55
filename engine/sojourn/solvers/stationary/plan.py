"""The symbolic half of multifrontal elimination: everything that does not depend on the rates.

A *front* is a small dense matrix over some pivots and their *boundary*, the later states that they
touch. It is the sum of the original rates of its pivots and of what its children in the tree left
on their boundaries. Fronts are numbered so that each subtree is contiguous, which lets the
leftovers live on a stack. States are named by their position in the order of elimination.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.ordering import Elements
from sojourn.solvers.stationary.scalars import loop


class Fronts(NamedTuple):
    """The shape of a factor. ``first``, ``starts`` and ``offsets`` have a closing entry."""

    first: Indices  #: position of each front's first pivot
    starts: Indices  #: where its states begin in ``members``
    members: Indices  #: its pivots, then its boundary, in rising order
    offsets: Indices  #: where its pivots × members block begins in the factor


class Assembly(NamedTuple):
    """Where each number goes in its front."""

    parent: Indices  #: by front
    places: Indices  #: for each boundary entry of ``Fronts.members``, its index in the parent
    starts: Indices  #: where each front's transitions begin in ``edges`` and ``slots``
    edges: Indices  #: the number of a transition
    slots: Indices  #: row × size + column


class Plan(NamedTuple):
    position: Indices  #: by state
    fronts: Fronts
    assembly: Assembly
    widest: int  #: states in the largest front
    stack: int  #: most leftover entries at one time
    depth: int  #: most pivots on a path to the root
    work: float  #: multiplications

    @property
    def entries(self) -> int:
        """The most numbers held at once."""
        return int(self.fronts.offsets[-1]) + self.widest**2 + self.stack


def make_plan(
    elements: Elements, sources: Indices, targets: Indices, root: int | None = None
) -> Plan:
    """Lay out the fronts for the given transitions. ``root`` is kept until last."""
    size, steps = len(elements.step), len(elements.parent)
    number, parent, *scratch = np.zeros((4, steps), dtype=np.int64)
    pivots = np.bincount(elements.step, minlength=steps).astype(np.int64)
    count = _number_fronts(elements.parent, elements.boundary, pivots, number, parent, *scratch)
    parent = parent[:count].copy()
    front = number[elements.step].astype(np.uint32)
    if root is not None:
        front[root] = count - 1
    first, order = group(front, count)
    if root is not None:
        order[order == root], order[-1] = order[-1], root
    position = np.empty(size, dtype=np.uint32)
    position[order] = np.arange(size)

    rows, columns = position[sources], position[targets]
    home = front[order][np.minimum(rows, columns)]
    by_later, edges = group(np.maximum(rows, columns), size)
    homes = Pattern(by_later, home[edges])
    first = first.astype(np.int64)
    pivots = np.diff(first)
    sizes = np.zeros(count, dtype=np.int64)
    _list_members(first, parent, *homes, np.full(count, -1), sizes, np.empty(0, dtype=np.uint32))
    starts = np.append(0, np.cumsum(sizes))
    members = np.empty(starts[-1], dtype=np.uint32)
    _list_members(first, parent, *homes, np.full(count, -1), starts[:-1].copy(), members)
    fronts = Fronts(first, starts, members, np.append(0, np.cumsum(pivots * sizes)))

    slots = np.empty_like(home)
    assembly = Assembly(parent, np.empty_like(members), *group(home, count), slots)
    stack, depth = _locate(
        fronts, assembly, rows, columns, np.empty_like(position), *np.zeros((2, count), np.int64)
    )
    work = float((sizes.astype(float) ** 3 - (sizes - pivots).astype(float) ** 3).sum() / 3)
    return Plan(position, fronts, assembly, int(sizes.max()), stack, depth, work)


def group(keys: Indices, count: int) -> Pattern:
    """For each key below ``count``, the indices that have it, in rising order."""
    starts, indices = np.zeros(count + 2, dtype=np.uint32), np.empty(len(keys), dtype=np.uint32)
    _counting_sort(keys, starts, indices)
    return Pattern(starts[:-1], indices)


@loop
def _counting_sort(keys: Indices, starts: Indices, indices: Indices) -> None:
    for key in keys:
        starts[key + 2] += 1
    for key in range(2, len(starts)):
        starts[key] += starts[key - 1]
    for index in range(len(keys)):
        indices[starts[keys[index] + 1]] = index
        starts[keys[index] + 1] += 1


@loop
def _number_fronts(
    above: Indices,
    boundary: Indices,
    pivots: Indices,
    number: Indices,
    parent: Indices,
    subtree: Indices,
    free: Indices,
) -> int:
    """Join steps into fronts, number those children first, and return how many there are."""
    last = len(above) - 1
    for step in range(last):
        up = above[step]
        own, joined = float(boundary[step]), float(pivots[up] + boundary[up])
        # Joining multiplies some zeros, and saves copying the boundary's block twice.
        if pivots[step] * (joined - own) * (joined + own + pivots[step]) <= 4 * own * own + 128:
            pivots[up] += pivots[step]
            number[step] = -1
        else:
            subtree[step] += 1
        subtree[up] += subtree[step]
    number[last], parent[subtree[last]] = subtree[last], -1
    for step in range(last - 1, -1, -1):
        up = above[step]
        free[step] = free[up]
        free[up] += subtree[step]
        if number[step] < 0:
            number[step] = number[up]
        else:
            number[step] = free[up] - 1
            parent[number[step]] = number[up]
    return int(subtree[last] + 1)


@loop
def _list_members(
    first: Indices,
    parent: Indices,
    starts: Indices,
    homes: Indices,
    seen: Indices,
    ends: Indices,
    members: Indices,
) -> None:
    """Count the members of each front in ``ends``, and write them too if there is room.

    A state belongs to every front on the way from an earlier neighbour's front up to its own.
    """
    for own in range(len(parent)):
        for state in range(first[own], first[own + 1]):
            for link in range(np.int64(starts[state]) - 1, starts[state + 1]):
                front = own if link < starts[state] else homes[link]
                while seen[front] != state:
                    seen[front] = state
                    if len(members):
                        members[ends[front]] = state
                    ends[front] += 1
                    if front != own:
                        front = parent[front]


@loop
def _locate(
    fronts: Fronts,
    assembly: Assembly,
    rows: Indices,
    columns: Indices,
    local: Indices,
    waiting: Indices,
    depth: Indices,
) -> tuple[int, int]:
    """Fill ``places`` and ``slots``. Returns the height of the stack and the depth of the tree."""
    first, starts, members, _ = fronts
    count = held = most = 0
    for front in range(len(assembly.parent)):
        size = starts[front + 1] - starts[front]
        for index in range(size):
            local[members[starts[front] + index]] = index
        for entry in range(assembly.starts[front], assembly.starts[front + 1]):
            edge = assembly.edges[entry]
            assembly.slots[entry] = local[rows[edge]] * size + local[columns[edge]]
        while count and assembly.parent[waiting[count - 1]] == front:
            count -= 1
            child = waiting[count]
            begin = starts[child] + first[child + 1] - first[child]
            for entry in range(begin, starts[child + 1]):
                assembly.places[entry] = local[members[entry]]
            held -= (starts[child + 1] - begin) ** 2
            depth[front] = max(depth[front], depth[child])
        pivots = first[front + 1] - first[front]
        depth[front] += pivots
        held += (size - pivots) ** 2
        most = max(most, held)
        waiting[count] = front
        count += 1
    return most, depth[-1]
