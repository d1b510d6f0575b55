"""The lognormal family."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value
from sojourn.distributions.special import capped_exp, normal_hazard, special, symbolic_normal, sympy
from sojourn.solvers.laws import Law

#: The standard normal's 95th percentile.
_Z95 = 1.6448536269514722


class Lognormal(Duration):
    """A time whose logarithm is normal: the usual law of repairs, and of uncertain rates.

    Give ``mean`` and ``sd``, or ``mu`` and ``sigma``, or an ``error_factor`` with ``median`` or
    ``mean``.

    Parameters
    ----------
    mean, sd : float or str, optional
        Of the time itself.
    mu, sigma : float or str, optional
        The mean and the standard deviation of its logarithm.
    median : float or str, optional
        The time that half of the draws exceed.
    error_factor : float or str, optional
        The 95th percentile over the median, as handbooks give it.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> round(sj.Lognormal(median=8, error_factor=3).cdf(24), 6)
    0.95
    """

    family = "lognormal"
    _forms = (("mean", "sd"), ("mu", "sigma"), ("median", "error_factor"), ("mean", "error_factor"))

    def __init__(
        self,
        mean: Value | None = None,
        sd: Value | None = None,
        *,
        mu: Value | None = None,
        sigma: Value | None = None,
        median: Value | None = None,
        error_factor: Value | None = None,
    ) -> None:
        super().__init__(
            mean=mean, sd=sd, mu=mu, sigma=sigma, median=median, error_factor=error_factor
        )

    def _make(self, **given: float) -> Law:
        self._positive(**{name: value for name, value in given.items() if name != "mu"})
        if "mu" in given:
            return LognormalLaw(given["mu"], given["sigma"])
        if "sd" in given:
            ratio = given["sd"] / given["mean"]
            self._need(1e-150 < ratio < 1e150, "sd / mean", ratio, "within 1e-150 and 1e150")
            variance = math.log1p(ratio**2)
        else:
            self._need(given["error_factor"] > 1, "error_factor", given["error_factor"], "above 1")
            variance = (math.log(given["error_factor"]) / _Z95) ** 2
        if "median" in given:
            return LognormalLaw(math.log(given["median"]), math.sqrt(variance))
        return LognormalLaw(math.log(given["mean"]) - variance / 2, math.sqrt(variance))

    def _closed_form(self, **given: Any) -> ClosedForm:
        sp = sympy()
        if "sd" in given:
            sigma = sp.sqrt(sp.log(1 + (given["sd"] / given["mean"]) ** 2))
        elif "error_factor" in given:
            sigma = sp.log(given["error_factor"]) / (sp.sqrt(2) * sp.erfinv(sp.Rational(9, 10)))
        else:
            sigma = given["sigma"]
        if "mean" in given:
            mean = given["mean"]
        else:
            mean = given.get("median", 1) * sp.exp(given.get("mu", 0) + sigma**2 / 2)

        def cut_off(time: Any, now: Any) -> tuple[Any, Any]:
            z = sp.log(time / mean) / sigma
            survival = symbolic_normal(-z - sigma / 2)
            return mean * symbolic_normal(z - sigma / 2) + time * survival, survival

        return ClosedForm(lambda: mean, cut_off=cut_off)


@dataclass(frozen=True)
class LognormalLaw(FamilyLaw):
    mu: float
    sigma: float

    @property
    def mean(self) -> float:
        return capped_exp(self.mu + self.sigma**2 / 2)

    @property
    def sd(self) -> float:
        return self.mean * math.sqrt(math.expm1(min(self.sigma**2, 709)))

    @property
    def final_hazard(self) -> float:
        return 0.0

    def _hazard(self, t: Floats) -> Floats:
        return normal_hazard((np.log(t) - self.mu) / self.sigma) / (self.sigma * t)

    def _cumulative(self, t: Floats) -> Floats:
        return np.asarray(-special().log_ndtr((self.mu - np.log(t)) / self.sigma))

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        z = self.sigma * special().ndtri(p)
        return np.exp(self.mu + z), np.exp(self.mu - z)

    def sampler(self) -> Sampler:
        return Sampler("lognormal", (self.mu, self.sigma), min(self.mean, 1e304))
