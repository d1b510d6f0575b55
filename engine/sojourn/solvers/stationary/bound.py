"""A proof of how far any weights are from the stationary ones, from their imbalance alone.

Fix the weight of one state, the root. The balance equations of the others are then A x = b, where A
is a nonsingular M-matrix, so its inverse has no negative entry. If u has a net outflow A u > 0 from
every other state, weights with the imbalance r are therefore within max(|r| / A u) × u of the
answer. It does not matter how u was found. The best u is the weights times the mean number of jumps
since the chain was last in the root.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.chain import Pattern
from sojourn.solvers.stationary.estimate import ROUNDING
from sojourn.solvers.stationary.splitting import net_inflow


class Bound:
    def __init__(self, out: Pattern, rates: Floats, root: int, trial: Floats, near: Floats) -> None:
        """``trial`` is u plus any multiple of the stationary weights. ``near`` are near those."""
        self._witness = trial - trial[root] / near[root] * near
        self._witness[root] = 0
        self._outflow = -net_inflow(out, rates, self._witness)
        self._outflow[root] = np.inf
        self.holds = bool(self._outflow.min() > 0)

    def error(self, weights: Floats, imbalance: Floats) -> float:
        """The worst relative error of the weights, once rounded and scaled to any sum."""
        share = float((imbalance / self._outflow).max() * (self._witness / weights).max())
        return 2 * share + 16 * ROUNDING if self.holds and share >= 0 else math.inf
