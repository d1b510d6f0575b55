"""Each law as the few numbers that the sampler needs, taken from its own parameters."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.simulation import tables
from sojourn.solvers import laws
from sojourn.solvers.laws.scipy_law import ScipyLaw

FIXED, ATOMS, EXPONENTIAL, WEIBULL, UNIFORM, NORMAL, LOGNORMAL, GAMMA, TABLE = range(9)

#: A density ends at least this share short of its bound, so that it stays clear of a fixed time.
SHORT = 1e-12

_NONE = np.zeros(0)


class Timer(NamedTuple):
    family: int
    #: The order of size of the time. It serves to judge what an unseen visit could have changed.
    typical: float
    first: float = 0.0
    second: float = 0.0
    low: float = 0.0
    high: float = math.inf
    #: The times of the atoms and minus the chance of outlasting each, or the x and y of a table.
    x: Floats = _NONE
    y: Floats = _NONE

    @property
    def atomic(self) -> bool:
        return self.family in (FIXED, ATOMS)

    @property
    def never(self) -> bool:
        return self.family == EXPONENTIAL and self.first == 0


def timer_of(law: laws.Law) -> Timer:
    match law:
        case laws.AtomicLaw(times, weights):
            at, later = np.array(times), np.cumsum(weights[:0:-1])[::-1]
            at *= 1 - SHORT * law.goes_first
            family = FIXED if len(times) == 1 else ATOMS
            return Timer(family, float(at @ weights), 0, 0, at[0], at[-1], at, -np.append(later, 0))
        case laws.ExponentialLaw(rate):
            return Timer(EXPONENTIAL, 1 / rate if rate else math.inf, rate)
        case laws.WeibullLaw(shape, scale):
            return Timer(WEIBULL, scale * math.gamma(1 + min(1 / shape, 100)), shape, scale)
        case laws.UniformLaw(start, end):
            return Timer(UNIFORM, (start + end) / 2, low=start, high=end)
        case laws.NormalLaw(mu, sigma):
            return Timer(NORMAL, mu + sigma, mu, sigma)
        case laws.LognormalLaw(mu, sigma):
            return Timer(LOGNORMAL, math.exp(min(mu + sigma**2 / 2, 700)), mu, sigma)
        case laws.GammaLaw(shape, scale):
            return Timer(GAMMA, shape * scale, shape, scale)
        case laws.PhaseTypeLaw():
            return _tabulated(law, *tables.phase_type_table(law.phases()))
    assert isinstance(law, ScipyLaw)
    return _tabulated(law, *tables.scipy_table(law.distribution, law.low, law.high))


def _tabulated(law: laws.ContinuousLaw, x: Floats, y: Floats) -> Timer:
    late = math.exp(np.interp(1.0, y, x))
    if law.high < math.inf:
        late = (law.high - law.low) * late / (1 + late)
    return Timer(TABLE, law.low + late, 0, 0, law.low, law.high, x, y)
