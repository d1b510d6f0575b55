"""Rewards and long-run averages, from the time in each state and the firings of each edge."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.expressions import Query
from sojourn.model.compiled import Model
from sojourn.model.measures import DOWN, UP, indicator


@dataclass(frozen=True, eq=False)
class RateFlows:
    """The flow on each edge of a Markov chain, as an array that is worked out only when read."""

    model: Model
    share: Floats

    def __getitem__(self, edges: Any) -> Any:
        return self.share[self.model.structure.source[edges]] * self.model.rate[edges]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self[:], dtype)


def earned(model: Model, reward: str, time: Any, firings: Any) -> Any:
    """A reward over the given time in each state and firings of each edge.

    Further axes of the arrays, which the reward's own may lack, stand for points of a sweep.
    """
    total = 0.0
    for value, amount in zip(model.reward(reward), (time, firings), strict=True):
        if value is not None:
            amount = np.asarray(amount)
            value = value.reshape(value.shape + (1,) * (amount.ndim - value.ndim))
            total = total + np.multiply(value, np.where(value == 0, 0, amount)).sum(axis=0)
    return total if np.ndim(total) or np.iscomplexobj(total) else float(total)


def quotient(above: Any, below: Any) -> Any:
    with np.errstate(all="ignore"):
        return np.true_divide(above, below)


@dataclass(frozen=True, eq=False)
class SharesAndFlows:
    """The long run as ``Averages``. The arrays may be complex, and have an axis for points."""

    model: Model
    share: Any
    flow: Any

    ratio = staticmethod(quotient)

    @cached_property
    def _up_and_down(self) -> dict[str, Any]:
        marked = self.model.structure.need_up("availability")
        up, down = self.share[marked].sum(axis=0), self.share[~marked].sum(axis=0)
        up, down = up / (up + down), down / (up + down)
        # The greater share is 1 less the smaller, so that its derivative is accurate too.
        return {UP: np.where(down < 0.5, 1 - down, up), DOWN: np.where(down < 0.5, down, 1 - up)}

    def of(self, what: str | Query) -> Any:
        structure = self.model.structure
        if isinstance(what, Query):
            if what.function == "mean":
                return earned(self.model, what.subject, self.share, self.flow)
            return self.share[structure.states.spelled(what.subject)]
        states, edges = indicator(structure, what)
        if edges is not None:
            return self.flow[edges].sum(axis=0)
        if what == UP or np.array_equal(states, ~structure.need_up(what)):
            return self._up_and_down[UP if what == UP else DOWN]
        return self.share[states].sum(axis=0)
