"""The earliest time at which a rising function reaches zero, where many times cost one solve."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sojourn.arrays import Floats

_SHARP = 1e-11
_AROUND = np.outer([-1, 1], 100.0 ** -np.arange(1, 5)).ravel()


def invert(
    function: Callable[[Floats], tuple[Floats, float]], guess: float, whole: bool
) -> tuple[float, float]:
    """The time and its relative error. The function gives its values and their absolute error.

    It may jump, or be flat. A value within its error of zero counts as zero.
    """
    low, high, below, above = 0.0, math.inf, math.nan, math.nan
    if not guess or function(np.zeros(1))[0][0] >= 0:
        return 0.0, 0.0
    times, slope = guess * 2.0 ** np.arange(-3, 2), 0.0
    for _ in range(200):
        times = np.unique(np.ceil(times) if whole else times)
        if not len(times := times[(times > low) & (times < high)]):
            break
        values, doubt = function(times)
        noise = min(doubt, 1e-12)
        k = int(np.argmax(np.append(values >= -noise, True)))
        if k > 0:
            low, below = float(times[k - 1]), float(values[k - 1])
        if k < len(times):
            high, above = float(times[k]), float(values[k])
        if high == math.inf:
            if low > 1e290:
                return math.inf, 0.0
            times = low * 2.0 ** np.arange(1, 4)
        elif not low:
            times = high * 8.0 ** -np.arange(1, 4)
        else:
            width = high - low
            if above - below > 100 * doubt:
                slope = (above - below) / width
            secant = low + width * below / (below - above)
            if not whole and (width <= _SHARP * high or above - below <= doubt):
                error = _SHARP + (2 * doubt / slope / high if slope else width / high)
                return float(f"{min(secant, high):.11g}") if above > noise else high, error
            times = np.append(np.linspace(low, high, 17), secant + width * _AROUND)
    return high, 0.0
