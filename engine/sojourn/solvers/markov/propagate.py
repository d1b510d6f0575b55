"""The choice of method over time, by a rough count of the seconds that each would take."""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.errors import SolverError
from sojourn.solvers.markov.course import ROUNDING, Course, relative_gap
from sojourn.solvers.markov.squaring import by_squaring, climb, squaring_error
from sojourn.solvers.matrices import Matrix, dense, with_diagonal

_MOST_DENSE = 8000
# More steps than these could add up their rounding to over 1e-9.
_MOST_STEPS = 5e6
_PATIENCE = 1200.0


def _squaring_cost(size: int, steps: float, rewards: int) -> float:
    if size > _MOST_DENSE:
        return math.inf
    return (8 + math.log2(1 + steps)) * size**2 * (5e-11 * (size + rewards) + 1e-8)


def _step_cost(matrix: Matrix) -> float:
    return float(2e-5 + 2e-9 * (matrix.size + 2 * matrix.shape[0]))


def propagate(rates: Matrix, start: Floats, times: Floats, rewards: Matrix) -> Course:
    """The course from each row of ``start``, with ``rewards`` by state and reward.

    The times ascend from above zero, and the diagonal of ``rates`` is empty.
    """
    if isinstance(rates, np.ndarray):
        return by_squaring(rates, start, times, dense(rewards))
    from scipy.sparse import csr_array

    from sojourn.solvers.markov import stiff, uniformisation

    steps = float(rates.sum(axis=1).max()) * float(times[-1])
    squaring = _squaring_cost(rates.shape[0], steps, rewards.shape[1])
    one_step = len(start) * _step_cost(rates)
    affordable = min(min(squaring, _PATIENCE) / one_step, _MOST_STEPS)
    if squaring > 1 and steps > affordable:
        affordable /= 4  # Worth a try all the same: the chain may settle early.
    if affordable > 300 and (squaring > 1 or steps < affordable):
        courses = []
        for row in start:
            course = uniformisation.by_uniformisation(
                rates, row, times, csr_array(rewards), affordable
            )
            if course is None:
                break
            courses.append(course)
        else:
            return _side_by_side(courses)
    if squaring > 20:
        most = min(squaring, _PATIENCE) / 2 / (stiff.step_cost(rates) * (1 + len(start) / 20))
        try:
            return stiff.by_collocation(
                rates, start, times, csr_array(rewards), most * (most > 100)
            )
        except SolverError:
            if squaring > _PATIENCE:
                raise
    return by_squaring(rates, start, times, dense(rewards))


def _side_by_side(courses: list[Course]) -> Course:
    if len(courses) == 1:
        return courses[0]
    return Course(
        np.concatenate([course.distribution for course in courses], axis=1),
        np.concatenate([course.accumulated for course in courses], axis=1),
        courses[0].method,
        max(course.error for course in courses),
    )


def distribution_at(rates: Floats, start: Floats, times: Floats) -> Floats:
    """The distribution of a small chain at each of any times."""
    if not len(times):
        return np.zeros((0, len(start)))
    return by_squaring(rates, start[None], times, np.zeros((len(start), 0))).distribution[:, 0]


def take_steps(
    moves: Matrix, stay: Floats, start: Floats, counts: Floats, rewards: Floats
) -> Course:
    """The course of a discrete-time chain, after ascending numbers of steps."""
    matrix = with_diagonal(moves, stay)
    size, steps = len(start), float(counts[-1])
    found = np.tile(start, (len(counts), 1, 1))
    earned = np.zeros((len(counts), 1, rewards.shape[1]))
    if _squaring_cost(size, steps, 0) < max(steps * _step_cost(matrix), 1e-3):
        climb(matrix, rewards, counts, found, earned)
        return Course(found, earned, "repeated squaring", squaring_error(counts, size))
    forward, total, done = matrix.T, earned[0, 0].copy(), 0
    for row, count in enumerate(counts.tolist()):
        while done < count:
            before, start, total = start, forward @ start, total + start @ rewards
            done += 1
            if done % 64 == 0 and relative_gap(before, start) == 0:
                total, done = total + (count - done) * (start @ rewards), int(count)
            elif done * _step_cost(matrix) > _PATIENCE:
                raise SolverError(f"{steps:,.0f} steps of {size:,} states are too many to take")
        found[row, 0], earned[row, 0] = start, total
    return Course(found, earned, "step by step", ROUNDING * (8 + min(steps, _MOST_STEPS)))
