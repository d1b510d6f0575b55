"""Integrals over time of curves that are smooth between known breaks, or nearly so."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.solvers.matrices import runs

_POINTS, _WEIGHTS = legendre.leggauss(16)
#: From the values on a panel to the last two coefficients of their Legendre series.
_TAIL = (legendre.legvander(_POINTS, 15) * _WEIGHTS[:, None] * (np.arange(16) + 0.5))[:, -2:]
_WANTED, _NEEDED = 1e-11, 1e-6
_GROWTH, _MOST_ROUNDS, _MOST_PANELS = 8.0, 45, 400_000


class Integral(NamedTuple):
    #: By curve, from the first break up to each.
    totals: Floats
    points: Floats
    weights: Floats
    error: float


def integrate(
    curves: Callable[[Floats], tuple[Floats, float]],
    breaks: Floats,
    pace: float,
    sharp: Bools | bool = True,
) -> Integral:
    """Gauss's rule on adaptive panels, which grow from 1 / ``pace`` after each ``sharp`` break.

    ``curves`` gives a row of values for each curve, and their absolute error. Each total is
    accurate relative to itself.
    """
    lengths = np.diff(breaks)
    steps = np.ceil(np.log(np.clip(lengths * pace / 4, 1, 1e18)) / np.log(_GROWTH)).astype(np.intp)
    steps *= np.broadcast_to(sharp, len(breaks))[:-1]
    span, k = runs(steps + 1)
    right = breaks[span] + lengths[span] * _GROWTH ** (k - steps[span])
    left = np.where(k > 0, np.roll(right, 1), breaks[span])
    panels = np.zeros((0, 2))
    sums = doubts = np.zeros((0, 0))
    for _ in range(_MOST_ROUNDS):
        if len(panels) + len(left) > _MOST_PANELS:
            break
        half = (right - left) / 2
        values, noise = curves((left[:, None] + half[:, None] * (_POINTS + 1)).ravel())
        values = values.reshape(len(values), -1, 16)
        tails = np.abs(values @ _TAIL).sum(axis=2)
        # The rule is exact to twice the degree that the tail stands for.
        with np.errstate(all="ignore"):
            tails *= np.nan_to_num(np.minimum(1e3 * tails / np.abs(values).max(axis=2), 1))
        new = values @ _WEIGHTS * half, np.maximum(tails - 30 * noise, 0) * half
        sums, doubts = (
            np.hstack([x, y]) if len(x) else y for x, y in zip((sums, doubts), new, strict=True)
        )
        panels = np.vstack([panels, np.column_stack([left, right])])
        span = np.searchsorted(breaks, panels.mean(axis=1)).clip(1, len(lengths))
        totals, sizes, lost = (
            np.cumsum([np.bincount(span, row, len(breaks)) for row in rows], axis=1)
            for rows in (sums, np.abs(sums), doubts)
        )
        error = float((lost / np.maximum(sizes, 1e-300)).max())
        share = (doubts / np.maximum(sizes[:, span], 1e-300)).max(axis=0)
        rough = share > max(_WANTED / len(share), 1e-3 * share.max())
        if error <= _WANTED or not rough.any():
            break
        low, high = panels[rough].T
        left, right = np.append(low, (low + high) / 2), np.append((low + high) / 2, high)
        panels, sums, doubts = panels[~rough], sums[:, ~rough], doubts[:, ~rough]
    else:
        panels = np.vstack([panels, np.column_stack([left, right])])
    if not len(panels) or len(panels) + len(left) > _MOST_PANELS or not error <= _NEEDED:
        raise SolverError("the figures change too often over time to be added up. Use sj.simulate")
    half = np.diff(panels, axis=1) / 2
    points = (panels[:, :1] + half * (_POINTS + 1)).ravel()
    return Integral(np.asarray(totals, float), points, (half * _WEIGHTS).ravel(), error)
