"""Poisson probabilities that stay relatively accurate for any mean, far into both tails."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sojourn.arrays import Floats, Ints

# log k! − (k log k − k), before Stirling's series takes over.
_EXCESS = np.array([0.0] + [math.lgamma(k + 1) - k * math.log(k) + k for k in range(1, 30)])
_STRIDE, _LIFT = 32, 256.0


def window(mean: Any) -> tuple[Any, Any]:
    """Counts outside of which the probabilities underflow."""
    spread = 37.7 * np.sqrt(mean)
    return np.floor(np.maximum(mean - spread, 0)), np.ceil(mean + spread + 260)


def poisson(mean: Floats, count: Ints) -> Floats:
    """The probability of each count (columns) under each mean (rows)."""
    return np.exp(_logarithm(mean, count))


def poisson_sums(weights: Floats, mean: Floats, count: Ints) -> Floats:
    """``weights @ poisson(mean, count)`` for consecutive counts and means that lie close.

    With c the greatest mean, p(m, k + j) = p(m, k) (m / c)^j × c^j k! / (k + j)!. So only every
    32nd count needs the formula, and a product of matrices gives the rest.
    """
    anchors, top = count[::_STRIDE], mean.max() or 1.0
    # An anchor may underflow where the counts after it do not.
    lifted = np.exp(_logarithm(mean, anchors) + _LIFT)
    powers = (mean / top)[:, None] ** np.arange(_STRIDE)
    growth = np.ones((len(anchors), _STRIDE))
    growth[:, 1:] = np.cumprod(top / (anchors[:, None] + np.arange(1, _STRIDE)), axis=1)
    scale = np.maximum(weights.max(axis=1), 1e-300)[:, None]
    sums = np.einsum("wm,ma->wam", weights / scale, lifted) @ powers * growth
    return np.asarray(sums.reshape(len(weights), -1)[:, : len(count)] * math.exp(-_LIFT) * scale)


def _logarithm(mean: Floats, count: Ints) -> Floats:
    k, mean = np.maximum(count, 1).astype(float), mean[:, None]
    series = (1 / 12 - (1 / 360 - (1 / 1260 - 1 / (1680 * k**2)) / k**2) / k**2) / k
    excess = np.log(2 * math.pi * k) / 2 + series
    excess = np.where(count < len(_EXCESS), _EXCESS[np.minimum(count, len(_EXCESS) - 1)], excess)
    # k log(mean / k) and mean − k nearly cancel, so their difference is taken first.
    shift = (mean - k) / k
    with np.errstate(divide="ignore"):
        log = np.where(shift > -0.5, np.log1p(shift), np.log(mean / k))
    return np.where(count == 0, -mean, k * (log - shift) - excess)
