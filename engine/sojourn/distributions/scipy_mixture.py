"""A ``scipy.stats.Mixture``, from the laws of its parts, so that a rare part keeps its digits."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import FamilyLaw, Sampler
from sojourn.distributions.scipy_tails import call


class MixtureLaw(FamilyLaw):
    error = 5e-11

    def __init__(self, distribution: Any, parts: Sequence[Any]) -> None:
        weights = np.asarray(distribution.weights, dtype=float)
        self.distribution, self._weights = distribution, weights[weights > 0] / weights.sum()
        self._parts = [part for part, weight in zip(parts, weights, strict=True) if weight > 0]

    @property
    def low(self) -> float:
        return float(min(part.low for part in self._parts))

    @property
    def high(self) -> float:
        return float(max(part.high for part in self._parts))

    @property
    def tail(self) -> float:
        return float(min(part.tail for part in self._parts))

    @property
    def known_until(self) -> float:
        return float(max(part.known_until for part in self._parts if part.high == self.high))

    @property
    def mean(self) -> float:
        return float(self._weights @ [part.mean for part in self._parts])

    @property
    def sd(self) -> float:
        if self.tail <= 2:
            return math.inf
        squares = [part.sd**2 + (part.mean - self.mean) ** 2 for part in self._parts]
        return math.sqrt(self._weights @ squares)

    @property
    def final_hazard(self) -> float:
        return float(np.min([part.final_hazard for part in self._parts if part.high == self.high]))

    def _each_cumulative(self, t: Floats) -> Floats:
        return np.array([part.cumulative(t) for part in self._parts])

    def _hazard(self, t: Floats) -> Floats:
        each = self._each_cumulative(t)
        surviving = self._weights[:, None] * np.exp(each.min(0) - each)
        hazards = np.where(surviving > 0, [part.hazard(t) for part in self._parts], 0)
        return np.asarray((surviving * hazards).sum(0) / surviving.sum(0))

    def _cumulative(self, t: Floats) -> Floats:
        each = self._each_cumulative(t)
        ended = self._weights @ -np.expm1(-each)
        late = -np.logaddexp.reduce(np.log(self._weights)[:, None] - each)
        return np.asarray(np.where(ended < 0.5, -np.log1p(-ended), late))

    @cached_property
    def landmarks(self) -> Floats:
        times = np.concatenate([[x.low, *x.landmarks, x.high] for x in self._parts])
        return np.unique(times[(times > self.low) & (times < self.high)])

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        return call(self.distribution, "ppf", p), call(self.distribution, "isf", p)

    def sampler(self) -> Sampler:
        return Sampler("scipy", (self.distribution,))
