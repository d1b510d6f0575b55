"""The hazard of a SciPy distribution at ages where its survival has underflowed.

A running clock still reads it there. With L the log density, 1 / h(t) is the integral of
exp(L(t + s) − L(t)) over s, in which nothing underflows, and H(t) = log h(t) − L(t).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.polynomial import laguerre, polynomial

from sojourn.arrays import Floats
from sojourn.distributions.scipy_tails import call, outwards

# The exp-sinh rule on (0, ∞), which suits a power law as well as an exponential.
_X = np.arange(-64, 81) / 16
_NODES = np.exp(math.pi / 2 * np.sinh(_X))
_WEIGHTS = _NODES * math.pi / 32 * np.cosh(_X)
_LAGUERRE = laguerre.laggauss(12)
_WINDOW = np.cos(np.pi * np.arange(11) / 10)
_TO_TAYLOR = np.linalg.inv(polynomial.polyvander(_WINDOW, 10))


def far_tail(distribution: Any, low: float, high: float, t: Floats) -> tuple[Floats, Floats]:
    """The hazard and the cumulative hazard. They are NaN where the density is no guide."""

    def log_density(offsets: Floats, rows: Any = slice(None)) -> Floats:
        return call(distribution, "logpdf", t[rows, None] + offsets)

    with np.errstate(all="ignore"):
        room = np.minimum(t - low, high - t)
        before, here, after = log_density(np.outer(room, [-1e-6, 0, 1e-6])).T
        slope = (before - after) / (2e-6 * room)
        width = np.minimum(0.02 * np.abs(here) / slope, 0.1 * room)
        mean_rest = np.full(len(t), np.nan)

        # Where L is huge, its differences over the short residual life are mostly rounding. A
        # polynomial through a far wider window has them exactly.
        if (steep := slope * width > 60).any():
            logs = log_density(np.outer(width[steep], _WINDOW), steep) - here[steep, None]
            taylor = logs @ _TO_TAYLOR.T
            fall = -taylor[:, 1]
            taylor[:, :2] = 0
            x = (_LAGUERRE[0][:, None] / fall).astype(float)
            bend = polynomial.polyval(x, taylor.T, tensor=False)
            mean_rest[steep] = _LAGUERRE[1] @ np.exp(bend) * width[steep] / fall
        if (gentle := ~steep & (slope > 0)).any():
            offsets, stretch = np.outer(1 / slope[gentle], _NODES), 0.0
            if high < math.inf:
                left = (high - t[gentle])[:, None]
                offsets, stretch = -left * np.expm1(-offsets / left), -offsets / left
            ratio = np.exp(log_density(offsets, gentle) - here[gentle, None] + stretch)
            # Far out, a formula may overflow into anything. The density only falls here.
            mean_rest[gentle] = np.where(ratio <= 1 + 1e-9, ratio, 0) @ _WEIGHTS / slope[gentle]
        return 1 / mean_rest, -here - np.log(mean_rest)


def last_known_age(distribution: Any, high: float) -> float:
    """An age safely before SciPy's log density underflows, or inf if it never does."""
    ages = outwards(distribution, high)[::20]

    def last_above(level: float) -> tuple[float, float]:
        grid = ages
        for _ in range(4):
            logs = call(distribution, "logpdf", grid)
            held = np.isfinite(logs) & (logs > level)
            if held.all() or not held[0]:
                return math.inf, 0.0
            k = int(np.argmin(held))
            found = float(grid[k - 1]), float(logs[k - 1])
            grid = np.linspace(grid[k - 1], grid[k], 33)
        return found

    least = last_above(-math.inf)[1] if len(ages) else 0.0
    return last_above(0.87 * least)[0] if least < -600 else math.inf
