"""The uniform family."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.distributions.special import sympy
from sojourn.solvers.laws import Law, fixed_law


class Uniform(Duration):
    """A time that is equally likely anywhere in a range.

    Parameters
    ----------
    low, high : float or str
        The ends of the range, from zero on.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.Uniform(10, 30).mean()
    20.0
    """

    family = "uniform"
    _forms = (("low", "high"),)

    def __init__(self, low: Value | None = None, high: Value | None = None) -> None:
        super().__init__(low=low, high=high)

    def _make(self, low: float, high: float) -> Law:
        self._need(low >= 0, "low", low, "zero or more")
        self._need(high >= low, "high", high, f"at least low, which is {low:g}")
        return UniformLaw(low, high) if high > low else fixed_law(low)

    def _closed_form(self, low: Any, high: Any) -> ClosedForm:
        exp, mean = sympy().exp, (low + high) / 2

        def transform(rate: Any) -> Any:
            return (exp(-rate * low) - exp(-rate * high)) / (rate * (high - low))

        def cut_off(time: Any, now: Any) -> tuple[Any, Any]:
            if not now(low) < now(time) < now(high):
                return (time, 1) if now(time) <= now(low) else (mean, 0)
            return time - (time - low) ** 2 / (2 * (high - low)), (high - time) / (high - low)

        return ClosedForm(lambda: mean, transform, cut_off)


@dataclass(frozen=True)
class UniformLaw(FamilyLaw):
    start: float
    end: float

    @property
    def low(self) -> float:
        return self.start

    @property
    def high(self) -> float:
        return self.end

    @property
    def mean(self) -> float:
        return (self.start + self.end) / 2

    @property
    def sd(self) -> float:
        return (self.end - self.start) / math.sqrt(12)

    @property
    def final_hazard(self) -> float:
        return 0.0

    def _hazard(self, t: Floats) -> Floats:
        return 1 / (self.end - t)

    def _cumulative(self, t: Floats) -> Floats:
        return np.log1p((t - self.start) / (self.end - t))

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        middle = np.array([self.mean])
        return middle, middle

    def sampler(self) -> Sampler:
        return Sampler("uniform", (), self.mean)
