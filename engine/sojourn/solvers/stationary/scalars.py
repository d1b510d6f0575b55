"""Wide arithmetic on single numbers, for use inside kernels, and the kinds of kernel."""

from __future__ import annotations

from collections.abc import Callable
from typing import cast

import numpy as np

from sojourn.jit import kernel
from sojourn.solvers.stationary.wide import ZERO

#: A kernel that allocates nothing, so that its slices need no reference counts.
loop = kernel(allocates=False, fastmath={"contract"})
#: The same, called only by other kernels.
inner = kernel(allocates=False, fastmath={"contract"}, called_from_python=False)
#: The same, and free to reorder a sum so as to use vector instructions.
summing = kernel(allocates=False, fastmath={"contract", "reassoc"}, called_from_python=False)
#: The same, but rounding just as it is written.
exact = kernel(allocates=False, fastmath=False, called_from_python=False)

#: Casts that fix the type of an integer in a kernel, so that what it calls is compiled only once.
int64 = cast(Callable[[int], int], np.int64)
uint32 = cast(Callable[[int], int], np.uint32)


@inner
def power(exponent: int) -> float:
    """2^exponent: 0 below the normal range, and at most 2^960 so that sums stay finite."""
    return float(np.int64((min(max(exponent, -1023), 960) + 1023) << 52).view(np.float64))


@inner
def split(value: float, exponent: int) -> tuple[float, int]:
    """value × 2^exponent with its mantissa in [1/2, 1). A subnormal value counts as zero."""
    bits = np.float64(value).view(np.int64)
    own = int(bits >> 52)
    mantissa = float(np.int64((bits & ((1 << 52) - 1)) | (1022 << 52)).view(np.float64))
    return (mantissa if own else 0.0), (exponent + own - 1022 if own else ZERO)


@inner
def add(first: float, first_exponent: int, second: float, exponent: int) -> tuple[float, int]:
    """A sum of two wide numbers. Its mantissa may grow: ``split`` it before multiplying."""
    top = max(first_exponent, exponent)
    return first * power(first_exponent - top) + second * power(exponent - top), top
