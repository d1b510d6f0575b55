"""When fixed times count as the same, and the unit that they have in common."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.laws import SAME_TIME

#: Times closer than this, relatively, are on the same side of a jump.
SAME_SIDE = 1e-12


def slack(times: Floats, fixed: Iterable[float]) -> Floats:
    """How far each time may lie from a sum of ``fixed`` times, and still be meant as that sum."""
    return np.minimum(SAME_SIDE * times, 1e-3 * min(fixed, default=math.inf))


def common_unit(times: Iterable[float], finest: float) -> tuple[float, bool]:
    """A time of at least ``finest`` that divides as many as it can, and whether that is all.

    It is zero if there is none.
    """
    base, parts, every = 0.0, 1, True
    for time in times:
        if not base and time >= finest:
            base = time
        ratio = Fraction(time / base if base else 0).limit_denominator(1_000_000)
        more = math.lcm(parts, ratio.denominator)
        if base and abs(base * ratio - time) <= SAME_TIME * time and base >= finest * more:
            parts = more
        else:
            every = False
    return base / parts, every
