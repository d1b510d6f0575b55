"""Gauss-Seidel sweeps in floats, with aggregation over a few loosely joined blocks.

A sweep visits each state in turn, sets x_i = (flow that has arrived) / (total rate out), and sends
x_i q_ij on to each target. Weights stay positive, and the matrix is read as it is, by rows.

After each sweep, any loosely joined ``Blocks`` are rescaled. This is the quickest method for a
chain that mixes fast within its blocks. For any other, or if the range of floats does not suffice,
it soon gives up.

Once the weights are near, each is moved a little beyond its new value (over-relaxation), for as
long as that proves quicker. The last sweeps are plain again.

With one block, a plain sweep is a linear map M, and all the flow starts at one root r. Let the
first k sweeps give z = Mᵏ e_r, and let y be the answer. Relative errors are averaged by the matrix
M_ji y_i / y_j, whose k-th power has at least α = y_r min(z / y) in all of column r. So k sweeps
remove the share α of any error (Doeblin's condition), and the error is at most k / α times the last
change: a proof at no cost, if the root is a likely state.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.acceleration import Relaxation
from sojourn.solvers.stationary.blocks import LEAST, START, Blocks
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.convergence import IterationLimit
from sojourn.solvers.stationary.scalars import loop, uint32
from sojourn.solvers.stationary.wide import Wide

# The change that is reported while some state has no flow to speak of.
_FAR = 700.0
# Beyond the first two limits, BiCGSTAB is quicker. It gains less where blocks make a chain stiff.
_HASTY, _WITH_BLOCKS = IterationLimit(least=16, most=120), IterationLimit(least=24, most=200)
_PATIENT = IterationLimit(least=50, most=600)


class Sweeps:
    """An ``Iteration`` on a chain whose ``out`` lists each state's targets."""

    def __init__(self, out: Pattern, rates: Floats, blocks: Blocks, patient: bool) -> None:
        self.size, self.method = out.size, "Gauss-Seidel"
        if blocks.count > 1:
            self.method += f" with aggregation over {blocks.count} blocks"
        self.iteration_limit = _PATIENT if patient else _WITH_BLOCKS if blocks.count > 1 else _HASTY
        self._out, self._rates, self._blocks = out, rates, blocks
        self._root = int(blocks.totals.argmin())
        self._relaxation = Relaxation()
        # The weights of the last sweep before any was over-relaxed, and how many it took.
        self._early: tuple[Floats, int] | None = None
        self._sweeps, self._is_plain = 0, True
        self._arrived = np.zeros(self.size)
        self._arrived[self._root if blocks.count == 1 else slice(None)] = START
        #: The weights so far, from which another method may go on.
        self.reached = self._remembered = np.ones(self.size)

    def step(self) -> float:
        factor = self._relaxation.factor()
        if factor > 1 and self._early is None:
            self._early = self.reached.copy(), self._sweeps
        self._sweeps, self._is_plain = self._sweeps + 1, factor == 1
        chain = *self._out, self._rates, self._blocks.totals
        change = _sweep(*chain, self._root, factor, self._arrived, self.reached)
        self._relaxation.record(change)
        if not change < _FAR:
            return change
        return change + self._blocks.rescale(self.reached, self._arrived)

    def weights(self) -> Wide:
        return Wide.of(self.reached)

    def lifetime(self) -> float:
        if self._blocks.count > 1 or not self._is_plain:
            return math.inf
        share, sweeps = float(self._arrived[self._root]) / START, self._sweeps
        if self._early is not None:
            with np.errstate(over="ignore"):
                share *= float((self._early[0] / self.reached).min())
            sweeps = self._early[1]
        return sweeps / share if share > 0 else math.inf

    def disturb(self, factors: Floats) -> None:
        self._remembered = self.reached.copy()
        self._arrived *= factors
        self._relaxation.forget()

    def distance(self) -> float:
        ratios = self.reached / self._remembered
        return math.log(ratios.max() / ratios.min())


@loop
def _sweep(
    starts: Indices,
    targets: Indices,
    rates: Floats,
    totals: Floats,
    root: int,
    relaxation: float,
    arrived: Floats,
    weights: Floats,
) -> float:
    """Go once round from ``root``. Returns how far the weights moved, or NaN on overflow."""
    size = len(weights)
    low, high = np.inf, 0.0
    for turn in range(root, root + size):
        state = uint32(turn if turn < size else turn - size)
        flow = arrived[state]
        # The next state waits for this product, but not for the division.
        weight = flow * (1 / totals[state])
        if not weight < np.inf:
            return np.nan
        if min(flow, weight) < LEAST:
            low, arrived[state], weights[state] = 0.0, 0.0, LEAST / 2
            continue
        ratio = weight / weights[state]
        low, high = min(low, ratio), max(high, ratio)
        if 0.5 < ratio < 2:
            weight += (relaxation - 1) * (weight - weights[state])
        arrived[state], weights[state] = 0.0, weight
        for edge in range(starts[state], starts[state + 1]):
            arrived[targets[edge]] += weight * rates[edge]
    return math.log(high / low) if high < 1e300 * low else _FAR
