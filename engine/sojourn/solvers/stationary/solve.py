"""Stationary vectors by subtraction-free state elimination."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.errors import ModelError
from sojourn.solvers.stationary.estimate import Estimate
from sojourn.solvers.stationary.structure import closed_classes


def _dense(rates: Any) -> Floats:
    return np.array(rates.toarray() if hasattr(rates, "toarray") else rates, dtype=float)


def stationary(rates: Floats | Sparse) -> Estimate:
    """The stationary vector of an irreducible chain. The diagonal is ignored."""
    a = _dense(rates)
    size = len(a)
    for k in range(size - 1, 0, -1):
        a[:k, k] /= a[k, :k].sum()
        a[:k, :k] += a[:k, k, None] * a[k, :k]
    x = np.ones(size)
    for k in range(1, size):
        x[k] = x[:k] @ a[:k, k]
        x[: k + 1] /= x[: k + 1].sum()
    return Estimate(x, "GTH elimination", size * 2.0**-52)


def time_before_exit(rates: Floats | Sparse, exits: Floats, start: Floats) -> Estimate:
    """The expected time in each state, from ``start`` until one of the ``exits`` is taken."""
    closed = np.pad(_dense(rates), (1, 0))
    closed[0, 1:], closed[1:, 0] = start, exits
    found = stationary(closed)
    return Estimate(found.vector[1:] / found.vector[0], found.method, 2 * found.error)


def stationary_vector(matrix: Any) -> Floats:
    """The long-run distribution of a matrix of rates or probabilities."""
    rates = _dense(matrix)
    classes = closed_classes(rates)
    if classes.max() > 0:
        raise ModelError("The matrix has several closed classes.")
    vector = np.zeros(len(rates))
    vector[classes == 0] = stationary(rates[np.ix_(classes == 0, classes == 0)]).vector
    return vector
