"""Poisson probabilities that stay relatively accurate for any mean, far into both tails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints

# log k! − (k log k − k), before Stirling's series takes over.
_EXCESS = np.array([0.0] + [math.lgamma(k + 1) - k * math.log(k) + k for k in range(1, 30)])


def window(mean: Any) -> tuple[Any, Any]:
    """Counts outside of which the probabilities underflow."""
    spread = 37.7 * np.sqrt(mean)
    return np.floor(np.maximum(mean - spread, 0)), np.ceil(mean + spread + 260)


def poisson(mean: Floats, count: Ints) -> Floats:
    """The probability of each count (columns) under each mean (rows)."""
    k, mean = np.maximum(count, 1).astype(float), mean[:, None]
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * k**2)) / k**2) / k**2) / k
    excess = np.log(2 * math.pi * k) / 2 + series
    excess = np.where(count < len(_EXCESS), _EXCESS[np.minimum(count, len(_EXCESS) - 1)], excess)
    # k log(mean / k) and mean − k nearly cancel, so their difference is taken first.
    shift = (mean - k) / k
    with np.errstate(divide="ignore"):
        log = np.where(shift > -0.5, np.log1p(shift), np.log(mean / k))
    return np.exp(np.where(count == 0, -mean, k * (log - shift) - excess))
