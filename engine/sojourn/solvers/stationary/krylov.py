"""Gauss-Seidel until the weights have their scale, and then corrections by BiCGSTAB.

A correction is found relative to each weight, so the rarest state counts as much as the likeliest.
It starts from the exact imbalance of the weights, so no rounding is carried from one to the next.
An answer is given only with a ``Bound``, whose witness is sought meanwhile on a second core.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sojourn.arrays import Floats
from sojourn.progress import report
from sojourn.solvers.stationary.bicgstab import Bicgstab
from sojourn.solvers.stationary.blocks import START
from sojourn.solvers.stationary.bound import Bound
from sojourn.solvers.stationary.chain import Pattern
from sojourn.solvers.stationary.convergence import share_done
from sojourn.solvers.stationary.estimate import ACCURACY, ROUNDING
from sojourn.solvers.stationary.scalars import loop
from sojourn.solvers.stationary.splitting import net_inflow, push, split_jumps
from sojourn.solvers.stationary.wide import Wide
from sojourn.threads import together

# A flow below this leaves no room for its residuals.
_LEAST = 1e-240
# The weights have their scale once a sweep moves them less than this.
_NEAR = 0.3
_MOST_SWEEPS, _MOST_STEPS, _MOST_CORRECTIONS, _MOST_WITNESSES = 600, 300, 12, 2
# A weight of which a correction leaves less than this share is mostly noise, and is found anew.
_REMNANT = 0.01
# What a correction leaves of the residual: to be of any use; for rough weights; at the least.
_SOME_GAIN, _ROUGH_GAIN, _MOST_GAIN = 0.1, 1e-3, 1e-12
_ASTRAY = 1e4


class _Stalled(Exception):
    pass


class _Astray(_Stalled):
    """The residual has grown, as it does where the weights are still far from their scale."""


class Krylov:
    """For a chain whose ``out`` lists each state's targets, and whose rates sum to ``totals``."""

    method = "BiCGSTAB"

    def __init__(self, out: Pattern, rates: Floats, totals: Floats) -> None:
        self._chain, self._totals = (out, rates), totals
        self._onward, self._back = split_jumps(out, rates, totals)
        self._near = _NEAR

    def solve(self, start: Floats | None) -> tuple[Wide, float] | None:
        """The stationary weights and a bound on their error, or None. ``start`` is overwritten."""
        weights = np.ones(len(self._totals)) if start is None else start
        try:
            with np.errstate(all="ignore"):
                self._scale(weights)
                return self._refine(weights)
        except _Stalled:
            return None

    def _refine(self, weights: Floats) -> tuple[Wide, float] | None:
        bound, is_rough, witnesses, goal = None, True, 0, 0.0
        for _ in range(_MOST_CORRECTIONS):
            if is_rough:
                is_rough = not self._rough_move(weights)
                continue
            if bound is not None and bound.holds:
                imbalance = self._correct(weights, goal)
            elif (witnesses := witnesses + 1) > _MOST_WITNESSES:
                break
            else:
                flows = weights * self._totals
                root = int(flows.argmax())
                # A guess at what the bound will need, from the mean time to return to the root.
                goal = ACCURACY / 20 / (100 + flows.sum() / flows[root])
                tasks: list[Callable[[], Floats | None]] = [
                    partial(self._correct, weights, goal),
                    partial(self._witness, flows, root),
                ]
                imbalance, trial = together(tasks)
                assert trial is not None
                bound = Bound(*self._chain, root, trial, weights)
            if imbalance is None:
                bound, is_rough = None, True
            elif (error := bound.error(weights, imbalance)) <= ACCURACY / 2:
                return Wide.of(weights), error
            elif bound.holds:
                goal = float((imbalance / (weights * self._totals)).max()) * ACCURACY / 10 / error
        return None

    def _rough_move(self, weights: Floats) -> bool:
        """Whether the weights are now near. If it goes astray, they are swept for longer."""
        try:
            return self._move(weights, 0.0, _ROUGH_GAIN) is not None
        except _Astray:
            if self._near < _NEAR / 10:
                raise
        self._near /= 4
        self._scale(weights)
        return False

    def _scale(self, weights: Floats) -> None:
        """Sweep there and back until the weights have their scale."""
        report("Gauss-Seidel")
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
            if change < self._near:
                np.divide(flows, self._totals, out=weights)
                return
            if empty >= max(before, 1):
                break
        raise _Stalled

    def _correct(self, weights: Floats, goal: float) -> Floats | None:
        """As ``_move``, but returns the size of each imbalance before the weights were rounded."""
        if (found := self._move(weights, goal, _MOST_GAIN)) is None:
            return None
        inflow, change = found
        return np.abs(inflow + net_inflow(*self._chain, change)) + 4 * ROUNDING * np.abs(inflow)

    def _move(self, weights: Floats, goal: float, gain: float) -> tuple[Floats, Floats] | None:
        """Improve ``weights`` in place, until the residual meets the ``goal`` or falls by ``gain``.

        Returns the net inflow that they had and their change, or None if some were found anew.
        """
        flows = weights * self._totals
        if not (min(flows.min(), weights.min()) >= _LEAST and flows.max() < 1 / _LEAST):
            raise _Stalled
        inflow = net_inflow(*self._chain, weights)
        change = self._solved(flows, inflow.copy(), goal, gain) / self._totals
        weights += change
        if (is_noise := weights * self._totals < _REMNANT * flows).any():
            weights[is_noise] = 0
            self._scale(weights)
            return None
        return inflow, change

    def _witness(self, flows: Floats, root: int) -> Floats:
        """Weights that send out about ``flows`` from every state, all of which ends in the root."""
        sent = flows.copy()
        sent[root] -= flows.sum()
        return self._solved(flows, sent, _SOME_GAIN, 0.0) / self._totals

    def _solved(self, flows: Floats, inflow: Floats, goal: float, gain: float) -> Floats:
        """The flows whose net outflow is ``inflow``, which is overwritten."""
        solver = Bicgstab(self._onward, self._back, flows, inflow)
        first = solver.residual
        goal = max(goal, gain * first)
        for _ in range(_MOST_STEPS):
            if not goal < solver.residual < _ASTRAY * first:
                break
            solver.step()
            if gain:
                report(self.method, share_done(solver.residual))
        if not solver.residual <= max(goal, _SOME_GAIN * first if gain else 0.0):
            raise _Stalled if solver.residual < _ASTRAY * first else _Astray
        return solver.change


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
