"""The tables of the Radau IIA method."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Floats

STAGES = 14


def _tables() -> tuple[Floats, Floats, Floats, Floats]:
    polynomial = legendre.Legendre([0] * (STAGES - 1) + [-1, 1])
    x = np.sort(polynomial.roots().real)
    x -= polynomial(x) / polynomial.deriv()(x)
    x[-1] = 1.0
    weights = (1 + x) / (2 * (STAGES * legendre.Legendre.basis(STAGES - 1)(x)) ** 2)
    to_legendre = legendre.legvander(x, STAGES - 1).T * weights
    to_legendre *= (2 * np.arange(STAGES) + 1)[:, None]
    points = np.append(0.0, (x + 1) / 2)
    gaps = points[:, None] - points + np.eye(STAGES + 1)
    derivative = gaps.prod(axis=1)[:, None] / gaps.prod(axis=1) / gaps
    np.fill_diagonal(derivative, 0)
    np.fill_diagonal(derivative, -derivative.sum(axis=1))
    return points[1:], weights, to_legendre, derivative[1:, 1:]


#: On a step of length 1: the stages, their quadrature weights, the Legendre coefficients of the
#: polynomial through values at them, and its derivative D where it starts from zero.
NODES, WEIGHTS, TO_LEGENDRE, DERIVATIVE = _tables()
FROM_START = DERIVATIVE.sum(axis=1)
#: A step with no more jumps than this needs no factorisation.
SHORT = 8
