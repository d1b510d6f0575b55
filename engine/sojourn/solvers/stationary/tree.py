"""Chains whose transitions form a tree, such as a birth-death line.

Cutting one link splits a tree in two, so the flows over it balance: x_j = x_i q_ij / q_ji. This is
what elimination from the leaves comes to, in one pass and with no fill.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.stationary.chain import Pattern
from sojourn.solvers.stationary.scalars import inner, loop, split
from sojourn.solvers.stationary.wide import Wide


def balance_tree(out: Pattern, rates: Floats) -> Wide | None:
    """Stationary weights of an irreducible chain, or None if it is not a tree."""
    if len(rates) != 2 * (out.size - 1):
        return None
    weights = Wide(np.zeros(out.size), np.zeros(out.size, dtype=np.int64))
    queue = np.zeros(out.size, dtype=np.uint32)
    return weights if _walk(*out, rates, *weights, queue) else None


@inner
def _split_rate(rate: float) -> tuple[float, int]:
    lift = 64 if rate < 1e-300 else 0
    return split(rate * 2.0**64 if lift else rate, -lift)


@loop
def _walk(
    starts: Ints, targets: Ints, rates: Floats, mantissa: Floats, exponent: Ints, queue: Ints
) -> bool:
    """Search breadth first. If each step has a way back, these 2(n − 1) moves are all there are."""
    mantissa[0] = 1.0
    found = 1
    for turn in range(len(queue)):
        if turn == found:
            return False
        state = queue[turn]
        for edge in range(starts[state], starts[state + 1]):
            child = targets[edge]
            if mantissa[child]:
                continue
            back = 0.0
            for other in range(starts[child], starts[child + 1]):
                if targets[other] == state:
                    back = rates[other]
            if not back:
                return False
            up, up_exponent = _split_rate(rates[edge])
            down, down_exponent = _split_rate(back)
            # Multiplying first: a rounded ratio would repeat one error all along a uniform line.
            mantissa[child], exponent[child] = split(
                mantissa[state] * up / down, exponent[state] + up_exponent - down_exponent
            )
            queue[found] = child
            found += 1
    return True
