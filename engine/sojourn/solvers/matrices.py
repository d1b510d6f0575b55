"""Matrices of rates, dense when small and sparse otherwise, and joins of index arrays."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from sojourn.arrays import Bools, Floats, Ints, Sparse

Matrix: TypeAlias = Floats | Sparse

# Up to this size, the overhead of a sparse matrix outweighs the arithmetic.
_DENSE = 100
# Arrays are worked through in pieces so long, where a whole copy would add to the peak of memory.
_PIECE = 1 << 20


def rate_matrix(size: int, source: Ints, target: Ints, rate: Floats) -> Matrix:
    """Parallel rates are added. Loops and zeros are left out. It may share the given arrays."""
    if size <= _DENSE:
        matrix = sum_by(source * size + target, rate, size * size)
        matrix[:: size + 1] = 0
        return matrix.reshape(size, size)
    if (source == target).any() or not rate.min(initial=1) > 0:
        kept = (source != target) & (rate > 0)
        source, target, rate = source[kept], target[kept], rate[kept]
    if target.dtype != np.int32 or not are_in_order(source, target):
        return sparse(rate, source, target, (size, size))
    from scipy.sparse import csr_array

    starts = np.searchsorted(source, np.arange(size + 1, dtype=source.dtype))
    return csr_array((rate, target, starts.astype(index_type(len(rate)))), shape=(size, size))


def are_in_order(source: Ints, target: Ints) -> bool:
    """Whether the pairs rise strictly, by source and then by target, as in a CSR matrix."""
    for start in range(0, len(source), _PIECE):
        rows, columns = source[start : start + _PIECE + 1], target[start : start + _PIECE + 1]
        if not np.where(
            rows[1:] == rows[:-1], columns[1:] > columns[:-1], rows[1:] > rows[:-1]
        ).all():
            return False
    return True


def index_type(count: int) -> type[np.int32 | np.int64]:
    return np.int32 if count < 2**31 else np.int64


def sparse(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    from scipy.sparse import csr_array

    index = index_type(max(*shape, len(values)))
    where = rows.astype(index, copy=False), columns.astype(index, copy=False)
    return csr_array((values, where), shape=shape)


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def with_diagonal(matrix: Matrix, diagonal: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix + np.diag(diagonal)
    from scipy.sparse import diags_array

    return (matrix + diags_array(diagonal)).tocsr()


def entries(matrix: Matrix) -> tuple[Ints, Ints, Floats]:
    """The rows, columns and values of what is not zero."""
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        return rows, columns, matrix[rows, columns]
    listed = matrix.tocoo()
    return listed.row.astype(np.intp), listed.col.astype(np.intp), listed.data


def restrict(matrix: Matrix, kept: Bools) -> Matrix:
    """The rates among the ``kept`` states."""
    if kept.all():
        return matrix
    positions = np.flatnonzero(kept)
    part = matrix[positions][:, positions]
    return dense(part) if len(positions) <= _DENSE else part


def sum_by(group: Ints, values: Floats, size: int) -> Floats:
    if len(group) <= _PIECE or group.dtype == np.intp:
        return np.bincount(group, values, size).astype(float, copy=False)
    sums = np.zeros(max(size, int(group.max()) + 1))
    np.add.at(sums, group, values)  # Unlike bincount, it makes no wider copy of the groups.
    return sums


def marked(positions: Ints, size: int) -> Bools:
    mask = np.zeros(size, dtype=bool)
    mask[positions] = True
    return mask


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """All pairs (i, k) with k below ``counts[i]``."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


class Index:
    """A column of keys, prepared for finding all its rows that match other keys."""

    def __init__(self, keys: Ints, size: int) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._counts = np.bincount(keys, minlength=size)
        self._starts = np.cumsum(self._counts) - self._counts

    def join(self, keys: Ints) -> tuple[Ints, Ints]:
        """All pairs (i, row) in which the row's key is ``keys[i]``."""
        owner, offset = runs(self._counts[keys])
        return owner, self._order[self._starts[keys][owner] + offset]
