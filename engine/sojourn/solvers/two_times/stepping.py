"""Stiff linear equations, followed in long steps by Arnoldi's method on their resolvent."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from sojourn.arrays import Floats
from sojourn.solvers.two_times.equations import Equations

_VECTORS, _TOLERANCE, _MOST_DENSE = (12, 20, 30, 42, 56), 2e-9, 700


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
    def __init__(self, equations: Equations, budget: Budget) -> None:
        self.spans, self.matrix, self.figures = equations
        self.size, self._budget, self._step = self.matrix.shape[0], budget, math.inf
        self._factors = functools.lru_cache(4)(self._factored)
        self._uses: dict[float, int] = {}
        self._whole = functools.cache(self._at_once)

    def _factored(self, step: float) -> Any:
        found = factors(sparse.eye_array(self.size) - step / 12 * self.matrix)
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
        step = min(self._step, 4.0 ** math.ceil(math.log(times[-1], 4)))
        while len(times):
            end = min(now + step, times[-1])
            inside = times[times <= end]
            found, vectors = self._one_step(masses, np.append(inside, end) - now, step)
            if found is None:
                step /= 4
                continue
            if not now:
                self._step = 4 * step if vectors < _VECTORS[-2] else step
            parts.append((found.figures[:-1], total + found.totals[:-1]))
            now, total, masses, times = (
                end,
                total + found.totals[-1],
                found.masses,
                times[len(inside) :],
            )
            step *= 4 if vectors <= _VECTORS[-3] and len(times) and now + step < times[-1] else 1
        figures, totals = map(np.vstack, zip(*parts, strict=True))
        return Stretch(figures, totals, masses)

    def _one_step(self, masses: Floats, times: Floats, step: float) -> tuple[Stretch | None, int]:
        solver, norm = self._factors(step), float(np.linalg.norm(masses))
        basis, table = np.zeros((_VECTORS[-1] + 1, self.size)), np.zeros((_VECTORS[-1] + 1,) * 2)
        basis[0], earlier, probes = masses / norm, None, np.unique(times[[0, len(times) // 2, -1]])
        for k in range(1, _VECTORS[-1] + 1):
            self._budget.spend(3e4 + solver.nnz + k * self.size)
            vector = solver.solve(basis[k - 1])
            for _ in range(2):
                shares = basis[:k] @ vector
                vector, table[:k, k - 1] = vector - shares @ basis[:k], table[:k, k - 1] + shares
            table[k, k - 1] = rest = np.linalg.norm(vector)
            is_whole = rest < 1e-14 * np.abs(table[:k, :k]).max()
            basis[k] = vector / (rest or 1)
            if k not in _VECTORS and not is_whole:
                continue
            small = (np.eye(k) - np.linalg.inv(table[:k, :k])) * 12 / step
            found = norm * _exponentials(small, probes)[0] @ basis[:k]
            if is_whole or (
                earlier is not None and np.abs(found - earlier).sum(axis=1).max() < _TOLERANCE
            ):
                values, integrals = _exponentials(small, times)
                figures = norm * (self.figures @ basis[:k].T).T
                return Stretch(values @ figures, integrals @ figures, found[-1]), k
            earlier = found
        return None, k


def _exponentials(small: Floats, times: Floats) -> tuple[Floats, Floats]:
    """By time: the first column of the exponential, and of its integral."""
    wide = np.pad(small, ((0, 1), (0, 1)))
    wide[0, -1] = 1
    with np.errstate(all="ignore"):
        found = linalg.expm(wide * times[:, None, None])
    return found[:, :-1, 0], found[:, :-1, -1]
