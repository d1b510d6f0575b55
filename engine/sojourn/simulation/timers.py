"""Each law as the few numbers that the sampler needs, taken from its own parameters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.distributions.base import FamilyLaw
from sojourn.simulation import tables
from sojourn.solvers.laws import AtomicLaw, Law

FIXED, ATOMS, EXPONENTIAL, WEIBULL, UNIFORM, NORMAL, LOGNORMAL, GAMMA, TABLE = range(9)
_ROUTINES = {
    "exponential": EXPONENTIAL,
    "weibull": WEIBULL,
    "uniform": UNIFORM,
    "normal": NORMAL,
    "lognormal": LOGNORMAL,
    "gamma": GAMMA,
}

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


def timer_of(law: Law) -> Timer:
    if isinstance(law, AtomicLaw):
        at = np.array(law.times) * (1 - SHORT * law.goes_first)
        later, family = np.cumsum(law.weights[:0:-1])[::-1], FIXED if law.is_fixed else ATOMS
        return Timer(family, float(at @ law.weights), 0, 0, at[0], at[-1], at, -np.append(later, 0))
    assert isinstance(law, FamilyLaw)
    method, arguments, typical = law.sampler()
    if method == "phases":
        return _tabulated(law, *tables.phase_type_table(*arguments))
    if method == "scipy":
        return _tabulated(law, *tables.scipy_table(arguments[0], law.low, law.high))
    first, second = (*arguments, 0.0, 0.0)[:2]
    return Timer(_ROUTINES[method], typical, first, second, law.low, law.high)


def _tabulated(law: FamilyLaw, x: Floats, y: Floats) -> Timer:
    late = math.exp(np.interp(1.0, y, x))
    if law.high < math.inf:
        late = (law.high - law.low) * late / (1 + late)
    return Timer(TABLE, law.low + late, 0, 0, law.low, law.high, x, y)


def law_tables(timers: Sequence[Timer]) -> tuple[Floats, Floats, Floats]:
    """A row for each: its family, two parameters or its range in x and y, and its support."""
    rows, start = np.zeros((len(timers), 5)), 0
    for row, timer in zip(rows, timers, strict=True):
        end = start + len(timer.x)
        pair = (start, end) if end > start else (timer.first, timer.second)
        row[:], start = (timer.family, *pair, timer.low, timer.high), end
    x = np.concatenate([_NONE, *(timer.x for timer in timers)])
    return rows, x, np.concatenate([_NONE, *(timer.y for timer in timers)])
