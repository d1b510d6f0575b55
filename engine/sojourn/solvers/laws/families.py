"""The built-in continuous laws, with hazards that stay accurate far into both tails.

``scipy.special`` is imported where it is needed: most small models never need it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.laws.base import ContinuousLaw, Phases

_MOST_PHASES = 10_000
_GAUSS = np.polynomial.legendre.leggauss(8)


def _special() -> Any:
    import scipy.special

    return scipy.special


def _exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


def _normal_hazard(z: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / _special().erfcx(z / math.sqrt(2)))


def _erlang(count: int, rate: float) -> Phases:
    steps = np.arange(count - 1)
    first, last = np.zeros((2, count))
    first[0], last[-1] = 1.0, rate
    return Phases(first, steps, steps + 1, np.full(count - 1, rate), last)


@dataclass(frozen=True)
class ExponentialLaw(ContinuousLaw):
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
        return _erlang(1, self.rate)

    def _hazard(self, t: Floats) -> Floats:
        return np.full(t.shape, self.rate)

    def _cumulative(self, t: Floats) -> Floats:
        return self.rate * t

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        return -np.log1p(-p) / self.rate, -np.log(p) / self.rate


@dataclass(frozen=True)
class WeibullLaw(ContinuousLaw):
    shape: float
    scale: float

    @property
    def mean(self) -> float:
        return self.scale * _exp(math.lgamma(1 + 1 / self.shape))

    @property
    def sd(self) -> float:
        excess = math.lgamma(1 + 2 / self.shape) - 2 * math.lgamma(1 + 1 / self.shape)
        return self.mean * math.sqrt(math.expm1(min(excess, 709)))

    @property
    def final_hazard(self) -> float:
        return math.inf if self.shape > 1 else 0.0 if self.shape < 1 else 1 / self.scale

    def _hazard(self, t: Floats) -> Floats:
        return self.shape / self.scale * (t / self.scale) ** (self.shape - 1)

    def _cumulative(self, t: Floats) -> Floats:
        return (t / self.scale) ** self.shape

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        root = 1 / self.shape
        return self.scale * (-np.log1p(-p)) ** root, self.scale * (-np.log(p)) ** root


@dataclass(frozen=True)
class LognormalLaw(ContinuousLaw):
    mu: float
    sigma: float

    @property
    def mean(self) -> float:
        return _exp(self.mu + self.sigma**2 / 2)

    @property
    def sd(self) -> float:
        return self.mean * math.sqrt(math.expm1(min(self.sigma**2, 709)))

    @property
    def final_hazard(self) -> float:
        return 0.0

    def _hazard(self, t: Floats) -> Floats:
        return _normal_hazard((np.log(t) - self.mu) / self.sigma) / (self.sigma * t)

    def _cumulative(self, t: Floats) -> Floats:
        return np.asarray(-_special().log_ndtr((self.mu - np.log(t)) / self.sigma))

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        z = self.sigma * _special().ndtri(p)
        return np.exp(self.mu + z), np.exp(self.mu - z)


@dataclass(frozen=True)
class GammaLaw(ContinuousLaw):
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
        return _erlang(int(self.shape), 1 / self.scale) if whole else None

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
        above = _special().gammaincc(self.shape, x)
        hazard: Floats = np.exp(self._log_density(x)) / above
        if (far := above < 1e-200).any():
            hazard[far] = self._far_hazard(x[far])
        return hazard / self.scale

    def _cumulative(self, t: Floats) -> Floats:
        x = t / self.scale
        below, above = _special().gammainc(self.shape, x), _special().gammaincc(self.shape, x)
        total: Floats = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
        if (far := above < 1e-200).any():
            total[far] = np.log(self._far_hazard(x[far])) - self._log_density(x[far])
        return total

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        lower, upper = _special().gammaincinv(self.shape, p), _special().gammainccinv(self.shape, p)
        return self.scale * lower, self.scale * upper


@dataclass(frozen=True)
class UniformLaw(ContinuousLaw):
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


@dataclass(frozen=True)
class NormalLaw(ContinuousLaw):
    """The normal law with these parameters, given that it is positive."""

    mu: float
    sigma: float

    @property
    def _cut(self) -> float:
        return -self.mu / self.sigma

    @property
    def _shift(self) -> float:
        return float(_normal_hazard(np.array(self._cut)))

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
        return _normal_hazard((t - self.mu) / self.sigma) / self.sigma

    def _cumulative(self, t: Floats) -> Floats:
        log_ndtr = _special().log_ndtr
        total: Floats = log_ndtr(-self._cut) - log_ndtr((self.mu - t) / self.sigma)
        # Near zero that difference cancels, while the hazard is all but a polynomial.
        near = t * (1 + abs(self._cut)) < self.sigma / 2
        half = t[near] / 2
        total[near] = half * (self._hazard(np.outer(half, 1 + _GAUSS[0])) @ _GAUSS[1])
        return total

    def _quantiles(self, p: Floats) -> tuple[Floats, Floats]:
        ndtr, ndtri = _special().ndtr, _special().ndtri
        kept = ndtr(-self._cut)
        lower, upper = ndtri(ndtr(self._cut) + p * kept), -ndtri(p * kept)
        return self.mu + self.sigma * lower, self.mu + self.sigma * upper
