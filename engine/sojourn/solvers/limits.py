"""Where a chain ends up, and what it does on the way. Structure comes first, and numbers second."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Bools, Floats, Ints
from sojourn.errors import SolverError
from sojourn.solvers.matrices import Matrix, restrict, sum_by
from sojourn.solvers.stationary import Estimate, reachable, stationary, time_before_exit


@dataclass(frozen=True, eq=False)
class Absorption:
    #: The expected time in each transient state; zero in the others.
    time: Estimate
    #: The chance of ending in each closed class, and whether it can be reached at all.
    chance: Floats
    reached: Bools


def absorb(rates: Matrix, initial: Floats, classes: Ints) -> Absorption:
    """The way from ``initial`` into the closed classes, as ``closed_classes`` numbers them."""
    closed, count = classes >= 0, int(classes.max()) + 1
    found = reachable(rates, initial > 0)
    passing = found & ~closed
    time, method, error = np.zeros(len(initial)), "no transient states", 0.0
    if passing.any():
        among, exits = restrict(rates, passing), (rates @ closed.astype(float))[passing]
        before = time_before_exit(among, exits, initial[passing])
        time[passing], method, error = before.vector, before.method, before.error
    reached = np.bincount(classes[found & closed], minlength=count) > 0
    chance = reached.astype(float)
    if reached.sum() > 1:
        scale, scaled = 1.0, time.copy()
        if not time.max() < 1e300:
            scale = 1e-290
            scaled[passing] = time_before_exit(among, exits, initial[passing] * scale).vector
        if not np.isfinite(scaled).all():
            raise SolverError("the time before a closed class is reached is beyond all floats")
        chance = sum_by(classes[closed], (initial * scale + scaled @ rates)[closed], count)
    return Absorption(Estimate(time, method, error), chance / chance.sum(), reached)


def mixture(rates: Matrix, classes: Ints, chance: Floats) -> Estimate:
    """The stationary vector of each closed class, weighted by its ``chance``."""
    if len(chance) == 1 and not classes.any() and len(classes) > 1:
        return stationary(rates)
    sizes = np.bincount(classes[classes >= 0])
    vector = np.append(chance, 0.0)[classes]
    methods, error = dict[str, None](), 0.0
    for number in np.flatnonzero((sizes > 1) & (chance > 0)).tolist():
        members = classes == number
        found = stationary(restrict(rates, members))
        vector[members] *= found.vector
        methods[found.method], error = None, max(error, found.error)
    return Estimate(vector, ", ".join(methods) or "absorption", error)
