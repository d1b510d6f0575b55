"""A large sparse chain as the kernels take it."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError

#: Integers of any width and sign.
Indices: TypeAlias = NDArray[np.integer[Any]]


class Pattern(NamedTuple):
    """The neighbours of state i are ``others[starts[i]:starts[i + 1]]``.

    Indices are unsigned, which spares every look-up in a kernel the test for a negative index.
    """

    starts: Indices
    others: Indices

    @classmethod
    def of(cls, matrix: Sparse) -> Pattern:
        if matrix.nnz >= 1 << 31:
            raise SolverError(f"{matrix.nnz:,} transitions are too many: the limit is 2^31.")
        parts = (np.require(part, np.int32, ["C", "W"]) for part in (matrix.indptr, matrix.indices))
        return cls(*(part.view(np.uint32) for part in parts))

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def hub_degree(self) -> int:
        """A state with more neighbours than this is a hub, and says nothing about locality."""
        return int(10 * self.size**0.5)

    def owners(self) -> Indices:
        """For each entry of ``others``, the state whose neighbour it is."""
        return np.repeat(np.arange(self.size, dtype=np.uint32), np.diff(self.starts))

    def matrix(self, values: Floats | Indices) -> Sparse:
        from scipy.sparse import csr_array

        parts = values, self.others.view(np.int32), self.starts.view(np.int32)
        return csr_array(parts, shape=(self.size, self.size))


def unpack(matrix: Sparse) -> tuple[Pattern, Floats]:
    """A CSR matrix in the array types for which the kernels are compiled."""
    return Pattern.of(matrix), np.require(matrix.data, np.float64, ["C", "W"])
