"""The two forms in which the solvers take rates, chosen by size and density."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Sparse

#: Up to this many states, neither numba nor SciPy's linear algebra and graph code is imported.
SMALL = 400
#: The most numbers that an elimination may hold: 4 GB of floats.
MOST_ENTRIES = 500_000_000
# With one entry in this many filled, elimination fills in nearly all the rest.
_DENSE = 8


def off_diagonal(rates: Floats | Sparse) -> Floats | Sparse:
    """The rates without the diagonal, as an array if they are few or dense and else as CSR.

    An array is a new one. A CSR matrix has sorted indices and neither zeros nor duplicates, and may
    share memory with ``rates``.
    """
    size = rates.shape[0]
    if size > SMALL:
        entries = np.count_nonzero(rates) if isinstance(rates, np.ndarray) else rates.nnz
        if size * size > min(_DENSE * entries, MOST_ENTRIES / 2):
            return compressed(rates)
    if isinstance(rates, np.ndarray):
        array = np.array(rates, dtype=np.float64, order="C")
    else:
        array = np.asarray(rates.toarray(order="C"), dtype=np.float64)
    array.ravel()[:: size + 1] = 0
    return array


def compressed(rates: Floats | Sparse) -> Sparse:
    """The off-diagonal rates as canonical CSR."""
    from scipy.sparse import csr_array

    matrix = csr_array(rates, dtype=np.float64)
    if max(matrix.nnz, matrix.shape[0]) < 1 << 31:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    if matrix.has_canonical_format and matrix.data.all() and not matrix.diagonal().any():
        return matrix
    matrix = matrix.copy()
    rows = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    matrix.data[rows == matrix.indices] = 0
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
