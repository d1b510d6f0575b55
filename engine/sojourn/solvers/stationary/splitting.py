"""The jump chain split into its transitions to later states, L, and to earlier ones, U.

Each half is one list, in the order in which a sweep takes it. Pushing a vector's own entries along
that list solves the triangular system in place, in a loop with no branch to mispredict.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.jit import fma
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.scalars import exact, loop


class Jumps(NamedTuple):
    sources: Indices
    targets: Indices
    chances: Floats


def split_jumps(out: Pattern, rates: Floats, totals: Floats) -> tuple[Jumps, Jumps]:
    """L by rising source, and U by falling source."""
    every = Jumps(np.empty_like(out.others), np.empty_like(out.others), np.empty_like(rates))
    count = _deal(*out, rates, totals, every)
    return Jumps._make(x[:count] for x in every), Jumps._make(x[count:] for x in every)


@loop
def _deal(starts: Indices, targets: Indices, rates: Floats, totals: Floats, into: Jumps) -> int:
    front, back = 0, len(rates) - 1
    for state in range(len(totals)):
        for edge in range(starts[state], starts[state + 1]):
            is_onward = targets[edge] > state
            place = np.uint64(front if is_onward else back)
            front, back = front + is_onward, back - (not is_onward)
            into.sources[place], into.targets[place] = state, targets[edge]
            into.chances[place] = rates[edge] / totals[state]
    return front


@loop
def push(jumps: Jumps, flows: Floats, into: Floats) -> None:
    """Add J ``flows`` to ``into``. If they are one array, it becomes (I − J)⁻¹ ``flows``."""
    sources, targets, chances = jumps
    for jump in range(len(chances)):
        into[targets[jump]] += chances[jump] * flows[sources[jump]]


def net_inflow(out: Pattern, rates: Floats, weights: Floats) -> Floats:
    """The flow into each state less the flow out, as if in twice the precision of floats.

    In plain floats, equal rates round alike and act as a leak, which a slowly mixing chain would
    magnify unseen. Here each flow leaves one state exactly as it enters another.
    """
    sums = np.zeros((out.size, 2))
    _add_flows(*out, rates, weights, sums)
    return np.asarray(sums[:, 0] + sums[:, 1])


@exact
def _two_sum(first: float, second: float) -> tuple[float, float]:
    """A sum, and what rounding took from it (Knuth)."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


@exact
def _two_product(first: float, second: float) -> tuple[float, float]:
    product = first * second
    return product, fma(first, second, -product)


@loop
def _add_flows(
    starts: Indices, targets: Indices, rates: Floats, weights: Floats, sums: Floats
) -> None:
    for state in range(len(weights)):
        high, low = sums[state, 0], sums[state, 1]
        for edge in range(starts[state], starts[state + 1]):
            target = targets[edge]
            flow, rest = _two_product(weights[state], rates[edge])
            high, lost = _two_sum(high, -flow)
            low += lost - rest
            sums[target, 0], lost = _two_sum(sums[target, 0], flow)
            sums[target, 1] += lost + rest
        sums[state, 0], sums[state, 1] = high, low
