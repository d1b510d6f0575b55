"""The choice of method for a large chain, made from its structure."""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.stationary.chain import unpack
from sojourn.solvers.stationary.elimination import Elimination, eliminate_dense
from sojourn.solvers.stationary.estimate import Estimate, elimination_error
from sojourn.solvers.stationary.storage import compressed
from sojourn.solvers.stationary.tree import balance_tree
from sojourn.solvers.stationary.wide import Wide


def solve_large(rates: Floats | Sparse, anchor: int | None) -> Estimate:
    size = rates.shape[0]
    if isinstance(rates, np.ndarray):
        if (weights := eliminate_dense(rates, anchor)) is not None:
            error = elimination_error(size, size)
            return Estimate(weights.relative_to(anchor), "blocked GTH elimination", error)
        rates = compressed(rates)
    out, values = unpack(rates)
    if (weights := balance_tree(out, values)) is not None:
        return Estimate(weights.relative_to(anchor), "detailed balance", elimination_error(size, 0))
    elimination = Elimination.prepare(out, 1e12)
    if elimination is None:
        raise SolverError("too large")
    wide = Wide.of(values)
    weights = elimination.in_floats(wide, anchor)
    method = "sparse GTH elimination"
    if weights is None:
        weights, method = elimination.in_wide_numbers(wide), method + " in wide numbers"
    return Estimate(weights.relative_to(anchor), method, elimination.error)
