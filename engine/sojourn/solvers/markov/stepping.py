"""Many products with one sparse matrix, compiled.

Short rows of uneven length make a processor mispredict where each ends. So rows of one length are
taken four at a time, with their entries interleaved, which also keeps four sums under way at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.solvers.stationary.chain import Indices, Pattern, unpack
from sojourn.solvers.stationary.scalars import loop, summing, uint32

# Rows are sorted by length only among so many neighbours, whose columns share the cache.
_NEIGHBOURS = 4096
_LONG = 64


class Quartets(NamedTuple):
    """Four ``rows`` at a time, the shorter padded with zeros. Long rows are kept apart, as CSR."""

    rows: Indices
    lengths: Indices
    columns: Indices
    values: Floats
    long_rows: Indices
    long_pattern: Pattern
    long_values: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> Quartets:
        lengths = np.diff(matrix.indptr)
        long = np.flatnonzero(lengths > _LONG).astype(np.uint32)
        lengths[long] = 0
        rows = np.lexsort((lengths, np.arange(len(lengths)) // _NEIGHBOURS)).astype(np.uint32)
        rows = np.pad(rows, (0, -len(rows) % 4), "edge")
        longest = lengths[rows].reshape(-1, 4).max(axis=1).astype(np.uint32)
        count = 4 * int(longest.sum())
        entries = np.zeros(count, np.uint32), np.zeros(count)
        quartets = cls(rows, longest, *entries, long, *unpack(matrix[long]))
        pattern, values = unpack(matrix)
        _interleave(*pattern, values, quartets)
        return quartets


@loop
def _interleave(starts: Indices, columns: Indices, values: Floats, into: Quartets) -> None:
    first = 0
    for quartet in range(len(into.lengths)):
        for lane in range(4):
            row, place = into.rows[4 * quartet + lane], first + lane
            if starts[row + 1] - starts[row] > _LONG:
                continue
            for entry in range(starts[row], starts[row + 1]):
                into.columns[place], into.values[place] = columns[entry], values[entry]
                place += 4
        first += 4 * into.lengths[quartet]


@loop
def fill(matrix: Quartets, diagonal: Floats, block: Floats) -> None:
    """Make each row of ``block`` after the first the product with the row before it."""
    rows, lengths, columns, values, long_rows, (starts, others), long_values = matrix
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for step in range(1, len(block)):
        before, after, entry, row = block[step - 1], block[step], np.uint64(0), np.uint64(0)
        for length in lengths:
            a = b = c = d = 0.0
            for _ in range(uint32(length)):
                a += values[entry] * before[columns[entry]]
                b += values[entry + one] * before[columns[entry + one]]
                c += values[entry + two] * before[columns[entry + two]]
                d += values[entry + three] * before[columns[entry + three]]
                entry += four
            after[rows[row]], after[rows[row + one]] = a, b
            after[rows[row + two]], after[rows[row + three]] = c, d
            row += four
        for k in range(len(long_rows)):
            first, last = starts[k], starts[k + 1]
            after[long_rows[k]] = _product(long_values[first:last], others[first:last], before)
        for state in range(len(after)):
            after[state] += diagonal[state] * before[state]


@summing
def _product(values: Floats, columns: Indices, vector: Floats) -> float:
    total = 0.0
    for entry in range(len(values)):
        total += values[entry] * vector[columns[entry]]
    return total
