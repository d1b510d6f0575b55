"""Aggregation over a few loosely joined blocks (Takahashi).

An iteration hardly moves weight between blocks that only slow transitions join. So the flows
between the blocks are taken as a small chain, whose exact solution rescales each block.
"""

from __future__ import annotations

import math

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.scalars import inner, loop, uint32
from sojourn.solvers.stationary.small import solve_small

#: Flows start high in the range of floats. What underflows is nothing beside one above LEAST.
START, LEAST = 1e200, 1e-280

_MOST_BLOCKS = 64
# A transition is slow if it has less than such a share of the rate of its state's fastest. The
# first share that leaves few enough blocks is taken.
_SLOW = (0.2, 0.01)


class Blocks:
    """The sets of states that fast transitions join. Too many count as one."""

    def __init__(self, out: Pattern, rates: Floats) -> None:
        #: Each state's total rate out.
        self.totals = np.empty(out.size)
        for slow in _SLOW:
            self._block = np.arange(out.size, dtype=np.uint32)
            self.count = _find_blocks(*out, rates, slow, self.totals, self._block)
            if self.count <= _MOST_BLOCKS:
                break
        else:
            self.count = 1
        if self.count > 1:
            sources = out.owners()
            cut = np.flatnonzero(self._block[sources] != self._block[out.others])
            pairs = self._block[sources[cut]] * self.count + self._block[out.others[cut]]
            self._cut = sources[cut], pairs.astype(np.uint32), rates[cut]

    def rescale(self, weights: Floats, arrived: Floats) -> float:
        """Balance the blocks, in the flows too. Returns the move, or NaN if it is unsafe."""
        if self.count == 1:
            return 0.0
        flows = np.zeros((self.count, self.count))
        if not _add_flows(*self._cut, weights, flows.ravel()):
            return math.nan
        factors = solve_small(flows, None).vector
        if not factors.min() >= LEAST:
            return math.nan
        for vector in (weights, arrived):
            _rescale(self._block, factors / factors.max(), vector)
        return math.log(factors.max() / factors.min())


@loop
def _add_flows(
    sources: Indices, pairs: Indices, rates: Floats, weights: Floats, flows: Floats
) -> bool:
    """Sum the flows by pair of blocks. False if a sum is outside the safe range."""
    for edge in range(len(sources)):
        flows[pairs[edge]] += max(weights[sources[edge]] * rates[edge], 1e-305)
    safe = True
    for flow in flows:
        safe &= flow == 0 or LEAST <= flow < np.inf
    return safe


@loop
def _rescale(block: Indices, factors: Floats, vector: Floats) -> None:
    for state in range(len(block)):
        vector[state] *= factors[block[state]]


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
