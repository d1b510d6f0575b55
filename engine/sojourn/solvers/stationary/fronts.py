"""Multifrontal GTH elimination in floats, with the bulk of the work in BLAS.

Pivot k has the column l_ik = q_ik and the row u_kj = q_kj / s_k, where s_k = Σ_j q_kj. The rest of
the front gains l u. Rows and columns of a block of pivots are brought up to date in turn, so
that each s_k is still a plain sum, and then the whole block updates the rest in one matrix product
of non-negative factors.

The largest rate of each row is scaled to 2^960, and l and u are each stored at about 2^480. Their
product needs no correction, and nothing underflows above 2^-1502 of its row.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.jit import blas
from sojourn.solvers.stationary.chain import Indices
from sojourn.solvers.stationary.plan import Assembly, Fronts, Plan
from sojourn.solvers.stationary.scalars import inner, loop, summing

#: The power of two at which the factor is stored. Rates enter at twice that.
SCALE = 480
_UNSCALE = 2.0**-SCALE
# Stands in for a pivot that has underflowed. The check of the result then rejects it.
_LEAST_PIVOT = 2.0**-1000
_BLOCK, _PANEL = 128, 8
# Sizes of products, in multiplications. OpenBLAS shares any above _ONE_THREAD between threads that
# spin while they wait for each other, which on busy cores costs milliseconds a call. So a product
# is cut into tiles unless it takes that long anyway.
_WORTH_BLAS, _ONE_THREAD, _WORTH_THREADS = 400, 500_000, 70_000_000
_PLAIN, _TRANSPOSED = ord("N"), ord("T")

_dgemm = blas("dgemm")


def factorise(plan: Plan, rates: Floats) -> Floats:
    """The columns l of every front, one a row, with the pivots s on the diagonal."""
    factor = np.empty(plan.fronts.offsets[-1])
    waiting = np.empty_like(plan.assembly.parent)
    front, stack = np.empty(plan.widest**2), np.empty(plan.stack)
    _factorise(plan.fronts, plan.assembly, rates, factor, front, stack, waiting)
    return factor


@summing
def _total(values: Floats) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@inner
def _add_multiple(into: Floats, factor: float, values: Floats) -> None:
    for k in range(len(into)):
        into[k] += factor * values[k]


@inner
def _add_product(
    into: Floats, left: Floats, right: Floats, rows: int, columns: int, depth: int, stride: int
) -> None:
    """into += leftᵀ right, on the top left corners of matrices whose rows are ``stride`` apart."""
    work = rows * columns * depth
    if work < _WORTH_BLAS:
        for k in range(depth):
            for i in range(rows):
                row = into[i * stride : i * stride + columns]
                _add_multiple(row, left[k * stride + i], right[k * stride :])
        return
    high, wide = rows, columns
    if _ONE_THREAD < work < _WORTH_THREADS:
        high = min(rows, 48)
        wide = _ONE_THREAD // (high * depth) // 8 * 8
    for i in range(0, rows, high):
        for j in range(0, columns, wide):
            shape = (_PLAIN, _TRANSPOSED, min(wide, columns - j), min(high, rows - i), depth)
            factors = (1.0, right[j:], stride, left[i:], stride)
            _dgemm(shape + factors + (1.0, into[i * stride + j :], stride))


@inner
def _copy_columns(front: Floats, lower: Floats, size: int, begin: int, end: int) -> None:
    """Columns ``begin`` to ``end`` become rows, a few entries at a time so as to stay in cache."""
    for top in range(begin, size, 16):
        for k in range(begin, end):
            for i in range(top, min(top + 16, size)):
                lower[np.uint64(k * size + i)] = front[np.uint64(i * size + k)]


@loop
def eliminate_front(front: Floats, lower: Floats, size: int, pivots: int) -> None:
    """Eliminate the first states of a flat square matrix, writing their columns to ``lower``."""
    for block in range(0, pivots, _BLOCK):
        block_end = min(block + _BLOCK, pivots)
        _copy_columns(front, lower, size, block, block_end)
        for panel in range(block, block_end, _PANEL):
            end = min(panel + _PANEL, block_end)
            # The schedule of a recursive halving: the last 2^k panels update the next 2^k.
            depth = (panel - block) & (block - panel)
            here, done = panel * size + panel, (panel - depth) * size + panel
            rows, columns = min(depth, block_end - panel), size - panel
            _add_product(front[here:], lower[done:], front[done:], rows, columns, depth, size)
            _add_product(lower[here:], front[done:], lower[done:], rows, columns, depth, size)
            for k in range(panel, end):
                row = front[k * size + k + 1 : (k + 1) * size]
                column = lower[k * size + k + 1 : (k + 1) * size]
                for earlier in range(panel * size + k, k * size, size):
                    _add_multiple(row, lower[earlier], front[earlier + 1 :])
                    _add_multiple(column, front[earlier], lower[earlier + 1 :])
                pivot = max(_total(row) * _UNSCALE, _LEAST_PIVOT)
                lower[k * size + k] = pivot
                for j in range(len(row)):
                    row[j] /= pivot
                    column[j] *= _UNSCALE
        here, done, rest = block_end * size + block_end, block * size + block_end, size - block_end
        _add_product(front[here:], lower[done:], front[done:], rest, rest, block_end - block, size)


@loop
def _factorise(
    fronts: Fronts,
    assembly: Assembly,
    rates: Floats,
    factor: Floats,
    space: Floats,
    stack: Floats,
    waiting: Indices,
) -> None:
    first, starts, _, offsets = fronts
    count = top = 0
    for number in range(len(assembly.parent)):
        size, pivots = starts[number + 1] - starts[number], first[number + 1] - first[number]
        front = space[: size * size]
        for k in range(len(front)):
            front[k] = 0.0
        for entry in range(assembly.starts[number], assembly.starts[number + 1]):
            front[assembly.slots[entry]] = rates[assembly.edges[entry]]
        while count and assembly.parent[waiting[count - 1]] == number:
            count -= 1
            child = waiting[count]
            begin = starts[child] + first[child + 1] - first[child]
            places = assembly.places[begin : starts[child + 1]]
            top -= len(places) ** 2
            for i in range(len(places)):
                row, left = front[places[i] * size :], stack[top + i * len(places) :]
                for j in range(len(places)):
                    row[places[j]] += left[j]
        eliminate_front(front, factor[offsets[number] :], size, pivots)
        for i in range(pivots, size):
            row, left = front[i * size + pivots : (i + 1) * size], stack[top:]
            for j in range(len(row)):
                left[j] = row[j]
            top += len(row)
        waiting[count] = number
        count += 1
