"""Stationary vectors of irreducible chains, and times before an exit."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.solvers.stationary.estimate import Estimate
from sojourn.solvers.stationary.small import solve_small
from sojourn.solvers.stationary.storage import SMALL, off_diagonal


def stationary(rates: Floats | Sparse) -> Estimate:
    """The stationary vector of an irreducible chain. The diagonal is ignored."""
    return solve_irreducible(off_diagonal(rates), None)


def time_before_exit(rates: Floats | Sparse, exits: Floats, start: Floats) -> Estimate:
    """The expected time in each state, from ``start`` until one of the ``exits`` is taken.

    Every state must be reachable from ``start`` and lead to an exit. A time beyond the range of
    floats is inf.

    Let every exit lead to one more state, which restarts the chain at the rates ``start``. With
    that state's weight as the unit, the balance equations are t (D − Q) = start, those of the times
    wanted. So they are found without subtraction, however rare the exit.
    """
    size = len(exits)
    if isinstance(rates, np.ndarray):
        closed = np.zeros((size + 1, size + 1))
        closed[1:, 1:], closed[1:, 0], closed[0, 1:] = rates, exits, start
    else:
        from scipy.sparse import block_array, csr_array

        row, column = csr_array(start[None, :]), csr_array(exits[:, None])
        closed = block_array([[csr_array((1, 1)), row], [column, rates]], format="csr")
    found = solve_irreducible(off_diagonal(closed), 0)
    return Estimate(found.vector[1:], found.method, found.error)


def solve_irreducible(rates: Floats | Sparse, anchor: int | None) -> Estimate:
    """Solve what ``off_diagonal`` returned, scaling to 1 at ``anchor`` or else to a sum of 1."""
    if rates.shape[0] <= SMALL:
        return solve_small(rates, anchor)

    from sojourn.solvers.stationary.large import solve_large

    return solve_large(rates, anchor)


def solve_if_tree(rates: Floats | Sparse) -> Estimate | None:
    """Solve a large chain whose links form a tree, which proves it irreducible on the way."""
    if isinstance(rates, np.ndarray) or rates.nnz != 2 * (rates.shape[0] - 1):
        return None

    from sojourn.solvers.stationary.large import Methods

    return Methods(rates, None).balance()
