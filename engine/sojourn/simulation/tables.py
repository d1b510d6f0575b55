"""The cumulative hazard H of a SciPy or phase-type law, as a table that a kernel can invert.

A timer that has lasted to age a fires at the t where H(t) = H(a) + E, for a standard exponential E.
The table holds y = log H over x = log(t − low) − log(high − t), the last term only for a bounded
law. Most laws are nearly straight in these axes, and points are added until a straight line
between neighbours misses H by less than one part in a million. Beyond its ends the line goes on.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.laws import Phases

Curve: TypeAlias = Callable[[Floats], Floats]

_TOLERANCE = 1e-6
_LEAST, _GREATEST = 1e-12, 1e12
#: Beyond this H, SciPy's survival may be the rounding error of 1 − cdf, so the density is used.
_TRUSTED = 14.0
_FARTHEST_X = 690.0
_MOST_POINTS = 100_000


def scipy_table(distribution: Any, low: float, high: float) -> tuple[Floats, Floats]:
    def ask(classic: str, newer: str, at: Any) -> Floats:
        method = getattr(distribution, classic, None) or getattr(distribution, newer)
        return np.asarray(method(at), dtype=float)

    def time(x: Floats) -> Floats:
        return low + (np.exp(x) if high == math.inf else (high - low) / (1 + np.exp(-x)))

    def cumulative(x: Floats) -> Floats:
        total = -np.log1p(-np.minimum(ask("cdf", "cdf", time(x)), 1))
        return np.asarray(np.minimum(total, 2 * _TRUSTED))

    def log_density(x: Floats) -> Floats:
        return ask("logpdf", "logpdf", time(x))

    def stretch(x: Floats) -> Floats:
        """log dt/dx"""
        return x if high == math.inf else math.log(high - low) + x - 2 * np.logaddexp(0, x)

    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        median = float(ask("ppf", "icdf", 0.5))
        middle = np.log(median - low) - (0 if high == math.inf else np.log(high - median))
        farthest = _FARTHEST_X if high == math.inf else 30 + math.log(1 - low / high)
        x, y = _tabulate(cumulative, float(np.clip(middle, -600, farthest - 1)), _TRUSTED, farthest)
        far_x, far_y = _from_density(log_density, stretch, x[-1], farthest)
    beyond = far_y > y[-1]
    return _rising(np.append(x, far_x[beyond]), np.append(y, far_y[beyond]))


def phase_type_table(phases: Phases) -> tuple[Floats, Floats]:
    generator = np.zeros((len(phases.exits),) * 2)
    generator[phases.source, phases.target] = phases.rate
    leaving = generator.sum(axis=1) + phases.exits
    generator -= np.diag(leaving)

    # exp(generator × 2^k × tick) for k = 0, 1, ..., each as a matrix and the log of its scale.
    tick = 2.0**-60 / leaving.max()
    ladder, change = [], generator * tick
    while np.abs(change).max() < 0.5:
        # Squaring I + change would round a small change away.
        ladder.append((np.eye(len(change)) + change, 0.0))
        change = 2 * change + change @ change
    while ladder[-1][1] > -300 and len(ladder) < 200:
        square = ladder[-1][0] @ ladder[-1][0]
        ladder.append((square / square.max(), 2 * ladder[-1][1] + math.log(square.max())))
    longest = tick * 2.0 ** (len(ladder) + 2)

    def cumulative(x: Floats) -> Floats:
        rest = np.minimum(np.exp(x), longest)
        alive, total = np.tile(phases.initial, (len(x), 1)), np.zeros(len(x))
        for k in reversed(range(len(ladder))):
            while (due := rest >= tick * 2.0**k).any():
                moved = alive[due] @ ladder[k][0]
                mass = moved.sum(axis=1)
                alive[due] = moved / mass[:, None]
                total[due] -= np.log(mass) + ladder[k][1]
                rest[due] -= tick * 2.0**k
        # By the longest time the mix of phases has settled, and with it the hazard.
        return np.asarray(total + np.maximum(np.exp(x) - longest, 0) * (alive @ phases.exits))

    with np.errstate(all="ignore"):
        return _rising(*_tabulate(cumulative, -math.log(leaving.min()), _GREATEST, _FARTHEST_X))


def _tabulate(
    cumulative: Curve, middle: float, most: float, farthest: float
) -> tuple[Floats, Floats]:
    """log H, from where H is negligible up to where it reaches ``most``."""

    def curve(x: Floats) -> Floats:
        return np.log(np.clip(np.nan_to_num(cumulative(x)), _LEAST / 2, None))

    left = _outward(middle, -_FARTHEST_X, lambda x: curve(x) > math.log(_LEAST))
    right = _outward(middle, farthest, lambda x: curve(x) < math.log(most))

    def allowed(y: Floats) -> Floats:
        return np.where(y > math.log(1.1 * most), np.inf, _TOLERANCE + _LEAST / np.exp(y))

    x, y = _refine(curve, np.union1d(left, right), allowed)
    inside = (y > math.log(_LEAST)) & (y < math.log(most))
    inside[max(int(inside.argmax()) - 1, 0)] = True
    return x[inside], y[inside]


def _outward(start: float, limit: float, goes_on: Callable[[Floats], Any]) -> Floats:
    """Points at doubling distances from ``start``, up to the first where ``goes_on`` fails."""
    points, step = [start], math.copysign(2.0**-10, limit - start)
    while points[-1] != limit and (len(points) < 2 or goes_on(np.array(points[-1:]))[0]):
        points.append(start + step if abs(step) < abs(limit - start) else limit)
        step *= 2
    return np.array(points)


def _refine(curve: Curve, x: Floats, allowed: Curve) -> tuple[Floats, Floats]:
    """Halve each interval until the curve is straight across it, and across its parent."""
    y = curve(x)
    passed = np.zeros(len(x) - 1, dtype=int)
    while len(rough := np.flatnonzero(passed < 2)) and len(x) < _MOST_POINTS:
        between = (x[rough] + x[rough + 1]) / 2
        value, ends = curve(between), np.array([y[rough], y[rough + 1]])
        miss = np.abs(value - ends.mean(axis=0))
        straight = miss <= 8 * allowed(ends.min(axis=0))
        passed[rough] = np.where(straight, passed[rough] + 1, 0)
        passed[rough[x[rough + 1] - x[rough] < 1e-11]] = 2
        x, y = np.insert(x, rough + 1, between), np.insert(y, rough + 1, value)
        passed = np.insert(passed, rough + 1, passed[rough])
    return x, y


def _from_density(
    log_density: Curve, stretch: Curve, start: float, farthest: float
) -> tuple[Floats, Floats]:
    """log H in the far tail, by integrating the density piece by exponential piece."""
    x = _outward(start, farthest, lambda x: log_density(x) > -_GREATEST)
    # Where SciPy takes the log of the density, it loses digits below e^−690 and then underflows.
    probes = log_density(x)
    floor = -_GREATEST if (np.isfinite(probes) & (probes < -746)).any() else -690

    def curve(x: Floats) -> Floats:
        g = log_density(x)
        return np.where(np.isfinite(g) & (g > floor), g + stretch(x), -_GREATEST)

    # H is nearly −g. The first mesh suits the table of log H, and the second the integral of e^g.
    x, _ = _refine(
        lambda x: np.log1p(np.abs(curve(x))), x, lambda y: np.full_like(y, 8 * _TOLERANCE)
    )
    x, g = _refine(curve, x, lambda g: _TOLERANCE * (1 + np.abs(g)) / 2)
    x, g = x[g > -_GREATEST], g[g > -_GREATEST]
    # The last piece gives the slope of all that follows, so it must not be a sliver.
    kept = np.append(g[:-1] > g[-1:] + 1e-4 * np.abs(g[-1:]), np.ones(min(len(g), 1), dtype=bool))
    x, g = x[kept], g[kept]
    if len(x) < 3:
        return x[:0], g[:0]
    width, fall = np.diff(x), np.maximum(np.abs(np.diff(g)), 1e-300)
    pieces = np.maximum(g[:-1], g[1:]) + np.log(width * -np.expm1(-fall) / fall)
    rest = g[-1] + math.log(width[-1] / fall[-1])
    total = -np.logaddexp.accumulate(np.append(pieces, rest)[::-1])[::-1]
    return x[1:], np.log(total[1:])


def _rising(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Remove the dips that rounding leaves, and let both ends slope, as the line goes on there."""
    y = np.maximum.accumulate(y)
    first, last = np.searchsorted(y, y[0], "right") - 1, np.searchsorted(y, y[-1])
    return x[first : last + 1], y[first : last + 1]
