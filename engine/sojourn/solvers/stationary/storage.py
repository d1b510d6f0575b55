"""The two forms in which the solvers take rates, chosen by size and density."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Sparse

#: Up to this many states, neither numba nor SciPy's linear algebra and graph code is imported.
SMALL = 400
# With one entry in this many filled, elimination fills in nearly all the rest.
_DENSE = 8


def off_diagonal(rates: Floats | Sparse) -> Floats | Sparse:
    """The rates without the diagonal, as an array if they are few or dense and else as CSR.

    An array is a new one. A CSR matrix has sorted indices and neither zeros nor duplicates, and may
    share memory with ``rates``.
    """
    size = rates.shape[0]
    if isinstance(rates, np.ndarray):
        if size > SMALL and _DENSE * np.count_nonzero(rates) < size * size:
            return compressed(rates)
        array = np.array(rates, dtype=np.float64, order="C")
    elif size > SMALL and _DENSE * rates.nnz < size * size:
        return compressed(rates)
    else:
        array = rates.toarray(order="C")
    array.ravel()[:: size + 1] = 0
    return array


def compressed(rates: Floats | Sparse) -> Sparse:
    """The off-diagonal rates as canonical CSR."""
    from scipy.sparse import csr_array

    matrix = csr_array(rates)
    if matrix.has_canonical_format and matrix.data.all() and not matrix.diagonal().any():
        return matrix
    matrix = matrix.copy()
    rows = np.repeat(np.arange(matrix.shape[0], dtype=matrix.indices.dtype), np.diff(matrix.indptr))
    matrix.data[rows == matrix.indices] = 0
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
