"""The sums of ``common_timer`` for a large clock, compiled.

The nodes are put in an order in which steps are short. From each entry the mass then lies in a
window of that order, and only the window is worked on. Entries that lie close have nearly the same
window, so they are followed side by side, as the last axis of each array.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sojourn.arrays import Floats, Ints, Sparse
from sojourn.errors import SolverError
from sojourn.progress import report
from sojourn.solvers.stationary.chain import Pattern, unpack
from sojourn.solvers.stationary.scalars import inner, loop
from sojourn.threads import cores, together

_MOST_VALUES = 100_000_000
_FLOOR = 1e-302
# Mass that could add no more than this share to any sum is dropped. That happens at most once in
# a node and step.
_DROPPED = 1e-20
_SIDE_BY_SIDE = 32


def sum_in_windows(
    steps: Sparse, entries: Ints, weights: Floats, tails: Floats
) -> tuple[Sparse, Sparse] | None:
    """The sums of the time and of the laws, or None if the weights run out before they settle."""
    steps = csr_array(steps)
    moves = steps.copy()
    moves.setdiag(0)
    moving, steps = moves.sum(axis=1)[:-1] > 0, steps[:-1, :-1]
    order = reverse_cuthill_mckee(steps, symmetric_mode=False).astype(np.intp)
    inward = csr_array(steps[order][:, order].T)
    listed, size = inward.tocoo(), len(order)
    back, ahead = (int((way * (listed.col - listed.row)).max(initial=0)) for way in (1, -1))
    by_step = np.ascontiguousarray(weights.T), np.ascontiguousarray(tails.T)
    follow_window = partial(_follow, *unpack(inward), moving[order].astype(float), back, ahead)
    starts = np.argsort(order)[entries]

    def follow(rows: Ints) -> tuple[Ints, Ints, Floats] | None:
        mass = np.zeros((2, size, len(rows)))
        sums = np.zeros((size, len(weights), len(rows)))
        mass[0, starts[rows], np.arange(len(rows))] = 1
        window = int(starts[rows[0]]), int(starts[rows[-1]]) + 1
        low, high = follow_window(*by_step, *window, mass, sums, np.zeros((3, len(rows))))
        return None if low < 0 else (rows, order[low:high], sums[low:high].T.copy())

    parts, stored, groups = [], 0, _side_by_side(starts)
    # The entries at both ends of the order go first: they are the likeliest to need more weights.
    groups.insert(1, groups.pop())
    width = max(cores(), 2)
    for first in range(0, len(groups), width):
        report("following a clock", first / len(groups))
        for part in together([partial(follow, rows) for rows in groups[first : first + width]]):
            if part is None:
                return None
            parts.append(part)
            if (stored := stored + part[2].size) > _MOST_VALUES:
                raise SolverError(
                    f"a clock shared by {size:,} states reaches too many of them in one cycle. "
                    "Use sj.simulate"
                )
    columns = np.concatenate([np.tile(nodes, len(rows)) for rows, nodes, _ in parts])
    ends = np.cumsum([0, *(len(nodes) for rows, nodes, _ in parts for _ in rows)])
    place, shape = np.argsort(np.concatenate([rows for rows, _, _ in parts])), (len(starts), size)
    values = (np.concatenate([x[:, k].ravel() for *_, x in parts]) for k in range(len(weights)))
    time, *fired = (csr_array((data, columns, ends), shape=shape)[place] for data in values)
    return time, hstack(fired, format="csr")


def _side_by_side(starts: Ints) -> list[Ints]:
    """Groups of entries, by rising position."""
    rows = np.argsort(starts)
    return np.split(rows, np.flatnonzero(np.diff(starts[rows] // _SIDE_BY_SIDE)) + 1)


@loop
def _follow(
    inward: Pattern,
    chances: Floats,
    moving: Floats,
    back: int,
    ahead: int,
    weights: Floats,
    tails: Floats,
    low: int,
    high: int,
    masses: Floats,
    sums: Floats,
    notes: Floats,
) -> tuple[int, int]:
    """Fill ``sums``. Returns the range of the nodes reached, or −1 if the weights run out."""
    size, terms, first, last, seen = len(moving), len(weights), low, high, 0
    floors = notes[0]
    for k in range(terms):
        mass, new = masses[k & 1], masses[1 - (k & 1)]
        _add(weights[k], mass, low, high, sums)
        if k % (32 if k < 1024 else 256) == 31 or k == 0 or k == terms - 1:
            before, seen = seen, 0
            for value in sums[first:last].flat:
                seen += 1 if value > 0 else 0
            is_whole = k > 0 and seen == before
            if _judge(moving, tails[k], mass, low, high, sums[first:last], is_whole, notes):
                _add(tails[k], mass, low, high, sums)
                return first, last
        wider_low, wider_high = max(low - back, 0), min(high + ahead, size)
        _step(inward, chances, mass, low, high, new, wider_low, wider_high)
        low, high = wider_low, wider_high
        while low < high and _is_nothing(new[low], floors):
            low += 1
        while low < high and _is_nothing(new[high - 1], floors):
            high -= 1
        if low == high:
            return first, last
        first, last = min(first, low), max(last, high)
    return -1, -1


@inner
def _add(weights: Floats, mass: Floats, low: int, high: int, sums: Floats) -> None:
    for node in range(np.uint64(low), np.uint64(high)):
        for kind in range(len(weights)):
            weight, total, own = weights[kind], sums[node, kind], mass[node]
            for entry in range(len(own)):
                total[entry] += weight * own[entry]


@inner
def _step(
    inward: Pattern,
    chances: Floats,
    mass: Floats,
    low: int,
    high: int,
    new: Floats,
    new_low: int,
    new_high: int,
) -> None:
    """What lies outside a window counts as zero, whatever is stored there."""
    for node in range(np.uint64(new_low), np.uint64(new_high)):
        own, is_empty = new[node], True
        for arc in range(inward.starts[node], inward.starts[node + np.uint64(1)]):
            if low <= inward.others[arc] < high:
                chance, other = chances[arc], mass[inward.others[arc]]
                if is_empty:
                    for entry in range(len(own)):
                        own[entry] = chance * other[entry]
                else:
                    for entry in range(len(own)):
                        own[entry] += chance * other[entry]
                is_empty = False
        if is_empty:
            own[:] = 0.0


@inner
def _is_nothing(mass: Floats, floors: Floats) -> bool:
    count = 0
    for entry in range(len(mass)):
        count += mass[entry] > floors[entry]
    return count == 0


@inner
def _judge(
    moving: Floats,
    tails: Floats,
    mass: Floats,
    low: int,
    high: int,
    sums: Floats,
    is_whole: bool,
    notes: Floats,
) -> bool:
    """Set each entry's floor, and say whether what still moves is too little to matter.

    Mass is judged beside the least sum only once the sums are whole: no new node is being reached.
    """
    floors, active, least = notes[0], notes[1], notes[2]
    active[:], floors[:] = 0.0, np.inf
    for node in range(low, high):
        for entry in range(len(active)):
            active[entry] += mass[node, entry] * moving[node]
    is_done = True
    for kind in range(len(tails)):
        tail = max(tails[kind], _FLOOR)
        least[:] = 1e300 if is_whole else 0.0
        for node in range(len(sums) if is_whole else 0):
            for entry in range(len(least)):
                value = sums[node, kind, entry]
                least[entry] = min(least[entry], value if value > 0 else 1e300)
        for entry in range(len(least)):
            bound = least[entry] if least[entry] < 1e300 else 0.0
            is_done &= active[entry] * tails[kind] <= max(1e-15 * bound, _FLOOR)
            floor = max(_DROPPED * bound / tail, _FLOOR / min(tail, 1.0))
            floors[entry] = min(floors[entry], floor)
    return is_done
