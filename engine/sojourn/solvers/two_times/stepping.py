"""Stiff linear equations, followed in long steps by a series of Laguerre functions.

With u = (z + σ)/(z − σ), exp(zt) = (1 − u) Σ exp(−σt) Lₖ(2σt) uᵏ. So one factorisation gives every
term, at every time of a step. The series is tapered, which damps what is too fine to follow.
"""

from __future__ import annotations

import functools
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import laguerre
from scipy import linalg, sparse, special
from scipy.sparse.linalg import splu

from sojourn.arrays import Floats
from sojourn.solvers.two_times.equations import Equations
from sojourn.solvers.two_times.meshes import rule_of

_TERMS, _SHIFT, _TOLERANCE, _MOST_DENSE = 72, 28.0, 3e-7, 700


class Stretch(NamedTuple):
    """By time: the figures, and their integrals. And the masses at the last."""

    figures: Floats
    totals: Floats
    masses: Floats


class OutOfWork(Exception):
    """The steps have become too many."""


class Budget:
    """Work is counted in entries of matrices and vectors, so the outcome is the same everywhere."""

    def __init__(self, work: float) -> None:
        self.left = work

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise OutOfWork


def factors(matrix: Any) -> Any:
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)


class Stepper:
    def __init__(self, equations: Equations, budget: Budget, level: int) -> None:
        self.spans, self.matrix, self.figures, self._watched = equations
        self._tolerance = max(_TOLERANCE / 3**level, 3e-9)
        self.size, self._budget, self._step = self.matrix.shape[0], budget, math.inf
        self._factors = functools.lru_cache(4)(self._factored)
        #: Where all is renewed on each date, the same steps come again.
        self._earlier = deque[tuple[float, Floats, Floats]](maxlen=min(200_000 // self.size, 30))
        self._uses: dict[float, int] = {}
        self._whole = functools.cache(self._at_once)

    def _factored(self, step: float) -> Any:
        found = factors(sparse.eye_array(self.size) - step / _SHIFT * self.matrix)
        self._budget.spend(30 * found.nnz)
        return found

    def _at_once(self, time: float) -> Floats:
        table = np.vstack([self.matrix.toarray(), self.figures.toarray()])
        square = np.pad(table, ((0, 0), (0, len(table) - self.size)))
        return np.asarray(linalg.expm(square * time)[:, : self.size])

    def through(self, masses: Floats, times: Floats) -> Stretch:
        """``times`` ascend from above zero. A small system's usual span becomes one matrix."""
        span = float(f"{times[-1]:.11e}")
        self._uses[span] = self._uses.get(span, 0) + 1
        is_usual = self._uses[span] > 3 + self.size // 50 and len(times) == 1
        if is_usual and self.size + self.figures.shape[0] <= _MOST_DENSE:
            self._budget.spend(2e5 + self.size**2)
            masses, totals = np.split(self._whole(span) @ masses, [self.size])
            return Stretch((self.figures @ masses)[None], totals[None], masses)
        now, total, parts = 0.0, np.zeros(self.figures.shape[0]), []
        step = min(self._step, 3.0 ** math.ceil(math.log(times[-1], 3)))
        while len(times):
            self._budget.spend(1e6)
            inside = times[times <= (end := min(now + step, times[-1]))]
            shares = (np.append(inside, end) - now) / step
            terms, weights = self._terms(masses, step), _weights(shares, 1.0)
            watched = self._watched @ terms.T
            gap = np.abs(watched @ (weights - _weights(shares, 0.85)).T).sum(axis=0).max()
            if not gap < self._tolerance:
                step /= 3 if gap < 1e4 * self._tolerance else 9
                continue
            is_easy = gap < self._tolerance / 300
            self._step = self._step if now else step * 3**is_easy
            figures, rule = (self.figures @ terms.T).T, rule_of(40)
            sums = _weights(np.outer(shares, rule.points), 1.0).transpose(0, 2, 1) @ rule.weights
            totals = total + step * shares[:, None] * sums @ figures
            parts.append((weights[:-1] @ figures, totals[:-1]))
            now, total, masses, times = end, totals[-1], weights[-1] @ terms, times[len(inside) :]
            step *= 3 if is_easy and len(times) and now + step < times[-1] else 1
        figures, totals = map(np.vstack, zip(*parts, strict=True))
        return Stretch(figures, totals, masses)

    def _terms(self, masses: Floats, step: float) -> Floats:
        for before, start, found in self._earlier:
            if before == step and np.abs(masses - start).sum() < 1e-11:
                return found
        solver, found = self._factors(step), np.zeros((_TERMS, self.size))
        self._earlier.append((step, masses, found))
        self._budget.spend(_TERMS * (3e4 + solver.nnz))
        for term in found:
            term[:] = 2 * solver.solve(masses)
            masses = masses - term
        return found


def _weights(shares: Floats, length: float) -> Floats:
    """Of the terms, at these shares of a step. A shorter ``length`` of the series gives a check."""
    order = np.arange(_TERMS)
    taper = special.erfc((order / (_TERMS * length) - 0.58) * 11)
    found = laguerre.lagvander(2 * _SHIFT * shares, _TERMS - 1) * taper
    return np.asarray(found / (found @ (2 * (-1.0) ** order))[..., None])
