"""Confidence intervals, as arrays whose last axis is (mean, low, high).

A measure is any function of the quantities. They are moved by Student's t along the direction in
which their errors change the measure most, then by their slack, and the measure is evaluated
there. For a linear measure this is the usual interval. For a ratio it is lopsided, as it should be.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from sojourn.arrays import Floats
from sojourn.simulation.jackknife import Jackknife
from sojourn.simulation.quantities import Quantities

#: Sums of millions of terms are off by less than this share.
_ROUNDING = 1e-10


def missed_events(confidence: float) -> float:
    """The greatest mean of a Poisson count that could still show as zero."""
    return -math.log((1 - confidence) / 2)


def _errors(values: Floats) -> Floats:
    """Jackknife deviations along the first axis, scaled so that their squares sum to a variance."""
    batches = len(values) - 1
    return np.asarray((values[1:] - values[1:].mean(axis=0)) * math.sqrt(1 - 1 / batches))


def _length(errors: Floats) -> Floats:
    return np.asarray(np.hypot.reduce(errors, axis=0))


def _student(jackknife: Jackknife, confidence: float) -> float:
    return float(special.stdtrit(len(jackknife.values) - 2, (1 + confidence) / 2))


def _slack(
    jackknife: Jackknife, sd: Floats, least: Floats | float, most: Floats | float, confidence: float
) -> Floats:
    """A mean near its bound is a sum of few lumps, each of about variance / distance."""
    mean = jackknife.values[0]
    room = np.array([most - mean, mean - least])
    lump = np.where(room > 0, sd * np.minimum(sd / room, 1), 0)
    return np.asarray(np.maximum(jackknife.slack, missed_events(confidence) * lump))


def share_intervals(jackknife: Jackknife, confidence: float) -> Floats:
    with np.errstate(all="ignore"):
        mean, sd = jackknife.values[0], np.nan_to_num(_length(_errors(jackknife.values)), nan=1.0)
        reach = _student(jackknife, confidence) * sd + _ROUNDING * mean * (mean != 1)
        fall, rise = reach + _slack(jackknife, sd, 0.0, 1.0, confidence)
    return np.asarray(np.clip(np.stack([mean, mean - fall, mean + rise], axis=-1), 0, 1))


def measure_intervals(jackknife: Jackknife, quantities: Quantities, confidence: float) -> Floats:
    """A row for each goal."""
    with np.errstate(all="ignore"):
        centre, errors = jackknife.values[0], np.nan_to_num(_errors(jackknife.values))
        sd, t = _length(errors), _student(jackknife, confidence)
        slack = _slack(jackknife, sd, quantities.least, quantities.most, confidence)
        slack = np.minimum(slack + _ROUNDING * np.abs(centre), 1e300)
        values = quantities.evaluate(jackknife.values)
        mean, own = values[:, 0], _errors(values.T)
        direction = np.einsum("bm,bq->mq", own / _length(own), errors)
        smooth = np.isfinite(direction).all(axis=1, keepdims=True)

        # Which way each quantity must go to raise or to lower each measure.
        probes = [centre + sign * np.diag(slack[i] + t * sd) for i, sign in enumerate((-1, 1))]
        below, above = map(quantities.evaluate, probes)
        ends = []
        for sign in (-1, 1):
            fall, rise = slack[:, None] + np.where(smooth, 0, t * sd)
            up = (sign * above > sign * mean[:, None]) | np.isnan(above)
            down = (sign * below > sign * mean[:, None]) | np.isnan(below)
            shift = np.where(up, rise, np.where(down, -fall, 0))
            ends.append(shift + np.where(smooth, sign * t * direction, 0))
        # The points on the way matter to a measure that turns round, such as a square.
        way = centre + np.linspace(0, 1, 17)[:, None, None, None] * np.array(ends)
        met = np.einsum("mkem->mke", quantities.evaluate(way))
        low, high = met.min(axis=(1, 2)), met.max(axis=(1, 2))
        step = np.abs(np.diff(met, axis=1)).max(axis=(1, 2))
        low = np.where(low < met[:, -1].min(axis=1), low - step, low)
        high = np.where(high > met[:, -1].max(axis=1), high + step, high)

    unknown = np.isnan(low) & ~(np.isnan(mean) & np.isnan(below).all(1) & np.isnan(above).all(1))
    positive = np.flatnonzero(quantities.positive)
    low[unknown], high[unknown] = -np.inf, np.inf
    low[positive] = np.maximum(low[positive], 0)
    return np.stack([mean, low, high], axis=-1)


def count_intervals(hits: Floats, trials: int, confidence: float) -> Floats:
    """Clopper and Pearson's exact interval for a chance."""
    tail = (1 - confidence) / 2
    counts, index = np.unique(hits, return_inverse=True)
    low = special.betaincinv(np.maximum(counts, 1), trials - counts + 1, tail)
    high = special.betaincinv(counts + 1, np.maximum(trials - counts, 1), 1 - tail)
    bounds = np.where(counts > 0, low, 0), np.where(counts < trials, high, 1)
    return np.asarray(np.stack([counts / trials, *bounds], axis=-1)[index])


def relative_widths(intervals: Floats, floor: float = 0.0) -> Floats:
    """The longer arm of each interval as a share of its mean; zero for an exact value."""
    mean, low, high = intervals.T
    with np.errstate(all="ignore"):
        width = np.maximum(high - mean, mean - low) / np.maximum(np.abs(mean), floor)
    return np.where(high > low, np.nan_to_num(width, nan=np.inf, posinf=np.inf), 0.0)
