"""Integrals of functions that may jump, as the distribution of a whole-number demand does.

SciPy's rules leave out a panel's ends, and so overlook a jump that lies close to one. Lobatto's
rule has them.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

import sojourn as sj

Floats: TypeAlias = NDArray[np.float64]

_POINTS = 10
_MOST_PANELS = 200_000
_LEGENDRE: Any = Legendre.basis(_POINTS - 1)
_NODES = np.array([-1, *_LEGENDRE.deriv().roots(), 1])
_WEIGHTS = 1 / (_POINTS * (_POINTS - 1) * _LEGENDRE(_NODES) ** 2)


def integrate(function: Callable[[Floats], Floats], edges: Floats, tolerance: float) -> float:
    """The integral from the first edge to the last, of a function that is never negative.

    Panels are halved until the estimated error, relative to the integral, is below ``tolerance``.
    """

    def areas(low: Floats, width: Floats) -> Floats:
        points = low[:, None] + width[:, None] * (_NODES + 1) / 2
        return np.asarray(function(points.ravel()).reshape(points.shape) @ _WEIGHTS * width)

    low, width = edges[:-1], np.diff(edges)
    whole = areas(low, width)
    done = spent = 0.0
    while len(low) <= _MOST_PANELS:
        low, width = np.concatenate([low, low + width / 2]), np.tile(width / 2, 2)
        halves = areas(low, width)
        refined = halves.reshape(2, -1).sum(axis=0)
        error, total = np.abs(refined - whole), done + refined.sum()
        budget = tolerance * total + np.finfo(float).tiny - spent
        if error.sum() <= budget:
            return float(total)
        # A tenth of what is left goes to the panels that are settled in this round.
        settled = error <= budget / (10 * len(error))
        done, spent = done + refined[settled].sum(), spent + error[settled].sum()
        unsettled = np.tile(~settled, 2)
        low, width, whole = low[unsettled], width[unsettled], halves[unsettled]
    raise sj.SolverError("the integral does not settle: the demand changes too erratically")
