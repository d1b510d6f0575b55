"""When to stop iterating: a rule that a slowly mixing chain cannot fool.

That the weights have stopped moving proves little. If two groups of states exchange 1e-20 of their
flow, any split between them stands still. What is needed too is how long an error lives. If the
iteration cannot prove a bound on that, it is put to a test: each settled weight is disturbed by its
own random factor, and the iteration must find its way back to the same place in every state.
Whatever it cannot correct keeps its share of the disturbance, and the answer is then refused.

A group of m equally likely states is disturbed by about 1% / √m. For a million states, the chance
that this falls within the agreement asked for is about one in a million.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from sojourn.arrays import Floats
from sojourn.progress import report
from sojourn.solvers.stationary.estimate import ACCURACY, ROUNDING
from sojourn.solvers.stationary.wide import Wide

_SETTLED = 2e-14
# Rounding may keep the change above _SETTLED. Below this, no more progress counts as settled too.
_NOISE = 1e-12
_DISTURBANCE = 0.01
_AGREEMENT = 1e-11


class IterationLimit(NamedTuple):
    """An iteration is given up once it is seen to need more than ``most`` steps."""

    least: int
    most: int


class Iteration(Protocol):
    """Distances between weights are max − min of the logarithms of their ratios."""

    method: str
    iteration_limit: IterationLimit
    size: int

    def step(self) -> float:
        """Improve the weights and return how far they moved: NaN if they cannot be improved."""

    def weights(self) -> Wide: ...

    def lifetime(self) -> float:
        """A proven bound on the weights' error as a multiple of the last step, or else inf."""

    def disturb(self, factors: Floats) -> None:
        """Remember the weights, and then multiply them by ``factors``."""

    def distance(self) -> float:
        """How far the weights are from those remembered."""


def converge(iteration: Iteration) -> tuple[Wide, float] | None:
    """The stationary weights and their relative error, or None if they cannot be vouched for."""

    def proven(change: float) -> float:
        return iteration.lifetime() * (change + 16 * ROUNDING)

    def is_settled(change: float) -> bool:
        return change <= _SETTLED or (change <= _AGREEMENT and proven(change) <= ACCURACY / 2)

    changes = _settle(iteration, _SETTLED, is_settled)
    if changes is None:
        return None
    error, weights = proven(changes[-1]), iteration.weights()
    if error <= ACCURACY:
        return weights, error
    iteration.disturb(1 + _DISTURBANCE * np.random.default_rng(0).uniform(-1, 1, iteration.size))

    def is_back(change: float) -> bool:
        return change <= _SETTLED or (change <= _AGREEMENT and iteration.distance() <= _AGREEMENT)

    way_back = _settle(iteration, _AGREEMENT / 10, is_back)
    if way_back is None:
        return None
    # The way back shows how long an error lives: no more steps than that can add up theirs.
    distance = iteration.distance()
    error = distance + len(way_back) * (changes[-1] + 16 * ROUNDING)
    return (weights, error) if distance <= 2 * _AGREEMENT and error <= ACCURACY else None


def share_done(change: float) -> float:
    """The share of its digits that an iteration has found."""
    return math.log(min(max(change, _SETTLED), 1.0)) / math.log(_SETTLED)


def _settle(
    iteration: Iteration, goal: float, is_done: Callable[[float], bool]
) -> list[float] | None:
    """Step until done or until only rounding is left. Returns the changes, or None if too slow."""
    iteration_limit = iteration.iteration_limit
    changes: list[float] = []
    while len(changes) < iteration_limit.most:
        change = iteration.step()
        changes.append(change)
        if not math.isfinite(change):
            return None
        if is_done(change):
            return changes
        report(iteration.method, share_done(change))
        steps = len(changes)
        if change <= _NOISE:
            recent = 4 + steps // 10
            if min(changes[-recent:]) >= min(changes[:-recent], default=math.inf):
                return changes
        elif steps >= iteration_limit.least:
            speed = math.log(min(changes[: steps // 2]) / min(changes)) / (steps - steps // 2)
            if speed * (iteration_limit.most - steps) < math.log(change / goal):
                return None
    return None
