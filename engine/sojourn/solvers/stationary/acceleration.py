"""Ways to hasten an iteration x → x + f(x), by adding something more to each step.

For ``Anderson`` and ``StepLengths``, x holds the logarithms of weights. That keeps them positive,
and counts the rarest state as much as the likeliest. Products use ``einsum``: BLAS threads cost
more than they save on thin ones.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats

_MEMORY = 10
# No extra step changes the ratio of two weights by more than e to this power.
_REACH = 2.0
# The cosine above which two successive steps count as the same.
_STEADY = 0.95
# Sweeps are over-relaxed while their change is between these, and judged so many at a time.
_NEAR, _NEARLY_DONE, _TRIAL = 0.1, 2e-12, 6


class Relaxation:
    """The factor by which to stretch each state's move in a Gauss-Seidel sweep."""

    def __init__(self) -> None:
        self._changes: list[float] = []
        self._plain_pace: float | None = None
        self._stretched, self._pays = 0, True

    def record(self, change: float) -> None:
        self._changes.append(change)

    def forget(self) -> None:
        self._changes.clear()

    def factor(self) -> float:
        changes = self._changes
        if self._plain_pace is not None and min(self._stretched, len(changes)) > _TRIAL:
            self._pays &= changes[-1] < changes[-1 - _TRIAL] * self._plain_pace**_TRIAL
        if not (self._pays and len(changes) > 3 and _NEARLY_DONE < changes[-1] <= _NEAR):
            self._stretched = 0
            return 1.0
        if self._plain_pace is None:
            self._plain_pace = math.sqrt(changes[-1] / max(changes[-3], changes[-1]))
        self._stretched += 1
        # Young's optimum, held back because it assumes that the eigenvalues are real.
        return min(2 / (1 + math.sqrt(1 - self._plain_pace)), 1.2)


class Anderson:
    """Near the solution, take that combination of the last few steps whose f is least."""

    def __init__(self, size: int) -> None:
        # Differences between successive values of f, and of x + f, each pair scaled alike.
        self._moves, self._images = np.empty((2, _MEMORY, size))
        self._products = np.empty((_MEMORY, _MEMORY))
        self._count = 0
        self._last: tuple[Floats, Floats] | None = None

    def forget(self) -> None:
        self._count, self._last = 0, None

    def extra(self, move: Floats) -> Floats:
        """What to add to x + f, given f."""
        extra = np.zeros_like(move)
        if self._last is not None:
            slot, used = self._count % _MEMORY, min(self._count + 1, _MEMORY)
            self._count += 1
            difference = move - self._last[0]
            length = _length(difference) or 1.0
            self._moves[slot] = difference / length
            self._images[slot] = (move + self._last[1]) / length
            moves = self._moves[:used]
            products = np.einsum("ki,i", moves, moves[slot])
            self._products[slot, :used] = self._products[:used, slot] = products
            system = self._products[:used, :used] + 1e-10 * np.eye(used)
            mix = np.linalg.solve(system, np.einsum("ki,i", moves, move))
            extra = np.einsum("k,ki", -mix, self._images[:used])
            extra /= max(1, np.ptp(extra) / _REACH)
        self._last = move, extra
        return extra


class StepLengths:
    """Far from the solution, damp steps that waver and lengthen those that repeat.

    A peak whose weight is off by 1e-1000 gains only a modest factor with each step. Steps that
    double until they overshoot get it there in a few.
    """

    def __init__(self) -> None:
        self._last: Floats | None = None
        self._direction: Floats | None = None
        self._stride = 0.0

    def extra(self, move: Floats) -> Floats:
        """What to add to x + f, given f."""
        last, self._last = self._last, move
        if last is None:
            return np.zeros_like(move)
        if _cosine(last, move) < _STEADY:
            return -0.3 * move
        if self._direction is not None:
            self._stride *= 2 if _cosine(self._direction, move) > 0.5 else 0.25
        spread = float(np.ptp(move))
        self._stride = max(self._stride, spread)
        self._direction, self._last = move, None
        return self._stride / spread * move


def _length(vector: Floats) -> float:
    return float(np.sqrt(np.einsum("i,i", vector, vector)))


def _cosine(first: Floats, second: Floats) -> float:
    return float(np.einsum("i,i", first, second)) / (_length(first) * _length(second))
