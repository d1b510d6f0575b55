"""The gamma family, and Erlang's laws among them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import ClosedForm, Duration, FamilyLaw, Sampler, Value, law_of
from sojourn.distributions.exponential import ExponentialLaw, exponential_form, in_a_row
from sojourn.distributions.special import special, sympy
from sojourn.solvers.laws import Law, Phases

_MOST_PHASES = 10_000


class Gamma(Duration):
    """The gamma law, whose mean is shape × scale.

    Parameters
    ----------
    shape : float or str
        The greater it is, the more regular is the time. A whole number makes it of phase type.
    scale : float or str
        The mean over the shape.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.Gamma(shape=4, scale=5).std()
    10.0
    """

    family = "gamma"
    _forms = (("shape", "scale"),)

    def __init__(self, shape: Value | None = None, scale: Value | None = None) -> None:
        super().__init__(shape=shape, scale=scale)

    def _make(self, shape: float, scale: float) -> Law:
        self._positive(shape=shape, scale=scale)
        return ExponentialLaw(1 / scale) if shape == 1 else GammaLaw(shape, scale)

    def _closed_form(self, shape: Any, scale: Any) -> ClosedForm:
        return _gamma_form(shape, scale)


class Erlang(Duration):
    """A row of equal exponential phases: a fairly regular time that keeps a model Markov.

    Parameters
    ----------
    phases : int or str
        Their number. The standard deviation is the mean over its square root.
    mean : float or str
        The time that they take together.

    Raises
    ------
    ModelError
        If an argument is missing or out of its range.

    Examples
    --------
    >>> import sojourn as sj
    >>> sj.Erlang(phases=4, mean=20).std()
    10.0
    """

    family = "erlang"
    _forms = (("phases", "mean"),)

    def __init__(self, phases: Value | None = None, mean: Value | None = None) -> None:
        super().__init__(phases=phases, mean=mean)

    def _make(self, phases: float, mean: float) -> Law:
        self._need(phases >= 1 and phases.is_integer(), "phases", phases, "a whole number from 1")
        self._positive(mean=mean)
        return law_of(Gamma(phases, mean / phases), {})

    def _closed_form(self, phases: Any, mean: Any) -> ClosedForm:
        return _gamma_form(phases, mean / phases)


def _gamma_form(shape: Any, scale: Any) -> ClosedForm:
    if shape == 1:
        return exponential_form(1 / scale)
    sp = sympy()

    def cut_off(time: Any, now: Any) -> tuple[Any, Any]:
        survival = sp.uppergamma(shape, time / scale) / sp.gamma(shape)
        below = scale * sp.lowergamma(shape + 1, time / scale) / sp.gamma(shape)
        return below + time * survival, survival

    return ClosedForm(lambda: shape * scale, lambda rate: (1 + rate * scale) ** -shape, cut_off)


@dataclass(frozen=True)
class GammaLaw(FamilyLaw):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.shape * self.scale

    @property
    def sd(self) -> float:
        return math.sqrt(self.shape) * self.scale

    @property
    def final_hazard(self) -> float:
        return 1 / self.scale

    def phases(self) -> Phases | None:
        whole = self.shape == int(self.shape) <= _MOST_PHASES
        return in_a_row(int(self.shape), 1 / self.scale) if whole else None

    def log_transform(self, rate: float) -> float | None:
        return -self.shape * math.log1p(rate * self.scale) if rate * self.scale > 1e-290 else None

    def _log_density(self, x: Floats) -> Floats:
        a = self.shape
        if a < 100:
            return (a - 1) * np.log(x) - x - math.lgamma(a)
        # Stirling's series, so that terms of size a·log(a) cancel on paper and not in floats.
        excess = (x - a) / a
        log = np.where(excess > -0.5, np.log1p(excess), np.log(x / a))
        series = 1 / (12 * a) - 1 / (360 * a**3) + 1 / (1260 * a**5)
        return a * (log - excess) - log - math.log(2 * math.pi * a) / 2 - series

    def _far_hazard(self, x: Floats) -> Floats:
        """Legendre's continued fraction for density over survival, where both underflow."""
        fraction = np.zeros(x.shape)
        for k in range(60, 0, -1):
            fraction = k * (self.shape - k) / (x + 2 * k + 1 - self.shape + fraction)
        return (x + 1 - self.shape + fraction) / x

    def _hazard(self, t: Floats) -> Floats:
        x = t / self.scale
        above = special().gammaincc(self.shape, x)
        hazard: Floats = np.exp(self._log_density(x)) / above
        if (far := above < 1e-200).any():
            hazard[far] = self._far_hazard(x[far])
        return hazard / self.scale

    def _cumulative(self, t: Floats) -> Floats:
        x = t / self.scale
        below, above = special().gammainc(self.shape, x), special().gammaincc(self.shape, x)
        total: Floats = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        if (far := above < 1e-200).any():
            total[far] = np.log(self._far_hazard(x[far])) - self._log_density(x[far])
        return total

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        lower, upper = special().gammaincinv(self.shape, p), special().gammainccinv(self.shape, p)
        return self.scale * lower, self.scale * upper

    def sampler(self) -> Sampler:
        return Sampler("gamma", (self.shape, self.scale), self.mean)
