"""Quadrature over the age of a clock, for a constant rate that races any laws.

The mesh is geometric, so no time scale is special, and runs through each law's landmarks, so no
peak is stepped over. Where a hazard may be infinite the mesh closes in on a last sliver, which is
settled from cumulative hazards alone. Panels are halved until two Gauss rules agree on every
outcome, each relative to its own size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from sojourn.arrays import Bools, Floats
from sojourn.errors import SolverError
from sojourn.solvers.laws import AtomicLaw, ContinuousLaw, Law

#: A cumulative hazard beyond which the survival underflows.
UNDERFLOW_HAZARD = 705.0
OLDEST = 1e300

_COARSE, _FINE = (((x + 1) / 2, w / 2) for x, w in (leggauss(14), leggauss(24)))
_NEGLIGIBLE = 1e-13
# Ages nearer to a corner than this, relatively, cannot be told apart well enough in floats.
_SLIVER = 1e-10
_ACCURACY = 1e-9
_MOST_PANELS = 3000


class Rule(NamedTuple):
    """A race as weights on ages: the time spent around each, and each law's chance to win there."""

    edges: Floats
    age: Floats
    time: Floats
    fires: Floats
    error: float


def continuous(laws: Sequence[Law]) -> list[ContinuousLaw]:
    return [law for law in laws if isinstance(law, ContinuousLaw)]


def powers(low: float, high: float) -> Floats:
    """The powers of 4 from ``low`` to ``high``. Meshes that are joined share them."""
    if not 0 < low <= high:
        return np.zeros(0)
    exponents = np.arange(math.ceil(math.log2(low) / 2), math.floor(math.log2(high) / 2) + 1)
    return np.asarray(np.ldexp(1.0, 2 * exponents))


def is_sliver(left: Floats, right: Floats) -> Bools:
    return np.asarray((left == 0) | (right - left <= 4.1 * _SLIVER * right))


def _cumulative(rate: float, laws: Sequence[Law], age: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return sum((law.cumulative(age) for law in continuous(laws)), rate * age)


def first_edge(rate: float, laws: Sequence[Law], end: float) -> float:
    """An age before which next to nothing happens, even of what is rare altogether."""
    scales = [law.times[0] if isinstance(law, AtomicLaw) else law.median for law in laws]
    scale = min(*scales, end, 1 / rate if rate else math.inf)
    smooth, age = continuous(laws), scale / 2
    while age > 1e-280:
        ages = np.append(powers(age * 1e-16, age), scale)
        quiet = rate * ages <= _NEGLIGIBLE
        for hazard in (law.cumulative(ages) for law in smooth):
            quiet &= hazard <= _NEGLIGIBLE * min(hazard[-1], 1)
        if quiet[:-1].any():
            return float(ages[:-1][quiet[:-1]][-1])
        age *= 1e-16
    return age


def _last_edge(rate: float, laws: Sequence[Law], first: float) -> float:
    end = min(*(law.high for law in laws), OLDEST)
    if end == OLDEST and not rate and all(law.tail < math.inf for law in laws):
        # Where a power law has become pure, what is left of it has a closed form.
        far = np.array([min(end, 1e30 * max(law.median for law in continuous(laws)))])
        if all(abs(far[0] * law.hazard(far)[0] - law.tail) < 1e-6 for law in continuous(laws)):
            end = float(far[0])
    while first < end:
        ages = powers(first, min(first * 1e10, OLDEST))
        if (gone := ~(_cumulative(rate, laws, ages) < UNDERFLOW_HAZARD)).any():
            return min(end, float(ages[gone][0]))
        first *= 1e10
    return end


def _mesh(rate: float, laws: Sequence[Law]) -> Floats:
    first = first_edge(rate, laws, math.inf)
    last = _last_edge(rate, laws, first)
    parts = [np.array([first, last]), powers(first, last)]
    for law in laws:
        if isinstance(law, AtomicLaw):
            parts.append(np.array(law.times))
            continue
        parts += [law.landmarks, law.low + np.append(powers(law.low * _SLIVER, law.low), 0)]
        if law.high < math.inf:
            parts.append(law.high - np.append(powers(law.high * _SLIVER, law.high - law.low), 0))
    edges = np.unique(np.concatenate(parts))
    return np.append(0.0, edges[(edges >= first) & (edges <= last)])


def increments(law: ContinuousLaw, left: Floats, right: Floats) -> Floats:
    """The hazard that accumulates over each panel: infinite where the support ends in it."""
    with np.errstate(invalid="ignore"):
        growth = law.cumulative(right) - law.cumulative(left)
    return np.where(growth > 0, growth, 0.0)


def _panels(
    rate: float, laws: Sequence[Law], left: Floats, right: Floats, gauss: tuple[Floats, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Ages by panel and point; the weights there of time, and then of each continuous law; and by
    outcome and panel, how far a sliver may be out.
    """
    smooth, width = continuous(laws), (right - left)[:, None]
    age = left[:, None] + width * gauss[0]
    steps = np.ones(len(left))
    for law in laws:
        if isinstance(law, AtomicLaw):
            steps *= law.survival(left)
    growth = np.minimum([increments(law, left, right) for law in smooth], 1e100)
    growth = growth.reshape(len(smooth), len(left))
    total = rate * width[:, 0] + growth.sum(axis=0)
    alive = steps * np.exp(-_cumulative(rate, laws, left))
    lost = alive * -np.expm1(-total)

    time = steps[:, None] * np.exp(-_cumulative(rate, laws, age)) * width * gauss[1]
    with np.errstate(all="ignore"):
        weights = np.array(
            [time, *(np.where(time > 0, law.hazard(age) * time, 0) for law in smooth)]
        )
        # The chance lost over a panel is known exactly, and mends noise in the hazards.
        found = rate * time.sum(axis=1) + weights[1:].sum(axis=(0, 2))
        weights[1:] *= np.where(found > 1e-290, lost / found, 1.0)[:, None]
        share = np.where(total > 1e-290, lost / total, alive)
    # A shifted density may be infinite at ages that round to its corner.
    thin = is_sliver(left, right) | ~np.isfinite(weights).all(axis=(0, 2)) & (total < 1e-3)
    weights[:, thin] = (np.vstack([width.T, growth]) * share)[:, thin, None] * gauss[1]
    # In a sliver it is not known which of two hazards comes first; an even split is a little out.
    rivals = np.minimum(np.array([total, *(total - growth)]), 1)
    return age, weights, thin * alive * rivals / 8 * np.vstack([width.T, np.minimum(growth, 1)])


def _refined(
    rate: float, laws: Sequence[Law], edges: Floats
) -> tuple[Floats, Floats, Floats, float]:
    """The final mesh, its ages and weights, and the worst relative error of an outcome."""
    left, right = edges[:-1], edges[1:]
    ages, kept = [], []
    settled, doubt = 0.0, 0.0
    most = _MOST_PANELS + len(edges)
    while len(left):
        age, weights, blur = _panels(rate, laws, left, right, _FINE)
        fine = weights.sum(axis=2)
        if not np.isfinite(fine).all():
            raise SolverError("a distribution's density is not a number at some time")
        gap = blur + np.abs(fine - _panels(rate, laws, left, right, _COARSE)[1].sum(axis=2))
        total = np.maximum(settled + fine.sum(axis=1), 1e-290)
        split = (gap > _NEGLIGIBLE * total[:, None]).any(axis=0) & (len(edges) < most)
        split &= right - left > 2e-15 * right
        settled, doubt = settled + fine[:, ~split].sum(axis=1), doubt + gap[:, ~split].sum(axis=1)
        ages.append(age[~split].ravel())
        kept.append(weights[:, ~split].reshape(len(weights), -1))
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
        edges = np.append(edges, middle)
    return np.sort(edges), np.concatenate(ages), np.hstack(kept), float(np.max(doubt / total))


def race_rule(rate: float, laws: Sequence[Law], through: Floats | None = None) -> Rule:
    """The rule for a race from age zero. Its mesh also runs ``through`` the given ages."""
    edges = _mesh(rate, laws)
    if through is not None:
        edges = np.union1d(edges, through[through < edges[-1]])
    edges, age, weights, error = _refined(rate, laws, edges)
    if error > _ACCURACY:
        raise SolverError(
            f"the integral of a race is sure only to {error:.0e}: a law is rough or too narrow"
        )

    smooth = [k for k, law in enumerate(laws) if isinstance(law, ContinuousLaw)]
    ages, times, fires = [age], [weights[0]], [np.zeros((len(laws), len(age)))]
    fires[0][smooth] = weights[1:]
    for k, law in enumerate(laws):
        if isinstance(law, AtomicLaw):
            ages.append(np.array(law.times))
            times.append(np.zeros(len(law.times)))
            fires.append(np.zeros((len(laws), len(law.times))))
            fires[-1][k] = atom_wins(rate, law, [*laws[:k], *laws[k + 1 :]])
    last = edges[-1:]
    if (rest := float(survival(rate, laws, last)[0])) > 1e-300:
        hazards = np.zeros((len(laws), 1))
        hazards[smooth] = [law.hazard(last) for law in continuous(laws)]
        total = rate + hazards.sum()
        if not total * last[0] > 1:
            raise SolverError("the tail of a distribution is too heavy or too inexact to integrate")
        ages.append(last)
        times.append(rest * last / (total * last - 1))
        fires.append(rest * hazards / total)
    return Rule(edges, np.concatenate(ages), np.concatenate(times), np.hstack(fires), error + 1e-14)


def atom_wins(rate: float, law: AtomicLaw, rivals: Sequence[Law]) -> Floats:
    """The chance that each atom of a law ends a race."""
    with np.errstate(over="ignore"):
        alone = law.weights * np.exp(-rate * np.array(law.times))
    return np.asarray(math.prod((rival.survival_against(law) for rival in rivals), start=alone))


def survival(rate: float, laws: Sequence[Law], age: Floats) -> Floats:
    """The chance that nothing has fired up to and at each age."""
    with np.errstate(over="ignore"):
        return math.prod((law.survival(age) for law in laws), start=np.exp(-rate * age))
