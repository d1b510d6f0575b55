"""Multifrontal GTH elimination in wide numbers, which cannot underflow.

The mathematics and the layout are those of ``fronts``. Without BLAS it is some ten times slower, so
it serves only where elimination in floats could not be shown to be right.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.stationary.chain import Indices
from sojourn.solvers.stationary.plan import Assembly, Fronts, Plan
from sojourn.solvers.stationary.scalars import add, inner, int64, loop, split
from sojourn.solvers.stationary.wide import ZERO, Wide

_BLOCK = 16


def factorise_wide(plan: Plan, rates: Wide) -> Wide:
    """The columns l of every front, one a row, with the pivots s on the diagonal."""
    factor, front, stack = (
        Wide(np.empty(length), np.empty(length, dtype=np.int64))
        for length in (plan.fronts.offsets[-1], plan.widest**2, plan.stack)
    )
    waiting = np.empty_like(plan.assembly.parent)
    _factorise(plan.fronts, plan.assembly, rates, factor, front, stack, waiting)
    return factor


@inner
def _add_multiple(
    into: Floats, into_exponents: Ints, factor: float, shift: int, values: Floats, exponents: Ints
) -> None:
    for j in range(len(into)):
        into[j], into_exponents[j] = add(
            into[j], into_exponents[j], factor * values[j], shift + exponents[j]
        )


@inner
def _eliminate(front: Wide, factor: Wide, offset: int, size: int, pivots: int) -> None:
    """Take each row through a block of pivots at a time, so that their rows stay in cache."""
    values, exponents = front
    for block in range(0, pivots, _BLOCK):
        block_end = min(block + _BLOCK, pivots)
        for i in range(block, size):
            end = (i + 1) * size
            for k in range(block, min(i, block_end)):
                at, row = i * size + k + 1, k * size + k + 1
                rate, shift = split(values[at - 1], exponents[at - 1])
                factor.mantissa[offset + k * size + i] = rate
                factor.exponent[offset + k * size + i] = shift
                if rate:
                    _add_multiple(
                        values[at:end],
                        exponents[at:end],
                        rate,
                        shift,
                        values[row:],
                        exponents[row:],
                    )
            if i < block_end:
                diagonal = i * size + i
                pivot, shift = 0.0, int64(ZERO)
                for j in range(diagonal + 1, end):
                    pivot, shift = add(pivot, shift, values[j], exponents[j])
                pivot, shift = split(pivot, shift)
                factor.mantissa[offset + diagonal] = pivot
                factor.exponent[offset + diagonal] = shift
                for j in range(diagonal + 1, end):
                    values[j], exponents[j] = split(values[j] / pivot, exponents[j] - shift)


@loop
def _factorise(
    fronts: Fronts,
    assembly: Assembly,
    rates: Wide,
    factor: Wide,
    front: Wide,
    stack: Wide,
    waiting: Indices,
) -> None:
    first, starts, _, offsets = fronts
    values, exponents = front
    count = top = 0
    for number in range(len(assembly.parent)):
        size, pivots = starts[number + 1] - starts[number], first[number + 1] - first[number]
        for k in range(size * size):
            values[k], exponents[k] = 0.0, ZERO
        for entry in range(assembly.starts[number], assembly.starts[number + 1]):
            slot, edge = assembly.slots[entry], assembly.edges[entry]
            values[slot], exponents[slot] = rates.mantissa[edge], rates.exponent[edge]
        while count and assembly.parent[waiting[count - 1]] == number:
            count -= 1
            child = waiting[count]
            begin = starts[child] + first[child + 1] - first[child]
            for i in range(starts[child + 1] - 1, begin - 1, -1):
                for j in range(starts[child + 1] - 1, begin - 1, -1):
                    top -= 1
                    slot = assembly.places[i] * size + assembly.places[j]
                    values[slot], exponents[slot] = add(
                        values[slot], exponents[slot], stack.mantissa[top], stack.exponent[top]
                    )
        _eliminate(front, factor, offsets[number], size, pivots)
        for i in range(pivots, size):
            for slot in range(i * size + pivots, (i + 1) * size):
                stack.mantissa[top], stack.exponent[top] = split(values[slot], exponents[slot])
                top += 1
        waiting[count] = number
        count += 1
