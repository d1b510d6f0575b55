"""Gauss-Seidel sweeps in floats, with aggregation over a few loosely joined blocks.

A sweep visits each state in turn, sets x_i = (flow that has arrived) / (total rate out), and sends
x_i q_ij on to each target. Weights stay positive, and the matrix is read as it is, by rows.

Sweeps hardly move weight between blocks that only slow transitions join. So after each sweep the
flows between the blocks are taken as a small chain, whose exact solution rescales each block
(Takahashi). This is the quickest method for a chain that mixes fast within its blocks. For any
other, or if the range of floats does not suffice, it soon gives up.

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
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.convergence import IterationLimit
from sojourn.solvers.stationary.scalars import inner, loop, uint32
from sojourn.solvers.stationary.small import solve_small
from sojourn.solvers.stationary.wide import Wide

_MOST_BLOCKS = 64
# A transition is slow if it has less than such a share of the rate of its state's fastest. The
# first share that leaves few enough blocks is taken.
_SLOW = (0.2, 0.01)
# Flows start high in the range of floats. What underflows is nothing beside one above _LEAST.
_START, _LEAST = 1e200, 1e-280
# The change that is reported while some state has no flow to speak of.
_FAR = 700.0


class Sweeps:
    """An ``Iteration`` on a chain whose ``out`` lists each state's targets."""

    iteration_limit = IterationLimit(least=50, most=600)

    def __init__(self, out: Pattern, rates: Floats) -> None:
        self.size = out.size
        self._out, self._rates = out, rates
        self._totals = np.empty(self.size)
        for slow in _SLOW:
            self._block = np.arange(self.size, dtype=np.uint32)
            self._blocks = _find_blocks(*out, rates, slow, self._totals, self._block)
            if self._blocks <= _MOST_BLOCKS:
                break
        self._root = int(self._totals.argmin())
        self._relaxation = Relaxation()
        # The weights of the last sweep before any was over-relaxed, and how many it took.
        self._early: tuple[Floats, int] | None = None
        self._sweeps, self._is_plain = 0, True
        self._arrived = np.zeros(self.size)
        self._weights = self._remembered = np.ones(self.size)
        if 1 < self._blocks <= _MOST_BLOCKS:
            sources = out.owners()
            cut = np.flatnonzero(self._block[sources] != self._block[out.others])
            pairs = self._block[sources[cut]] * self._blocks + self._block[out.others[cut]]
            self._cut = sources[cut], pairs.astype(np.uint32), rates[cut]
            self._arrived[:] = _START
            self.method = f"Gauss-Seidel with aggregation over {self._blocks} blocks"
        else:
            self._blocks, self._arrived[self._root] = 1, _START
            self.method = "Gauss-Seidel"

    def step(self) -> float:
        factor = self._relaxation.factor()
        if factor > 1 and self._early is None:
            self._early = self._weights.copy(), self._sweeps
        self._sweeps, self._is_plain = self._sweeps + 1, factor == 1
        chain = *self._out, self._rates, self._totals
        change = _sweep(*chain, self._root, factor, self._arrived, self._weights)
        self._relaxation.record(change)
        if self._blocks == 1 or not change < _FAR:
            return change
        flows = np.zeros((self._blocks, self._blocks))
        if not _add_flows(*self._cut, self._weights, flows.ravel()):
            return math.nan
        factors = solve_small(flows, None).vector
        if not factors.min() >= _LEAST:
            return math.nan
        _rescale(self._block, factors / factors.max(), self._arrived, self._weights)
        return change + math.log(factors.max() / factors.min())

    def weights(self) -> Wide:
        return Wide.of(self._weights)

    def lifetime(self) -> float:
        if self._blocks > 1 or not self._is_plain:
            return math.inf
        share, sweeps = float(self._arrived[self._root]) / _START, self._sweeps
        if self._early is not None:
            with np.errstate(over="ignore"):
                share *= float((self._early[0] / self._weights).min())
            sweeps = self._early[1]
        return sweeps / share if share > 0 else math.inf

    def disturb(self, factors: Floats) -> None:
        self._remembered = self._weights.copy()
        self._arrived *= factors
        self._relaxation.forget()

    def distance(self) -> float:
        ratios = self._weights / self._remembered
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
        if min(flow, weight) < _LEAST:
            low, arrived[state], weights[state] = 0.0, 0.0, _LEAST / 2
            continue
        ratio = weight / weights[state]
        low, high = min(low, ratio), max(high, ratio)
        if 0.5 < ratio < 2:
            weight += (relaxation - 1) * (weight - weights[state])
        arrived[state], weights[state] = 0.0, weight
        for edge in range(starts[state], starts[state + 1]):
            arrived[targets[edge]] += weight * rates[edge]
    return math.log(high / low) if high < 1e300 * low else _FAR


@loop
def _add_flows(
    sources: Indices, pairs: Indices, rates: Floats, weights: Floats, flows: Floats
) -> bool:
    """Sum the flows by pair of blocks. False if a sum is outside the safe range."""
    for edge in range(len(sources)):
        flows[pairs[edge]] += max(weights[sources[edge]] * rates[edge], 1e-305)
    safe = True
    for flow in flows:
        safe &= flow == 0 or _LEAST <= flow < np.inf
    return safe


@loop
def _rescale(block: Indices, factors: Floats, arrived: Floats, weights: Floats) -> None:
    for state in range(len(block)):
        arrived[state] *= factors[block[state]]
        weights[state] *= factors[block[state]]


@inner
def _leader(block: Indices, state: int) -> int:
    while block[state] != state:
        block[state] = block[block[state]]
        state = block[state]
    return state


@loop
def _find_blocks(
    starts: Indices, targets: Indices, rates: Floats, slow: float, totals: Floats, block: Indices
) -> int:
    """Number the sets of states that fast transitions join, and sum each state's rates."""
    for state in range(len(block)):
        total = fastest = 0.0
        for edge in range(starts[state], starts[state + 1]):
            total += rates[edge]
            fastest = max(fastest, rates[edge])
        totals[state] = total
        own = _leader(block, uint32(state))
        for edge in range(starts[state], starts[state + 1]):
            if rates[edge] >= slow * fastest and block[targets[edge]] != own:
                other = _leader(block, targets[edge])
                block[max(own, other)] = min(own, other)
                own = min(own, other)
    # Every state points to an earlier one of its block, which has its number by then.
    count = 0
    for state in range(len(block)):
        if block[state] == state:
            block[state] = count
            count += 1
        else:
            block[state] = block[block[state]]
    return count
