"""What the solvers over time return, and the uniformised chain that most of them start from."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.matrices import Matrix, with_diagonal
from sojourn.solvers.stationary.estimate import SMALLEST


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays by time and start: the distribution over the states, and each reward so far."""

    distribution: Floats
    accumulated: Floats
    method: str
    error: float
    #: The error is not relative to each figure, but to 1, or to a reward's greatest possible rate.
    absolute: bool = False

    @staticmethod
    def joined(parts: Sequence[Trajectory], method: str) -> Trajectory:
        """One after the other in time."""
        return Trajectory(
            np.concatenate([part.distribution for part in parts]),
            np.concatenate([part.accumulated for part in parts]),
            method,
            max(part.error for part in parts),
            any(part.absolute for part in parts),
        )

    def among(self, states: Ints, size: int) -> Trajectory:
        """The same trajectory, whose states have these numbers among ``size``."""
        if len(states) == size and (states == np.arange(size)).all():
            return self
        distribution = np.zeros((*self.distribution.shape[:2], size))
        distribution[..., states] = self.distribution
        return dataclasses.replace(self, distribution=distribution)


def uniformise(rates: Matrix) -> tuple[float, Any]:
    """A pace Λ and the steps I + Q/Λ. The chain is these steps, taken at Poisson times."""
    total = np.asarray(rates.sum(axis=1))
    pace = float(total.max()) or 1.0
    return pace, with_diagonal(rates, pace - total) / pace


def relative_gap(one: Floats, other: Floats) -> float:
    """The worst relative difference between entries. It is infinite if any is not a number."""
    with np.errstate(all="ignore"):
        gap = np.abs(one - other) / np.maximum(np.maximum(np.abs(one), np.abs(other)), SMALLEST)
    return float(np.nan_to_num(gap.max(initial=0.0), nan=np.inf, posinf=np.inf))
