"""One Markov chain, followed again and again from different starts."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.markov.propagate import propagate, squaring_cost, step_cost
from sojourn.solvers.markov.squaring import by_squaring
from sojourn.solvers.markov.uniformisation import Steps, poisson_mixture
from sojourn.solvers.matrices import Matrix
from sojourn.solvers.stationary.estimate import ROUNDING

#: Up to so many jumps are simply taken. For more, it pays to look for a short cut.
_FEW_STEPS = 5000
_MOST_KEPT = 200_000_000


class Propagator:
    """Results are the probabilities and the rewards, by row of the starts."""

    def __init__(self, rates: Matrix, rewards: Floats) -> None:
        self.rates, self.rewards, self.size = rates, rewards, len(rewards)
        self.pace = float(rates.sum(axis=1).max()) if self.size else 0.0
        #: The worst relative error of one call.
        self.error = ROUNDING
        self._matrices: dict[float, tuple[Floats, Floats]] = {}
        self._spent: Counter[float] = Counter()

    def over(self, starts: Floats, span: float) -> tuple[Floats, Floats]:
        """After one span. Its matrix is made once doing without has cost as much."""
        if not self.pace or not span:
            return starts, span * (starts @ self.rewards)
        if span not in self._matrices:
            self._spent[span] += len(starts)
            dear = self._stepping_cost(span) * self._spent[span] > self._squaring_cost(span)
            if not dear or (len(self._matrices) + 1) * self.size**2 > _MOST_KEPT:
                return self.each(starts, np.full(len(starts), span))
            self._matrices[span] = self._squared(np.eye(self.size), np.array([span]))
        matrix, gain = self._matrices[span]
        return starts @ matrix, starts @ gain

    def each(self, starts: Floats, spans: Floats) -> tuple[Floats, Floats]:
        """Each start after a span of its own."""
        if not self.pace:
            return starts, spans[:, None] * (starts @ self.rewards)
        longest = float(spans.max())
        if self._stepping_cost(longest) * len(spans) > self._squaring_cost(longest):
            return self._squared(starts[:, None], spans)
        found, earned = starts.copy(), np.zeros((len(starts), self.rewards.shape[1]))
        for row in np.flatnonzero((spans > 0) & starts.any(axis=1)).tolist():
            found[row], earned[row] = self._stepped(starts[row], float(spans[row]))
        return found, earned

    def _stepping_cost(self, span: float) -> float:
        if isinstance(self.rates, np.ndarray):
            return np.inf
        return (self.pace * span + 200) * step_cost(self.rates)

    def _squaring_cost(self, span: float) -> float:
        return 2 * squaring_cost(self.size, self.pace * span, self.rewards.shape[1])

    def _squared(self, starts: Floats, spans: Floats) -> tuple[Floats, Floats]:
        trajectory = by_squaring(self.rates, starts, spans, self.rewards)
        self.error, rows = max(self.error, trajectory.error), len(starts)
        earned = trajectory.accumulated.reshape(rows, self.rewards.shape[1])
        return trajectory.distribution.reshape(rows, self.size), earned

    @cached_property
    def _steps(self) -> Steps:
        return Steps(self.rates)

    def _stepped(self, start: Floats, span: float) -> tuple[Floats, Floats]:
        mass, jumps = start.sum(), self.pace * span
        if jumps > _FEW_STEPS:
            trajectory = propagate(self.rates, start[None] / mass, np.array([span]), self.rewards)
            self.error = max(self.error, trajectory.error)
            return mass * trajectory.distribution[0, 0], mass * trajectory.accumulated[0, 0]
        found, gain = poisson_mixture(self._steps, start, np.array([jumps]), self.rewards.T)
        self.error = max(self.error, ROUNDING * (100 + jumps))
        return found[0], gain[0] / self.pace
