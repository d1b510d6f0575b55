"""The chance that a Markov chain spends more than x of the time up to t in some states.

That happens if its time outside them is below t − x when its time inside reaches x. The two kinds
of time are uniformised apart. The limit x then falls within the stay number j + 1 inside with a
Poisson probability, and all that is left is when that stay begins. Every term is positive.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron, vstack

from sojourn.arrays import Bools, Floats, Sparse
from sojourn.errors import SolverError
from sojourn.solvers.markov.poisson import poisson, window
from sojourn.solvers.markov.propagate import propagate, squaring_cost
from sojourn.solvers.matrices import entries, rate_matrix
from sojourn.solvers.stationary.estimate import ROUNDING

_MOST_SECONDS = 300
_TOO_MANY = "the downtime takes too many steps to follow exactly. Use sj.simulate"


def occupation_exceeds(
    rates: Sparse, start: Floats, inside: Bools, limit: float, time: float
) -> tuple[float, float]:
    """The chance, and its relative error."""
    if not inside.any():
        return 0.0, 0.0
    total = rates.sum(axis=1)
    paces = [float(total[mask].max(initial=0)) or 1 / time for mask in (~inside, inside)]
    pace = np.where(inside, paces[1], paces[0])
    steps = csr_array(diags_array(1 / pace) @ (rates + diags_array(pace - total)))
    # Later stays are reached ever more rarely, so their weight alone bounds what they add.
    mean_inside, mean_outside = paces[1] * limit, paces[0] * (time - limit)
    levels = int(mean_inside + 9 * math.sqrt(mean_inside) + 20) if limit else 1
    count = int(window(mean_outside)[1]) + levels
    stepping = count * (1e-5 + 2e-9 * levels * (steps.nnz + 4 * len(start)))
    squaring = squaring_cost(levels * int((~inside).sum()) + 1, mean_outside, 0) + 1e-3 * levels
    if min(stepping, squaring) > _MOST_SECONDS:
        raise SolverError(_TOO_MANY)
    weights = poisson(np.array([mean_inside]), np.arange(levels))[0] if limit else np.ones(1)
    error = ROUNDING * 8 * (100 + levels)
    if squaring < stepping and not inside.all():
        chance, more = _by_censoring(steps, paces[0], start, inside, weights, time - limit)
        return chance, error + more
    outside = np.arange(-levels, count)
    in_time = np.where(outside > 0, special.gammainc(np.maximum(outside, 1), mean_outside), 1.0)
    chance = sum(
        float(begun @ (weights * in_time[n + levels : n : -1]))
        for n, begun in zip(range(count), _stays(steps, start, inside, levels), strict=False)
    )
    return chance, error + ROUNDING * count


def steps_exceed(
    moves: Sparse, start: Floats, inside: Bools, limit: float, time: float
) -> tuple[float, float]:
    """The same in discrete time."""
    levels, count = math.floor(limit * (1 + 1e-12)) + 1, round(time)
    if count * (1e-5 + 2e-9 * levels * (moves.nnz + 4 * len(start))) > _MOST_SECONDS:
        raise SolverError(_TOO_MANY)
    steps = csr_array(moves + diags_array(1.0 * (moves.sum(axis=1) == 0)))
    stays = zip(range(count), _stays(steps, start, inside, levels), strict=False)
    return sum(float(begun[-1]) for _, begun in stays), ROUNDING * (100 + count)


def _stays(steps: Sparse, start: Floats, inside: Bools, levels: int) -> Iterator[Floats]:
    """For each step in turn: by j, the chance that it is the stay number j + 1 inside."""
    mass, forward, rows = np.zeros((len(start), levels)), steps.T.tocsr(), np.flatnonzero(inside)
    mass[:, 0] = start
    while True:
        here = mass[rows]
        yield here.sum(axis=0)
        mass[rows, 1:], mass[rows, 0] = here[:, :-1], 0
        mass = forward @ mass
        mass[mass < 1e-305] = 0


def _by_censoring(
    steps: Sparse, pace: float, start: Floats, inside: Bools, weights: Floats, time: float
) -> tuple[float, float]:
    """For stiff chains: in the time outside alone, a chain over states and stays inside so far."""
    out, levels = ~inside, len(weights)
    size, later = int(out.sum()), np.append(np.cumsum(weights[::-1])[::-1], 0)
    # The start is a last row beside the states outside.
    leaving = vstack([pace * steps[out], csr_array(start[None])], format="csr")
    returns, within = [leaving[:, out]], leaving[:, inside]
    exceeded = np.zeros((levels, size + 1))
    for stays in range(levels):
        exceeded[: levels - stays] += np.outer(weights[stays:], within.sum(axis=1))
        returns.append(within @ steps[inside][:, out])
        within = within @ steps[inside][:, inside]
    # Each level is conditional on the limit not having been reached yet.
    blocks = (
        kron(
            diags_array(later[k:levels] / later[: levels - k], offsets=k, shape=(levels,) * 2), part
        )
        for k, part in enumerate(returns[:levels])
        if part.nnz
    )
    nothing = kron(eye_array(levels), csr_array((size + 1, size)))
    last = csr_array((exceeded / later[:levels, None]).reshape(-1, 1))
    whole = hstack([sum(blocks, nothing), last], format="csr")
    is_start = np.arange(levels * (size + 1)) % (size + 1) == size
    chain = rate_matrix(levels * size + 1, *entries(whole[~is_start]))
    first = whole[[size]].toarray()
    trajectory = propagate(chain, first, np.array([time]), np.zeros((levels * size + 1, 0)))
    return float(trajectory.distribution[0, 0, -1]), trajectory.error
