"""State elimination in NumPy alone, for chains too small to repay loading a compiler.

The method is that of Grassmann, Taksar and Heyman (GTH). Removing state k leaves a chain with rates
q_ij + q_ik q_kj / s_k and the same stationary ratios, where s_k sums the rates from k to the states
that remain. Afterwards x_k = Σ_i x_i q_ik / s_k. Nothing is subtracted, so every entry is accurate
relative to itself, unless something underflows. If anything does, the work is repeated in wide
numbers.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.estimate import Estimate, elimination_error
from sojourn.solvers.stationary.wide import Wide

# Below this size, looking for zeros costs more than multiplying them.
_TINY = 48


def solve_small(rates: Floats, anchor: int | None) -> Estimate:
    """The stationary vector, scaled to 1 at ``anchor`` or else to a sum of 1."""
    try:
        with np.errstate(all="raise"):
            weights = _in_floats(rates.copy())
            vector = weights / (weights.sum() if anchor is None else weights[anchor])
    except FloatingPointError:
        vector = _in_wide_numbers(Wide.of(rates)).relative_to(anchor)
    return Estimate(vector, "GTH elimination", elimination_error(len(rates), len(rates)))


def _touched(into: Floats, out: Floats, sparse: bool) -> tuple[Any, Any, Any]:
    """Indices of the rows, the columns and the block that removing a state changes."""
    if sparse:
        rows, columns = into.nonzero()[0], out.nonzero()[0]
        if 8 * len(rows) * len(columns) < len(out) ** 2:
            return rows, columns, (rows[:, None], columns)
    rest = slice(len(out))
    return rest, rest, (rest, rest)


def _in_floats(rates: Floats) -> Floats:
    # Only ufuncs are used: BLAS may underflow on another thread, unnoticed.
    size = len(rates)
    for k in range(size - 1, 0, -1):
        into, out = rates[:k, k], rates[k, :k]
        into /= np.add.reduce(out)
        rows, columns, block = _touched(into, out, k > _TINY)
        rates[block] += into[rows, None] * out[columns]
    weights = np.ones(size)
    for k in range(1, size):
        weights[k] = np.add.reduce(weights[:k] * rates[:k, k])
    return weights


def _in_wide_numbers(rates: Wide) -> Wide:
    size = len(rates.mantissa)
    for k in range(size - 1, 0, -1):
        out = rates.at(np.s_[k, :k])
        into = rates.at(np.s_[:k, k]).over(out.total())
        rates.put(np.s_[:k, k], into)
        rows, columns, block = _touched(into.mantissa, out.mantissa, k > _TINY)
        rates.put(block, rates.at(block).plus(into.at((rows, None)).times(out.at(columns))))
    weights = Wide.of(np.ones(size))
    for k in range(1, size):
        weights.put(k, weights.at(np.s_[:k]).times(rates.at(np.s_[:k, k])).total())
    return weights
