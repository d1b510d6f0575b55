"""The sums of ``common_timer`` for a large clock, compiled.

The nodes are put in an order in which steps are short. From each entry the mass then lies in a
window of that order, and only the window is worked on.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from sojourn.arrays import Floats, Ints, Sparse
from sojourn.errors import SolverError
from sojourn.jit import kernel

_MOST_VALUES = 100_000_000
_FLOOR = 1e-302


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
    band = (
        int((listed.col - listed.row).max(initial=0)),
        int((listed.row - listed.col).max(initial=0)),
    )
    arrays = inward.indptr.astype(np.uint64), inward.indices.astype(np.uint32), inward.data
    # A narrow band is kept by diagonals, which the processor works through several at a time.
    narrow = (sum(band) + 1) * size <= 3 * inward.nnz
    diagonals = np.zeros(((sum(band) + 1) * narrow, size))
    if narrow:
        diagonals[listed.row - listed.col + band[0], listed.col] = listed.data
    by_step = np.ascontiguousarray(weights.T), np.ascontiguousarray(tails.T)
    moving = moving[order].astype(float)

    def row(start: int) -> tuple[int, Floats]:
        return _from_entry(*arrays, diagonals, moving, *band, start, *by_step)

    columns, values, stored = [], [], 0
    starts = np.argsort(order)[entries].tolist()
    # The entries at both ends of the order go first: they are the likeliest to need more weights.
    if any(row(start)[0] < 0 for start in (min(starts), max(starts))):
        return None
    with ThreadPoolExecutor() as pool:
        for first in range(0, len(starts), 256):
            for low, sums in pool.map(row, starts[first : first + 256]):
                if low < 0:
                    return None
                columns.append(order[low : low + sums.shape[1]])
                values.append(sums)
                if (stored := stored + sums.size) > _MOST_VALUES:
                    raise SolverError(
                        f"a clock shared by {size:,} states reaches too many of them in one cycle. "
                        "Use sj.simulate"
                    )
    where = np.concatenate(columns), np.cumsum([0, *map(len, columns)])
    parts = [csr_array((data, *where), shape=(len(starts), size)) for data in np.hstack(values)]
    return parts[0], hstack(parts[1:], format="csr")


@kernel(fastmath={"contract"}, inline="always")
def _add_product(total: Floats, one: Floats, other: Floats) -> None:
    for i in range(len(one)):
        total[i] += one[i] * other[i]


@kernel(fastmath={"reassoc", "contract"})
def _from_entry(
    offsets: Ints,
    sources: Ints,
    chances: Floats,
    diagonals: Floats,
    moving: Floats,
    back: int,
    ahead: int,
    start: int,
    weights: Floats,
    tails: Floats,
) -> tuple[int, Floats]:
    """The first node that is reached, and the sums from there on; -1 if the weights run out."""
    size, (terms, kinds) = len(moving), weights.shape
    mass, new, sums = np.zeros(size), np.zeros(size), np.zeros((kinds, size))
    mass[start] = 1.0
    low, high, first, last, seen = start, start + 1, start, start + 1, 0
    for k in range(terms):
        here = mass[low:high]
        for kind in range(kinds):
            total, weight = sums[kind, low:high], weights[k, kind]
            if weight > 0:
                for i in range(len(here)):
                    total[i] += weight * here[i]
        if k % (32 if k < 1024 else 256) == 31 or k == terms - 1:
            active, before, seen, done = (here * moving[low:high]).sum(), seen, 0, True
            for kind in range(kinds):
                least = np.inf
                for value in sums[kind, first:last]:
                    if value > 0:
                        least, seen = min(least, value), seen + 1
                doubt = active * tails[k, kind]
                done &= doubt <= _FLOOR or (doubt <= 1e-15 * least < np.inf)
            if done and (seen == before or active * tails[k].max() <= _FLOOR):
                for kind in range(kinds):
                    for i in range(low, high):
                        sums[kind, i] += tails[k, kind] * mass[i]
                return first, sums[:, first:last].copy()
        floor = _FLOOR / min(max(tails[k].max(), _FLOOR), 1.0)
        wider_low, wider_high = max(low - back, 0), min(high + ahead, size)
        for d in range(len(diagonals)):
            shift = d - back
            left, right = max(low, -shift), min(high, size - shift)
            _add_product(new[left + shift :], diagonals[d, left:right], mass[left:right])
        for i in range(wider_low, wider_high if len(diagonals) == 0 else 0):
            for j in range(offsets[i], offsets[i + 1]):
                new[i] += chances[j] * mass[sources[j]]
        here[:] = 0.0
        mass, new, low, high = new, mass, wider_low, wider_high
        while low < high and mass[low] <= floor:
            mass[low], low = 0.0, low + 1
        while low < high and mass[high - 1] <= floor:
            mass[high - 1], high = 0.0, high - 1
        if low == high:
            return first, sums[:, first:last].copy()
        first, last = min(first, low), max(last, high)
    return -1, sums[:, :0].copy()
