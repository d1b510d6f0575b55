"""Functions that several families share. SciPy and sympy are imported on first use."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sojourn.arrays import Floats


def special() -> Any:
    import scipy.special

    return scipy.special


def capped_exp(x: float) -> float:
    return math.exp(x) if x < 709 else math.inf


def normal_hazard(z: Floats) -> Floats:
    return np.asarray(math.sqrt(2 / math.pi) / special().erfcx(z / math.sqrt(2)))


def sympy() -> Any:
    import sympy

    return sympy


def symbolic_normal(z: Any) -> Any:
    """The standard normal distribution function."""
    return sympy().erfc(-z / sympy().sqrt(2)) / 2


def rational(value: Any) -> Any:
    """The number as it was meant: 0.1 is 1/10, and 0.3333333333333333 is 1/3."""
    decimal = sympy().Rational(repr(float(value)))
    simple = decimal.limit_denominator(10**7)
    return simple if float(simple) == value and simple.q < decimal.q else decimal
