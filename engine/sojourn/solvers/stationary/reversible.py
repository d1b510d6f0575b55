"""Reversible chains, in which the flow over every link equals the flow back.

Then x_j = x_i q_ij / q_ji along any spanning tree, in one pass and with no fill. A birth-death line
or any other tree is always reversible. If there are more links, each is checked for balance.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats
from sojourn.jit import fma
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.estimate import ACCURACY, ROUNDING
from sojourn.solvers.stationary.scalars import exact, inner, loop, power, split
from sojourn.solvers.stationary.search import breadth_first
from sojourn.solvers.stationary.wide import Wide

# A link that is further out of balance than this is not so by rounding.
_ROUNDED = 1e-13


def balance(out: Pattern, rates: Floats) -> tuple[Wide, float] | None:
    """Stationary weights and their error, or None unless the chain is irreducible and reversible.

    Each state's targets must be in rising order.
    """
    back = np.empty_like(out.others)
    if not _pair(*out, out.starts.copy(), back):
        return None
    order, edges, depth = breadth_first(out)
    if len(order) < out.size:
        return None
    weights = Wide.empty(out.size)
    _walk(out.others, rates, back, edges, weights, np.empty(out.size))
    error = 32 * ROUNDING
    if len(rates) > 2 * (out.size - 1):
        imbalance = _imbalance(*out, rates, back, weights)
        # The imbalances of the links on the way between two states may add up.
        error += 2 * depth * imbalance
        if imbalance > _ROUNDED or error > ACCURACY / 2:
            return None
    return weights, error


@loop
def _pair(starts: Indices, targets: Indices, unpaired: Indices, back: Indices) -> bool:
    """Find each transition's way back, which is the first of its target's that is still free."""
    for state in range(len(starts) - 1):
        for edge in range(starts[state], starts[state + 1]):
            target = targets[edge]
            other = unpaired[target]
            if other == starts[target + 1] or targets[other] != state:
                return False
            back[edge], unpaired[target] = other, other + 1
    return True


@inner
def _split_rate(rate: float) -> tuple[float, int]:
    """``split`` for a number that may be subnormal."""
    lift = 64 if rate < 1 else 0
    return split(rate * power(lift), -lift)


@exact
def _across(value: float, exponent: int, there: float, back: float) -> tuple[float, int, float]:
    """A wide number times ``there`` / ``back``, and the share of that which rounding lost."""
    (up, up_exponent), (down, down_exponent) = _split_rate(there), _split_rate(back)
    product = value * up
    quotient = product / down
    lost = (fma(value, up, -product) + fma(-quotient, down, product)) / product
    value, exponent = split(quotient, exponent + up_exponent - down_exponent)
    return value, exponent, lost


@loop
def _walk(
    targets: Indices, rates: Floats, back: Indices, edges: Indices, weights: Wide, losses: Floats
) -> None:
    """Along a line of equal rates all the roundings may go one way, so they are made good."""
    values, exponents = weights
    values[0], exponents[0], losses[0] = 0.5, 1, 0.0
    for edge in edges[1:]:
        state, child = targets[back[edge]], targets[edge]
        values[child], exponents[child], lost = _across(
            values[state], exponents[state], rates[edge], rates[back[edge]]
        )
        losses[child] = losses[state] + lost
    for state in range(len(values)):
        values[state] += values[state] * losses[state]


@loop
def _imbalance(
    starts: Indices, targets: Indices, rates: Floats, back: Indices, weights: Wide
) -> float:
    """The worst relative difference between a flow and the flow back, or the first bad one."""
    values, exponents = weights
    worst = 0.0
    for state in range(len(values)):
        for edge in range(starts[state], starts[state + 1]):
            other = targets[edge]
            there, home = rates[edge], rates[back[edge]]
            value, shift, _ = _across(values[state], exponents[state], there, home)
            worst = max(worst, abs(value / values[other] * power(shift - exponents[other]) - 1))
        if worst > _ROUNDED:
            break
    return worst
