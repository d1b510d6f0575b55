"""Gauss-Seidel until the weights have their scale, and then corrections by BiCGSTAB.

A correction is found relative to each weight, so the rarest state counts as much as the likeliest.
It starts from the exact imbalance of the weights, so no rounding is carried from one to the next.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.bicgstab import Bicgstab
from sojourn.solvers.stationary.blocks import START, Blocks
from sojourn.solvers.stationary.chain import Pattern
from sojourn.solvers.stationary.convergence import Correction
from sojourn.solvers.stationary.scalars import loop
from sojourn.solvers.stationary.splitting import net_inflow, push, split_jumps

# A flow below this leaves no room for its residuals.
_LEAST = 1e-250
# The weights have their scale once a sweep moves them less than this.
_NEAR = 0.3
_MOST_SWEEPS, _MOST_STEPS = 600, 200
# A weight of which a correction leaves less than this share is mostly noise, and is found anew.
_REMNANT = 0.01
# One correction cuts the residual by at most the second factor, and is no use without the first.
_SOME_GAIN, _MOST_GAIN = 0.1, 1e-11


class Krylov:
    """A ``Refinement`` on a chain whose ``out`` lists each state's targets."""

    def __init__(self, out: Pattern, rates: Floats, blocks: Blocks) -> None:
        self._out, self._rates, self._blocks, self._totals = out, rates, blocks, blocks.totals
        self._onward, self._back = split_jumps(out, rates, self._totals)
        self.method = blocks.name("BiCGSTAB")

    def scale(self, weights: Floats) -> bool:
        """Sweep there and back until the weights have their scale. False if they never do."""
        flows, arrived = weights * self._totals, np.zeros(len(weights))
        flows *= START / flows.max()
        push(self._back, flows, arrived)
        passing, empty = arrived.copy(), len(flows) + 1
        for _ in range(_MOST_SWEEPS):
            push(self._onward, passing, passing)
            _turn(passing, arrived)
            push(self._back, passing, passing)
            before, (change, empty) = empty, _compare(passing, flows)
            _turn(passing, arrived)
            if change < _NEAR:
                np.divide(flows, self._totals, out=weights)
                return True
            if empty >= max(before, 1):
                break
        return False

    def correct(self, weights: Floats, residual: float, gain: float) -> Correction | None:
        flows = weights * self._totals
        if not (min(flows.min(), weights.min()) >= _LEAST and flows.max() < 1 / _LEAST):
            return None
        inflow = net_inflow(self._out, self._rates, weights)
        solver = Bicgstab(self._onward, self._back, flows, inflow)
        first, steps = solver.residual, 0
        goal = max(residual, max(gain, _MOST_GAIN) * first)
        while solver.residual > goal and steps < _MOST_STEPS:
            solver.step()
            steps += 1
        shares = solver.correction()
        low, high = float(shares.min()), float(shares.max())
        if not (solver.residual <= max(goal, _SOME_GAIN * first) and math.isfinite(high - low)):
            return None
        weights += weights * shares
        if is_renewed := low < _REMNANT - 1:
            weights[shares < _REMNANT - 1] = 0
            if not (weights.any() and self.scale(weights)):
                return None
        if math.isnan(shift := self._blocks.rescale(weights)):
            return None
        lifetime = math.log((1 + high) / max(1 + low, _REMNANT)) / first if steps else 1.0
        return Correction(solver.residual, lifetime, shift, steps, is_renewed)


@loop
def _turn(passing: Floats, arrived: Floats) -> None:
    """What a pass added to the flows that it began with is what the pass back begins with."""
    for state in range(len(passing)):
        passing[state] = arrived[state] = passing[state] - arrived[state]


@loop
def _compare(new: Floats, flows: Floats) -> tuple[float, int]:
    """Replace ``flows``. Returns how far they moved, and how many are still next to nothing."""
    low, high, empty = np.inf, 0.0, 0
    for state in range(len(flows)):
        ratio = new[state] / max(flows[state], _LEAST)
        low, high = min(low, ratio), max(high, ratio)
        empty += not new[state] >= _LEAST
        flows[state] = new[state]
    return (np.inf if empty else math.log(high / low)), empty
