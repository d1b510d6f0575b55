"""The log-likelihood of a small chain that is seen now and then, with its exact gradient.

A gap is split into a rest, which uniformisation crosses, and the bits of a whole number of short
steps, each of which is a squared matrix. Nothing is subtracted, so the chance of a rare move keeps
its digits, and equal or very unequal rates need no special case. The gradient follows the same
products backwards.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Floats, Ints

_MOST_BITS, _CHUNK = 60, 200_000


class Gaps(NamedTuple):
    """Each starts in a state, and is followed by a column of the matrix of endings."""

    source: Ints
    ending: Ints
    length: Floats
    weight: Floats


class Powers:
    """``matrix`` is a generator, or in ``discrete`` time holds the probabilities of a step."""

    def __init__(self, matrix: Floats, longest: float, discrete: bool) -> None:
        size = len(matrix)
        self.pace = 1.0 if discrete else float(-matrix.diagonal().min()) or 1 / (longest or 1)
        if not self.pace * longest < 2.0**_MOST_BITS:
            raise OverflowError
        self.discrete = discrete
        self.step = matrix if discrete else np.maximum(np.eye(size) + matrix / self.pace, 0)
        # A move to a far state takes as many jumps, before the series starts to fall.
        series = [np.eye(size)]
        for _ in range(1 if discrete else 18 + size):
            series.append(series[-1] @ self.step)
        self.series = np.array(series)
        self.whole = np.array([0.0, 1.0]) if discrete else self._poisson(np.ones(1))[0]
        self.squares = [np.tensordot(self.whole, self.series, 1)]
        for _ in range(int(self.pace * longest).bit_length() - 1):
            square = self.squares[-1] @ self.squares[-1]
            self.squares.append(square / square.sum(axis=1, keepdims=True))

    def _poisson(self, means: Floats) -> Floats:
        ratios = means[:, None] / np.arange(1, len(self.series))
        return np.cumprod(np.column_stack([np.exp(-means), ratios]), axis=1)

    def _forward(self, source: Ints, length: Floats) -> tuple[Floats, list[Floats], Floats]:
        """The weights of the series; for each square, 1 where it is used; and all the rows."""
        rest, steps = np.modf(self.pace * length)
        weights, whole = self._poisson(rest), steps.astype(np.int64)
        rows = np.empty((len(self.squares) + 1, len(source), len(self.step)))
        for state in np.unique(source):
            rows[0, source == state] = weights[source == state] @ self.series[:, state]
        uses = [(whole >> bit & 1)[:, None].astype(float) for bit in range(len(self.squares))]
        for bit, (square, used) in enumerate(zip(self.squares, uses, strict=True)):
            rows[bit + 1] = np.where(used, rows[bit] @ square, rows[bit])
        return weights, uses, rows

    def after(self, source: Ints, length: Floats) -> Floats:
        """The chance of each state, a row for each start and time."""
        return np.asarray(self._forward(source, length)[2][-1])

    def log_likelihood(
        self, gaps: Gaps, endings: Floats, gradient: bool
    ) -> tuple[float, Floats, Floats]:
        """And if wanted, its derivatives by the entries of the matrix and of the endings."""
        total, by_ending = 0.0, np.zeros(endings.shape)
        by_series, by_square = np.zeros(self.series.shape), np.zeros(np.shape(self.squares))
        size = math.ceil(_CHUNK / len(self.step))
        for low in range(0, len(gaps.source), size):
            part: list[Any] = [each[low : low + size] for each in gaps]
            source, ending, length, count = part
            weights, uses, rows = self._forward(source, length)
            columns = endings.T[ending]
            chance = np.einsum("ij,ij->i", rows[-1], columns)
            total += float(count @ np.log(chance))
            if not gradient:
                continue
            share = (count / chance)[:, None]
            by_ending += (share * rows[-1]).T @ np.eye(endings.shape[1])[ending]
            back = share * columns
            for bit in reversed(range(len(uses))):
                by_square[bit] += rows[bit].T @ (uses[bit] * back)
                back = np.where(uses[bit], back @ self.squares[bit].T, back)
            for state in np.unique(source):
                by_series[:, state] += weights[source == state].T @ back[source == state]
        by_step = self._backward(by_series, by_square) if gradient else by_series[0]
        return total, by_step / self.pace, by_ending

    def _backward(self, by_series: Floats, by_square: Floats) -> Floats:
        for bit in reversed(range(1, len(self.squares))):
            root = self.squares[bit - 1]
            by_square[bit - 1] += by_square[bit] @ root.T + root.T @ by_square[bit]
        by_series += self.whole[:, None, None] * by_square[0]
        by_step = np.zeros(self.step.shape)
        for power in reversed(range(1, len(self.series))):
            by_step += self.series[power - 1].T @ by_series[power]
            by_series[power - 1] += by_series[power] @ self.step.T
        return by_step
