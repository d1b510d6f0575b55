"""The normal family, cut off at zero."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.distributions.special import normal_hazard, special, symbolic_normal, sympy
from sojourn.solvers.laws import Law

_GAUSS = np.polynomial.legendre.leggauss(8)


class Normal(Duration):
    """The normal law, cut off at zero.

    Parameters
    ----------
    mean, sd : float or str
        Those before the cut, which changes them little if the mean is over three ``sd``.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.Normal(mean=100, sd=10).sf(110), 4)
    0.1587
    """

    family = "normal"
    _forms = (("mean", "sd"),)

    def __init__(self, mean: Value | None = None, sd: Value | None = None) -> None:
        super().__init__(mean=mean, sd=sd)

    def _make(self, mean: float, sd: float) -> Law:
        self._need(mean >= 0, "mean", mean, "zero or more")
        self._positive(sd=sd)
        return NormalLaw(mean, sd)

    def _closed_form(self, mean: Any, sd: Any) -> ClosedForm:
        sp = sympy()
        density = sp.exp(-((mean / sd) ** 2) / 2) / sp.sqrt(2 * sp.pi)
        return ClosedForm(lambda: mean + sd * density / symbolic_normal(mean / sd))


@dataclass(frozen=True)
class NormalLaw(FamilyLaw):
    """The normal law with these parameters, given that it is positive."""

    mu: float
    sigma: float

    @property
    def _cut(self) -> float:
        return -self.mu / self.sigma

    @property
    def _shift(self) -> float:
        return float(normal_hazard(np.array(self._cut)))

    @property
    def mean(self) -> float:
        return self.mu + self.sigma * self._shift

    @property
    def sd(self) -> float:
        return self.sigma * math.sqrt(1 + self._shift * (self._cut - self._shift))

    @property
    def final_hazard(self) -> float:
        return math.inf

    def _hazard(self, t: Floats) -> Floats:
        return normal_hazard((t - self.mu) / self.sigma) / self.sigma

    def _cumulative(self, t: Floats) -> Floats:
        log_ndtr = special().log_ndtr
        total: Floats = log_ndtr(-self._cut) - log_ndtr((self.mu - t) / self.sigma)
        # Near zero that difference cancels, while the hazard is all but a polynomial.
        near = t * (1 + abs(self._cut)) < self.sigma / 2
        half = t[near] / 2
        total[near] = half * (self._hazard(np.outer(half, 1 + _GAUSS[0])) @ _GAUSS[1])
        return total

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        ndtr, ndtri = special().ndtr, special().ndtri
        kept = ndtr(-self._cut)
        lower, upper = ndtri(ndtr(self._cut) + p * kept), -ndtri(p * kept)
        return self.mu + self.sigma * lower, self.mu + self.sigma * upper

    def sampler(self) -> Sampler:
        return Sampler("normal", (self.mu, self.sigma), self.mu + self.sigma)
