"""Kernels that draw the time a timer has left, given the age that its clock has reached.

They return the wait and not the time of firing, so that a short wait keeps its digits at a great
age. No method slows down in the tail.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from sojourn.arrays import Floats
from sojourn.jit import kernel
from sojourn.simulation import timers
from sojourn.simulation.timers import SHORT
from sojourn.solvers.laws import SAME_TIME

#: For kernels that allocate nothing: counting references to their arguments would halve the speed.
lean = kernel(allocates=False)


@lean
def first_above(values: Floats, start: int, end: int, level: float) -> int:
    """The first of the rising ``values[start:end]`` above ``level``, or else the last of them."""
    count = end - start
    while count > 1:
        half = count >> 1
        # Arithmetic in place of a branch, which the processor would guess wrong half the time.
        start += half * (values[start + half - 1] <= level)
        count -= half
    return start


@lean
def _normal_excess(rng: Generator, cut: float) -> float:
    """Z − cut for a standard normal Z above ``cut``, by Robert's exponential envelope."""
    while cut < 0.3:
        z = rng.standard_normal()
        if z > cut:
            return z - cut
    rate = (cut + math.hypot(cut, 2.0)) / 2
    while True:
        excess = rng.standard_exponential() / rate
        if (excess - 1 / rate) ** 2 <= 2 * rng.standard_exponential():
            return excess


@lean
def _gamma_excess(rng: Generator, shape: float, cut: float) -> float:
    """G − cut for a gamma G of scale 1 above ``cut``."""
    while cut == 0 or (shape >= 1 and cut < shape + 0.5 * math.sqrt(shape)):
        value = rng.standard_gamma(shape)
        if value >= cut:
            return value - cut
    # Below 1 the density lies under x^(shape − 1). Above, it lies under an exponential tangent.
    knee, power = max(cut, 1.0), min(cut, 1.0) ** shape
    head = (1 - power) / shape
    slope = max(shape - 1, 0.0) / knee
    while True:
        if rng.random() * (head + 1 / math.e) < head:
            value = (power + rng.random() * (1 - power)) ** (1 / shape)
            excess, penalty = max(value - cut, 0.0), value
        else:
            step = rng.standard_exponential() / (1 - slope)
            excess, penalty = (
                knee - cut + step,
                slope * step - (shape - 1) * math.log1p(step / knee),
            )
        if penalty <= rng.standard_exponential():
            return excess


@lean
def _along(x: Floats, y: Floats, start: int, end: int, at: float) -> float:
    i = first_above(x, start + 1, end, at)
    return float(y[i - 1] + (at - x[i - 1]) * (y[i] - y[i - 1]) / (x[i] - x[i - 1]))


@lean
def draw(
    rng: Generator, laws: Floats, x: Floats, y: Floats, law: int, age: float, fresh: bool
) -> float:
    """The wait until row ``law`` fires, which is infinite if the clock has passed its support."""
    family, first, second = laws[law, 0], laws[law, 1], laws[law, 2]
    low, high = laws[law, 3], laws[law, 4]
    if not fresh and age * (1 + SAME_TIME) >= high:
        return np.inf
    if family == timers.FIXED:
        return float(high - age)
    if family == timers.EXPONENTIAL:
        return float(rng.standard_exponential() / first)
    if family == timers.WEIBULL:
        spent = (age / second) ** first if age > 0 else 0.0
        more = rng.standard_exponential()
        if spent > 1e3:
            return age * math.expm1(math.log1p(more / spent) / first)
        return max(float(second * (spent + more) ** (1 / first) - age), 0.0)
    if family == timers.LOGNORMAL:
        if age == 0:
            return math.exp(first + second * rng.standard_normal())
        return age * math.expm1(second * _normal_excess(rng, (math.log(age) - first) / second))
    if family == timers.NORMAL:
        return float(second * _normal_excess(rng, (age - first) / second))
    if family == timers.GAMMA:
        return float(second * _gamma_excess(rng, first, age / second))

    start, end = int(first), int(second)
    if family == timers.ATOMS:
        start = start if fresh else first_above(x, start, end, age * (1 + SAME_TIME))
        left = y[start - 1] if start > first else -1.0
        return float(x[first_above(y, start, end, left * rng.random())] - age)
    if family == timers.UNIFORM:
        time = high - (high - max(low, age)) * rng.random()
    else:
        total = rng.standard_exponential()
        if age > low:
            odds = (age - low) / (1.0 if high == np.inf else high - age)
            total += math.exp(_along(x, y, start, end, math.log(odds)))
        odds = math.exp(_along(y, x, start, end, math.log(total)))
        time = low + (odds if high == np.inf else (high - low) / (1 + 1 / odds))
    return max(float(min(time, high * (1 - SHORT)) - age), 0.0)
