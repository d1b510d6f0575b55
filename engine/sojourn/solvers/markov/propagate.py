"""The choice of method over time, by a rough count of the seconds that each would take."""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.markov.squaring import by_squaring, climb, squaring_error
from sojourn.solvers.markov.trajectory import Trajectory, relative_gap
from sojourn.solvers.markov.uniformisation import by_uniformisation
from sojourn.solvers.matrices import Matrix, dense, with_diagonal
from sojourn.solvers.stationary.estimate import ROUNDING

_MOST_DENSE = 8000
# More steps than these could add up their rounding to over 1e-9.
_MOST_STEPS = 5e6
_MOST_SECONDS = 1200.0


def squaring_cost(size: int, steps: float, rewards: int) -> float:
    if size > _MOST_DENSE:
        return math.inf
    return (8 + math.log2(1 + steps)) * size**2 * (5e-11 * (size + rewards) + 1e-8)


def step_cost(matrix: Matrix) -> float:
    return float(2e-5 + 2e-9 * (matrix.size + 2 * matrix.shape[0]))


def propagate(rates: Matrix, start: Floats, times: Floats, rewards: Matrix) -> Trajectory:
    """The trajectory from each row of ``start``, with ``rewards`` by state and reward.

    The times ascend from above zero, and the diagonal of ``rates`` is empty.
    """
    if isinstance(rates, np.ndarray):
        return by_squaring(rates, start, times, dense(rewards))
    from scipy.sparse import csr_array

    from sojourn.solvers.markov import stiff, truncation

    size, paid = rates.shape[0], csr_array(rewards)
    steps = float(rates.sum(axis=1).max()) * float(times[-1])
    squaring = squaring_cost(size, steps, rewards.shape[1])
    one_step = len(start) * step_cost(rates)
    quick = steps <= _MOST_STEPS and (steps + 300) * one_step < min(squaring, _MOST_SECONDS)
    if quick and (trajectory := _uniformised(rates, start, times, paid, math.inf)):
        return trajectory
    if squaring < 1:
        return by_squaring(rates, start, times, dense(rewards))

    # Stiff and large. It may yet stay near its start, or settle early.
    collocation = stiff.step_cost(rates) * (1 + len(start) / 20)
    dear = min(squaring, 1000 * collocation, _MOST_SECONDS)
    sizes = [n for n in (250, 500, 1000, 1700, 2500) if squaring_cost(n, steps, 0) < dear / 4]
    tries = min(dear / one_step / (5 if dear < _MOST_SECONDS else 1), _MOST_STEPS)
    if trajectory := (
        truncation.near_the_start(rates, start, times, paid, sizes[:2])
        or _uniformised(rates, start, times, paid, tries)
        or truncation.near_the_start(rates, start, times, paid, [n for n in sizes[2:] if n < size])
    ):
        return trajectory
    most = min(squaring, _MOST_SECONDS) / 2 / collocation
    if most > 1000 or squaring > _MOST_SECONDS:
        try:
            return stiff.by_collocation(rates, start, times, paid, most)
        except SolverError:
            if squaring > _MOST_SECONDS:
                raise
    return by_squaring(rates, start, times, dense(rewards))


def _uniformised(
    rates: Sparse, start: Floats, times: Floats, rewards: Sparse, most_steps: float
) -> Trajectory | None:
    courses = []
    for row in start:
        if (trajectory := by_uniformisation(rates, row, times, rewards, most_steps)) is None:
            return None
        courses.append(trajectory)
    if len(courses) == 1:
        return courses[0]
    return Trajectory(
        np.concatenate([trajectory.distribution for trajectory in courses], axis=1),
        np.concatenate([trajectory.accumulated for trajectory in courses], axis=1),
        courses[0].method,
        max(trajectory.error for trajectory in courses),
    )


def distribution_at(rates: Floats, start: Floats, times: Floats) -> Floats:
    """The distribution of a small chain at each of any times."""
    if not len(times):
        return np.zeros((0, len(start)))
    return by_squaring(rates, start[None], times, np.zeros((len(start), 0))).distribution[:, 0]


def take_steps(
    moves: Matrix, stay: Floats, start: Floats, counts: Floats, rewards: Floats
) -> Trajectory:
    """The trajectory of a discrete-time chain, after ascending numbers of steps."""
    matrix = with_diagonal(moves, stay)
    size, steps = len(start), float(counts[-1])
    found = np.tile(start, (len(counts), 1, 1))
    earned = np.zeros((len(counts), 1, rewards.shape[1]))
    if squaring_cost(size, steps, 0) < max(steps * step_cost(matrix), 1e-3):
        climb(matrix, rewards, counts, found, earned)
        return Trajectory(found, earned, "repeated squaring", squaring_error(counts, size))
    forward, total, done = matrix.T, earned[0, 0].copy(), 0
    # Steps too many to take are tried for a while only, in case the chain comes to rest.
    most = steps if steps * step_cost(matrix) < _MOST_SECONDS else 5 / step_cost(matrix)
    for row, count in enumerate(counts.tolist()):
        while done < count:
            before, start, total = start, forward @ start, total + start @ rewards
            done += 1
            if done % 64 == 0 and relative_gap(before, start) == 0:
                total, done = total + (count - done) * (start @ rewards), int(count)
            elif done > most:
                raise SolverError(f"{steps:,.0f} steps of {size:,} states are too many to take")
        found[row, 0], earned[row, 0] = start, total
    return Trajectory(found, earned, "step by step", ROUNDING * (8 + min(steps, _MOST_STEPS)))
