"""Multilevel aggregation (Horton and Leutenegger), for chains that mix slowly in any way.

A cycle sweeps a level, solves the next smaller one for the factor by which each group of states is
off, corrects the weights and sweeps again. The smallest level is eliminated. Every step adds,
multiplies and divides positive wide numbers, so no probability is too small.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.acceleration import Anderson, StepLengths
from sojourn.solvers.stationary.chain import Pattern
from sojourn.solvers.stationary.convergence import IterationLimit
from sojourn.solvers.stationary.elimination import Elimination
from sojourn.solvers.stationary.levels import Grouping, Level
from sojourn.solvers.stationary.wide import Wide

# Distances, as in ``Iteration``: within which a cycle is nearly linear, after which the groups no
# longer suit the weights, and at which the iteration has gone astray.
_NEAR, _STALE, _ASTRAY = 0.3, 1.0, 1e10
# A level is solved by two cycles if it is this many times smaller than the last such level.
_TWICE = 3


class Multilevel:
    """An ``Iteration`` on a chain whose ``inward`` lists each state's sources."""

    method = "multilevel aggregation"
    iteration_limit = IterationLimit(least=300, most=1000)

    def __init__(self, inward: Pattern, rates: Floats) -> None:
        self.size = inward.size
        self._top = Level.of(inward, Wide.of(rates))
        self._weights = self._remembered = Wide.ones(self.size).over(self._top.totals)
        self._below: list[Grouping | Elimination] = []
        self._anderson, self._strides = Anderson(self.size), StepLengths()
        self._steps = self._grouped_at = 0
        self._drift = 0.0

    def step(self) -> float:
        weights = self._weights.copy()
        imbalance = self._cycle(0, self._top, weights, len(self._top.inward.others), 1)
        move = weights.log_over(self._weights)
        move -= move.mean()
        change = float(np.ptp(move))
        if not change < _ASTRAY:
            return math.nan
        if change > _NEAR:
            self._anderson.forget()
        extra = (self._strides if change > _NEAR else self._anderson).extra(move)
        self._weights = weights.times_exp(extra)
        self._steps += 1
        self._drift += float(np.ptp(move + extra))
        if self._drift > _STALE and (change <= _NEAR or self._steps > 1.2 * self._grouped_at + 1):
            self._below.clear()
            self._anderson.forget()
            self._drift, self._grouped_at = 0.0, self._steps
            # Only a step with groups that suit the weights can show that these have settled.
            return max(change, _NEAR)
        # A cycle also stands still if its parts undo each other, but then some level is unbalanced.
        return max(change, min(imbalance, 1.0))

    def _cycle(self, depth: int, level: Level, weights: Wide, doubled: int, visits: int) -> float:
        """Improve ``weights`` in place. Returns the worst imbalance found here or below.

        ``doubled`` counts the transitions of the last level that was solved by two cycles.
        """
        imbalance = level.relax(weights)
        if depth == len(self._below):
            self._below.append(self._prepare(level, weights, visits))
        below = self._below[depth]
        if isinstance(below, Elimination):
            weights.put(slice(None), below.in_wide_numbers(level.rates))
            return imbalance
        if below.inward.size == 1:
            # Every state is tied to one hub, so sweeps are enough.
            return imbalance
        coarse, factors = below.restrict(level, weights), Wide.ones(below.inward.size)
        edges, cycles = len(coarse.inward.others), 1
        if _TWICE * edges <= doubled:
            doubled, cycles = edges, 2
        for _ in range(cycles):
            found = self._cycle(depth + 1, coarse, factors, doubled, visits * cycles)
            imbalance = max(imbalance, found)
            if isinstance(self._below[depth + 1], Elimination):
                break
        below.correct(weights, factors)
        level.relax(weights)
        return imbalance

    def _prepare(self, level: Level, weights: Wide, visits: int) -> Grouping | Elimination:
        """Eliminate a level if all the visits to it then cost no more than a few top sweeps."""
        budget = max(8 * len(self._top.inward.others) / visits, 1e4)
        if level.inward.size**1.5 <= budget / 10:
            elimination = Elimination.prepare(level.inward, budget, inward=True)
            if elimination is not None:
                return elimination
        return Grouping.of(level, weights)

    def weights(self) -> Wide:
        return self._weights

    def lifetime(self) -> float:
        return math.inf

    def disturb(self, factors: Floats) -> None:
        self._remembered, self._weights = self._weights, self._weights.times(Wide.of(factors))
        self._anderson.forget()
        self._drift = 0.0

    def distance(self) -> float:
        return float(np.ptp(self._weights.log_over(self._remembered)))
