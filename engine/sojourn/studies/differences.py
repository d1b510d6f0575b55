"""The derivative of an array-valued function, by extrapolated differences (Ridders' method)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sojourn.arrays import Bools, Floats
from sojourn.errors import ModelError, SolverError

_ORDERS = 6
_GOOD = 1e-11
_NOISE = 3e-15


def differentiate(
    function: Callable[[float], Floats], at: float, value: Floats, widest: float | None = None
) -> tuple[Floats, Floats] | None:
    """The derivative and the error of each entry; None if the function has no values nearby.

    The step is halved again and again, and each entry keeps the extrapolation that agrees best with
    its neighbours. At the edge of the valid range the differences are taken to one side. So are
    steps from ``widest`` down, which lead away from zero.
    """

    def near(offset: float) -> Floats | None:
        try:
            return function(at + offset)
        except (ModelError, SolverError):
            return None

    # A parameter that is zero has no scale of its own, so many are tried.
    first, least = (2.0 ** (math.frexp(at)[1] - 4), abs(at) * 1e-14) if at else (2.0**10, 2.0**-60)
    sides = [side for side in (1, -1) if near(side * (abs(at) * 1e-5 or 2.0**-27)) is not None]
    if widest is not None:
        first, least, sides = widest, widest * 1e-4, [1 if at > 0 else -1]
    best, error = np.full(value.shape, np.nan), np.full(value.shape, np.inf)
    row: list[Floats] = []
    step = 2 * first
    while sides and (step := step / 2) >= least:
        ends = [end for side in sides if (end := near(side * step)) is not None]
        if len(ends) < len(sides):
            row = []
            continue
        with np.errstate(all="ignore"):
            slope = (ends[0] - ends[1]) / 2 if len(sides) == 2 else (ends[0] - value) * sides[0]
            noise = _NOISE * np.maximum(np.abs(value), np.abs(ends[0])) / step
            above, row = row, [np.where(np.isinf(value) & (ends[0] == value), 0, slope / step)]
            for order, earlier in enumerate(above[:_ORDERS], 1):
                row.append(row[-1] + (row[-1] - earlier) / (2.0 ** (order * len(sides)) - 1))
                doubt = np.maximum(np.abs(row[-1] - row[-2]), np.abs(row[-1] - earlier))
                doubt += np.nan_to_num(noise, posinf=0)
                # A wide step may agree with itself on a flat stretch far from the point.
                stale = np.abs(row[-1] - best) > 100 * (doubt + error)
                better = (doubt < error) | stale
                best, error = np.where(better, row[-1], best), np.where(better, doubt, error)
            if at and (error <= np.maximum(_GOOD * np.abs(best), 8 * noise)).all():
                break
    if at and len(sides) == 2 and (error > 1e-7 * np.abs(value / at)).any():
        best[_jumps(near, at, value)] = np.nan
    return (best, error) if np.isfinite(error).any() else None


def _jumps(near: Callable[[float], Floats | None], at: float, value: Floats) -> Bools:
    """The entries that change as much over a tiny step as over one a hundred times as long."""
    ends = [end for step in (1e-9, -1e-9, 1e-7, -1e-7) if (end := near(step * at)) is not None]
    if len(ends) < 4:
        return np.zeros(value.shape, bool)
    with np.errstate(invalid="ignore"):
        short, long = ends[0] - ends[1], ends[2] - ends[3]
        return (np.abs(short) > 1e-5 * np.abs(value)) & (np.abs(long - short) < 0.1 * np.abs(short))
