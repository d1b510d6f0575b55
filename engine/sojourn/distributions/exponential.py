"""The exponential family: a time without memory."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.solvers.laws import Law, Phases


class Exponential(Duration):
    """A time without memory: a constant failure or repair rate.

    An argument may be an expression over the model's parameters, as in every ``Duration``.

    Parameters
    ----------
    mean : float or str, optional
        The mean time, such as an MTTF or an MTTR.
    rate : float or str, optional
        1 over the mean. Give one of the two, by name.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.Exponential(rate=0.01).mean()
    100.0
    """

    family = "exponential"
    _forms = (("mean",), ("rate",))

    def __init__(self, *, mean: Value | None = None, rate: Value | None = None) -> None:
        super().__init__(mean=mean, rate=rate)

    @classmethod
    def _usage(cls) -> str:
        return "Give either mean= or rate=."

    def _make(self, mean: float | None = None, rate: float = 0.0) -> Law:
        if mean is not None:
            self._need(mean > 1e-308, "mean", mean, "above zero")
            rate = 1 / mean
        self._need(rate >= 0, "rate", rate, "zero or more")
        return ExponentialLaw(rate)

    def _closed_form(self, mean: Any = None, rate: Any = None) -> ClosedForm:
        return exponential_form(rate if mean is None else 1 / mean)


def exponential_form(rate: Any) -> ClosedForm:
    return ClosedForm(lambda: 1 / rate, rate=rate)


def in_a_row(count: int, rate: float) -> Phases:
    """So many equal phases, one after the other."""
    steps = np.arange(count - 1)
    first, last = np.zeros((2, count))
    first[0], last[-1] = 1.0, rate
    return Phases(first, steps, steps + 1, np.full(count - 1, rate), last)


@dataclass(frozen=True)
class ExponentialLaw(FamilyLaw):
    rate: float

    @property
    def mean(self) -> float:
        return 1 / self.rate if self.rate else math.inf

    @property
    def sd(self) -> float:
        return self.mean

    @property
    def final_hazard(self) -> float:
        return self.rate

    def phases(self) -> Phases:
        return in_a_row(1, self.rate)

    def _hazard(self, t: Floats) -> Floats:
        return np.full(t.shape, self.rate)

    def _cumulative(self, t: Floats) -> Floats:
        return self.rate * t

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        return -np.log1p(-p) / self.rate, -np.log(p) / self.rate

    def sampler(self) -> Sampler:
        return Sampler("exponential", (self.rate,), self.mean)
