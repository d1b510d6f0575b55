"""A general phase-type law: the time until a small Markov chain exits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.laws.base import ContinuousLaw, Phases

# Beyond this survival the mix of phases no longer changes, so the hazard is taken as constant.
_FAR = 1e-280


@dataclass(frozen=True)
class PhaseTypeLaw(ContinuousLaw):
    """``moves`` holds (from, to, rate). Every phase is reachable, and can reach an exit."""

    initial: tuple[float, ...]
    moves: tuple[tuple[int, int, float], ...]
    exits: tuple[float, ...]

    def phases(self) -> Phases:
        source, target, rate = np.array(self.moves).reshape(-1, 3).T
        initial, exits = np.array(self.initial), np.array(self.exits)
        return Phases(initial, source.astype(int), target.astype(int), rate, exits)

    @cached_property
    def _rates(self) -> Floats:
        """The chain with the exit as its last state."""
        phases = self.phases()
        rates = np.zeros((len(self.exits) + 1,) * 2)
        rates[phases.source, phases.target] = phases.rate
        rates[:-1, -1] = self.exits
        return rates

    def _time_in_phases(self, start: Floats) -> Floats:
        from sojourn.solvers.stationary import time_before_exit

        return time_before_exit(self._rates[:-1, :-1], self._rates[:-1, -1], start).vector

    @cached_property
    def mean(self) -> float:
        return float(self._time_in_phases(np.array(self.initial)).sum())

    @property
    def sd(self) -> float:
        residual = self._time_in_phases(self._time_in_phases(np.array(self.initial)) / self.mean)
        return math.sqrt(max(0.0, 2 * self.mean * float(residual.sum()) - self.mean**2))

    @cached_property
    def final_hazard(self) -> float:
        generator = self._rates - np.diag(self._rates.sum(axis=1))
        return float(-np.linalg.eigvals(generator[:-1, :-1]).real.max())

    def _distribution(self, t: Floats) -> Floats:
        from sojourn.solvers.markov import distribution_at

        return distribution_at(self._rates, np.array([*self.initial, 0.0]), t)

    @cached_property
    def _table(self) -> tuple[Floats, Floats, Floats]:
        """Times over the whole range of the law, with the probability below and above each."""
        spread = self.mean + self.sd * np.arange(-8, 9)
        reach = math.log2(2000 * len(self.exits) / (self.final_hazard * self.mean))
        times = np.union1d(self.mean * 2 ** np.arange(-40, reach, 0.25), spread[spread > 0])
        distribution = self._distribution(times)
        above = distribution[:, :-1].sum(axis=1)
        kept = above > _FAR
        return times[kept], distribution[kept, -1], above[kept]

    def _hazard(self, t: Floats) -> Floats:
        alive = self._distribution(np.minimum(t, self._table[0][-1]))[:, :-1]
        return np.asarray(alive @ np.array(self.exits) / alive.sum(axis=1))

    def _cumulative(self, t: Floats) -> Floats:
        last = self._table[0][-1:]
        distribution = self._distribution(np.minimum(t, last))
        below, above = distribution[:, -1], distribution[:, :-1].sum(axis=1)
        total = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        beyond = np.maximum(t - last, 0)
        return total + beyond * self._hazard(last) if beyond.any() else total

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        times, below, above = self._table
        return np.interp(p, below, times), np.interp(p, above[::-1], times[::-1])
