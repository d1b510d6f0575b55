"""The tails of a SciPy distribution, integrated from its density.

Several families take a tail as a difference of numbers near 1, and so lose the rare events.
"""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from sojourn.arrays import Bools, Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_NEWER_NAMES = {
    "sf": "ccdf",
    "logsf": "logccdf",
    "ppf": "icdf",
    "isf": "iccdf",
    "std": "standard_deviation",
}


def call(distribution: Any, method: str, *arguments: Any) -> Floats:
    """Call a method of either kind of distribution, by its classic name."""
    name = method if hasattr(distribution, method) else _NEWER_NAMES[method]
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(getattr(distribution, name)(*arguments), dtype=float)


def _between(distribution: Any, start: Floats, end: Floats) -> Floats:
    half = (end - start) / 2
    logs = call(distribution, "logpdf", (start + half)[:, None] + np.outer(half, _NODES))
    with np.errstate(all="ignore"):
        mass = np.exp(logs + np.log(np.abs(half))[:, None]) @ _WEIGHTS
    return np.asarray(np.nan_to_num(mass, posinf=np.inf))


class Tail(NamedTuple):
    """Times that lead outwards, and the chance of lying beyond each."""

    distribution: Any
    edges: Floats
    beyond: Floats

    def covers(self, t: Floats) -> Bools:
        return np.asarray((t > self.edges.min(initial=np.inf)) & (t < self.edges.max(initial=0)))

    def chance(self, t: Floats) -> Floats:
        sign = 1 if self.edges[-1] > self.edges[0] else -1
        outer = np.searchsorted(sign * self.edges, sign * t)
        return np.asarray(self.beyond[outer] + _between(self.distribution, t, self.edges[outer]))


def _tail(distribution: Any, edges: Floats, own: str) -> Tail:
    """It covers nothing if it differs from SciPy's ``own`` at the start: the density is rough."""
    with np.errstate(all="ignore"):
        coarse = call(distribution, "logpdf", edges[::20]) + np.log(edges[::20])
    edges = edges[: 20 * int(np.argmin(np.append(coarse > -740, False))) + 1]
    mass = np.trim_zeros(_between(distribution, edges[:-1], edges[1:]), "b")
    if len(mass) > 8 and np.isfinite(mass).all():
        # What lies further out is taken to go on falling as a power.
        ratio = (mass[-1] / mass[-9]) ** (1 / 8) if mass[-9] > mass[-1] else 0.0
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0) + mass[-1] * ratio / (1 - ratio)
        if abs(float(call(distribution, own, edges[0])) / beyond[0] - 1) <= 1e-11:
            return Tail(distribution, edges[: len(beyond)], beyond)
    return Tail(distribution, edges[:0], edges[:0])


def _closing_in(start: float, end: float) -> Floats:
    """Times from ``start`` ever nearer to ``end``, as far as floats can tell them apart."""
    span = abs(start - end)
    halvings = math.log2(span / max(1e-14 * end, 1e-300 * max(span, 1))) if span > 0 else 0
    return np.asarray(end + (start - end) * 2 ** -np.arange(0, halvings, 0.125))


def lower_tail(distribution: Any, low: float) -> Tail:
    return _tail(distribution, _closing_in(float(call(distribution, "ppf", 0.01)), low), "cdf")


def outwards(distribution: Any, high: float) -> Floats:
    """Times from the upper percentile to the end of the support, or of the floats."""
    start, further = call(distribution, "isf", [1e-2, 1e-3])
    if math.isfinite(high):
        return _closing_in(start, high)
    with np.errstate(all="ignore"):
        edges: Floats = start + (further - start) * np.expm1(np.arange(0, 690, 0.05))
    return edges[edges < 1e300]


def _bins(distribution: Any, low: float, high: float) -> Floats | None:
    """The edges of a histogram's bins, between which its density is constant."""
    edges = getattr(getattr(distribution, "dist", distribution), "_hbins", None)
    return None if edges is None else np.interp(edges, edges[[0, -1]], [low, high])


def upper_tail(distribution: Any, high: float) -> Tail:
    if (edges := _bins(distribution, *call(distribution, "support"))) is not None:
        mass = _between(distribution, edges[:-1], edges[1:])
        beyond = np.append(np.cumsum(mass[::-1])[::-1], 0)
        first = max(np.count_nonzero(beyond > 0.5) - 1, 0)
        return Tail(distribution, edges[first:], beyond[first:])
    return _tail(distribution, outwards(distribution, high), "sf")
