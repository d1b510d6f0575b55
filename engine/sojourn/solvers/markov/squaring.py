"""Small or stiff chains: the transition matrix of a short step, squared again and again.

Only positive terms are added, and rows are scaled back to a sum of 1 after each squaring, so a rate
of 1e-9 beside one of 1e3 is never lost. A time is reached through the binary digits of its number
of steps, so all times share the same squarings.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.solvers.markov.trajectory import Trajectory, uniformise
from sojourn.solvers.matrices import Matrix, dense
from sojourn.solvers.stationary.estimate import ROUNDING


def by_squaring(rates: Matrix, start: Floats, times: Floats, rewards: Floats) -> Trajectory:
    """``start`` is by start and state, or else by time too, if each time has its own."""
    pace, steps = uniformise(rates)
    unit = 2.0 ** -math.ceil(math.log2(pace))
    if not math.isfinite(float(times.max()) / unit):
        raise SolverError("the rates times the time are beyond the range of floats")
    count = np.floor(times / unit)
    found, earned = _series(steps, start, (times - count * unit) * pace, rewards)
    earned /= pace
    if count.any():
        matrix, gain = _series(steps, np.eye(len(rewards)), np.array([unit * pace]), rewards)
        climb(matrix[0], gain[0] / pace, count, found, earned)
    return Trajectory(found, earned, "scaling and squaring", squaring_error(count, len(rewards)))


def squaring_error(count: Floats, size: int) -> float:
    return ROUNDING * (8 + math.sqrt(size)) * (4 + math.log2(1 + float(count.max())))


def climb(matrix: Matrix, gain: Floats, count: Floats, found: Floats, earned: Floats) -> None:
    """Take ``count[i]`` more steps from ``found[i]``, adding what they ``gain`` to ``earned``."""
    matrix = dense(matrix)
    while True:
        count, odd = np.divmod(count, 2)
        rows = np.flatnonzero(odd)
        flat = found[rows].reshape(-1, len(matrix))
        earned[rows] += (flat @ gain).reshape(len(rows), *earned.shape[1:])
        found[rows] = (flat @ matrix).reshape(len(rows), *found.shape[1:])
        if not count.any():
            return
        gain = gain + matrix @ gain
        matrix = matrix @ matrix
        # Subnormal numbers would slow the next product severalfold.
        matrix[np.abs(matrix) < 1e-307] = 0
        matrix /= matrix.sum(axis=1, keepdims=True)


def _series(steps: Matrix, start: Floats, mean: Floats, rewards: Floats) -> tuple[Floats, Floats]:
    """Poisson mixtures, for means up to 1, of the distribution and of the rewards of all steps."""
    weight = np.exp(-mean)[:, None, None]
    # With as many rewards as states, it is quicker to apply them once, at the end.
    late = rewards.shape[1] > len(rewards) // 2
    found, visits = weight * start, np.zeros((*start.shape[:-1], rewards.shape[1 - late]))
    earned = weight * visits
    for k in itertools.count(1):
        visits = visits + (start if late else start @ rewards)
        start = (start.reshape(-1, len(rewards)) @ steps).reshape(start.shape)
        weight = weight * (mean / k)[:, None, None]
        term = weight * start
        found += term
        earned += weight * visits
        if k > 1 and (np.abs(term) <= 1e-18 * np.abs(found)).all():
            break
    return found, earned @ rewards if late else earned
