"""Large chains: steps of the uniformised chain, weighted by Poisson probabilities.

Time is covered in spans that grow. After each, the chain may have settled into a shape that only
decays into absorbing states; the rest is then an exponential, however many steps it would take.
"""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Sparse
from sojourn.errors import SolverError
from sojourn.progress import report
from sojourn.solvers.markov.poisson import poisson, window
from sojourn.solvers.markov.trajectory import Trajectory, relative_gap, uniformise
from sojourn.solvers.matrices import Matrix, restrict
from sojourn.solvers.stationary import reachable, time_before_exit
from sojourn.solvers.stationary.estimate import ROUNDING

# Steps are taken in blocks, which for a small chain hold about so many numbers.
_LEAST_BLOCK, _MOST_BLOCK, _BLOCK_VALUES = 32, 256, 200_000
# After so many multiplications, loading a compiled kernel is likely to pay.
_WORTH_KERNEL = 5e7
_FIRST_SPAN = 500
_SETTLED = 5e-12


class Steps:
    """The uniformised chain, which takes a step at each event of a Poisson process of ``pace``."""

    def __init__(self, rates: Sparse) -> None:
        self.pace, steps = uniformise(rates)
        # What stays is added last, or it would swallow each small inflow in its rounding.
        self._stays, self._moves = steps.diagonal(), (rates / self.pace).T.tocsr()
        self.taken = 0

    def fill(self, block: Floats) -> None:
        """Make each row after the first the distribution one step later than the row before."""
        self.taken += len(block) - 1
        if self.taken * self._moves.nnz > _WORTH_KERNEL:
            self._compiled(block)
            return
        for row in range(1, len(block)):
            block[row] = self._moves @ block[row - 1] + self._stays * block[row - 1]

    @cached_property
    def _compiled(self) -> Any:
        from sojourn.solvers.markov.stepping import Quartets, fill

        return partial(fill, Quartets.of(self._moves), self._stays)


def by_uniformisation(
    rates: Sparse, start: Floats, times: Floats, rewards: Sparse, most_steps: float
) -> Trajectory | None:
    """The trajectory from one ``start``, at ascending times; None if it takes too many steps."""
    steps, paying = Steps(rates), rewards.T.tocsr()
    pace = steps.pace
    found, earned = np.zeros((len(times), len(start))), np.zeros((len(times), rewards.shape[1]))
    before, now, done = np.zeros(rewards.shape[1]), 0.0, 0
    span, error = _FIRST_SPAN / pace, 0.0
    while done < len(times):
        end = times[-1] if times[-1] < now + 3 * span else now + span
        if end * pace > most_steps:
            return None
        until = int(np.searchsorted(times, end, side="right"))
        marks = np.append(times[done:until] - now, np.array([0.9, 1]) * (end - now))
        spread, gain = poisson_mixture(steps, start, marks * pace, paying, times[-1] * pace)
        found[done:until], earned[done:until] = spread[:-2], before + gain[:-2] / pace
        start, before = spread[-1].copy(), before + gain[-1] / pace
        now, done, span = end, until, 2 * span
        error = ROUNDING * (100 + now * pace)
        later = times[done:] - now
        if len(later) and (shape := _settled(rates, spread[-2], start, later[-1])) is not None:
            _decay(rates, start, later, paying, found[done:], earned[done:])
            earned[done:] += before
            error += shape
            break
    return Trajectory(found[:, None], earned[:, None], "uniformisation", error)


def poisson_mixture(
    steps: Steps, vector: Floats, mean: Floats, paying: Matrix, planned: float = 0.0
) -> tuple[Floats, Floats]:
    """For each mean number of steps: the distribution, and the rewards of the steps taken.

    Progress is shown as a share of all the steps that are ``planned``.
    """
    from scipy.linalg.blas import dgemm

    order = np.argsort(mean, kind="stable")
    mean = mean[order]
    found, earned = np.zeros((len(mean), len(vector))), np.zeros((len(mean), paying.shape[0]))
    count = min(max(_BLOCK_VALUES // len(vector), _LEAST_BLOCK), _MOST_BLOCK)
    count = min(count, _LEAST_BLOCK + int(mean[-1] / 8))
    block, visits = np.empty((count + 1, len(vector))), np.zeros((count + 1, paying.shape[0]))
    (first, last), mass = window(mean), vector.sum()
    low = k = 0
    while low < len(mean):
        block[0], visits[0] = vector, visits[-1]
        steps.fill(block)
        vector, taken = block[-1] * (mass / block[-1].sum()), block[:-1]
        if paying.shape[0]:
            visits[1:] = visits[0] + np.cumsum((paying @ taken.T).T, axis=0)
        if planned:
            report("uniformisation", min(steps.taken / planned, 1.0))
        high = int(np.searchsorted(first, k + count))
        weights = poisson(mean[low:high], np.arange(k, k + count))
        k += count
        if high > low:
            weights[weights < 1e-307] = 0
            dgemm(1.0, taken.T, weights.T, 1.0, found[low:high].T, overwrite_c=True)
            earned[low:high] += weights @ visits[:-1]
        # A time is finished when what is left of its weights could not change its least entry.
        for weight in weights[:, -1].tolist():
            left = weight * k / (k - mean[low]) if k > mean[low] + 1 else 1.0
            if k <= last[low] and (left > 1e-15 or left > 1e-15 * found[low].min()):
                break
            low += 1
    back = np.argsort(order)
    return found[back], earned[back]


def _settled(rates: Sparse, earlier: Floats, now: Floats, horizon: float) -> float | None:
    """The error of taking the shape ``now`` as final up to ``horizon``, if that is small.

    That it has stopped changing proves little, as a slow change may hide behind fast ones. So it
    must also equal the shape of the time spent over the whole horizon, which elimination gives.
    """
    moving = np.asarray(rates.sum(axis=1)) > 0
    if now[moving].sum() < 1e-300:
        return 0.0

    def gap(other: Floats) -> float:
        one, mass = now[moving], now[moving].sum()
        kept = np.maximum(one, other * (mass / other.sum())) > 1e-280
        return relative_gap(one[kept] / mass, other[kept] / other.sum())

    if gap(earlier[moving]) > _SETTLED:
        return None
    moving &= reachable(rates, now > 0)
    absorbed = (rates @ (~moving).astype(float))[moving]
    shape = now[moving] / now[moving].sum()
    try:
        spent = time_before_exit(restrict(rates, moving), absorbed + 1 / horizon, shape).vector
    except SolverError:
        return None
    doubt = gap(spent)
    return doubt * (1 + min(absorbed @ shape * horizon, 100)) if doubt <= _SETTLED else None


def _decay(
    rates: Sparse, now: Floats, times: Floats, paying: Sparse, found: Floats, earned: Floats
) -> None:
    """Fill in the trajectory of a settled chain, whose moving part falls as exp(−θt)."""
    moving = np.asarray(rates.sum(axis=1)) > 0
    part, rest = np.where(moving, now, 0.0), np.where(moving, 0.0, now)
    inflow = np.where(moving, 0.0, part @ rates)
    x = times * (inflow.sum() / part.sum() if inflow.any() else 0.0)
    with np.errstate(all="ignore"):
        once = times * np.where(x > 1e-17, -np.expm1(-x) / x, 1.0)
        series = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120))
        twice = times * np.where(x > 1e-3, (1 + np.expm1(-x) / x) / x, series)
    for row, (fall, time) in enumerate(zip(np.exp(-x), once, strict=True)):
        found[row] = rest + part * fall + inflow * time
    earned += np.outer(times, paying @ rest) + np.outer(once, paying @ part)
    earned += twice[:, None] * np.outer(times, paying @ inflow)
