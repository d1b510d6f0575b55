"""Many products with one sparse matrix, compiled.

Short rows of uneven length make a processor mispredict where each ends. So rows of one length are
taken four at a time, with their entries interleaved, which also keeps four sums under way at once.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.solvers.stationary.chain import Indices, unpack
from sojourn.solvers.stationary.scalars import loop, summing, uint32

# Rows are sorted by length only among so many neighbours, whose columns share the cache.
_NEIGHBOURS = 4096
# A row with one entry in this many filled, such as that of a failed state, is kept whole.
_DENSE = 8


class Quartets(NamedTuple):
    """Four ``rows`` at a time, the shorter padded with zeros. The ``dense_rows`` are kept apart."""

    rows: Indices
    lengths: Indices
    columns: Indices
    values: Floats
    dense_rows: Indices
    dense: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> Quartets:
        lengths = np.diff(matrix.indptr)
        full = np.flatnonzero(lengths * _DENSE > len(lengths)).astype(np.uint32)
        lengths[full] = 0
        rows = np.lexsort((lengths, np.arange(len(lengths)) // _NEIGHBOURS)).astype(np.uint32)
        rows = np.pad(rows, (0, -len(rows) % 4), "edge")
        longest = lengths[rows].reshape(-1, 4).max(axis=1).astype(np.uint32)
        count = 4 * int(longest.sum())
        entries = np.zeros(count, np.uint32), np.zeros(count)
        quartets = cls(rows, longest, *entries, full, matrix[full].toarray())
        pattern, values = unpack(matrix)
        _interleave(*pattern, values, lengths.astype(np.uint32), quartets)
        return quartets


@loop
def _interleave(
    starts: Indices, columns: Indices, values: Floats, lengths: Indices, into: Quartets
) -> None:
    first = 0
    for quartet in range(len(into.lengths)):
        for lane in range(4):
            row, place = into.rows[4 * quartet + lane], first + lane
            for entry in range(starts[row], starts[row] + lengths[row]):
                into.columns[place], into.values[place] = columns[entry], values[entry]
                place += 4
        first += 4 * into.lengths[quartet]


@loop
def fill(matrix: Quartets, diagonal: Floats, block: Floats) -> None:
    """Make each row of ``block`` after the first the product with the row before it."""
    rows, lengths, columns, values, dense_rows, dense = matrix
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
        for k in range(len(dense_rows)):
            after[dense_rows[k]] = _product(dense[k], before)
        for state in range(len(after)):
            after[state] += diagonal[state] * before[state]


@summing
def _product(values: Floats, vector: Floats) -> float:
    total = 0.0
    for entry in range(len(values)):
        total += values[entry] * vector[entry]
    return total
