"""From a factor to the stationary weights, and a proof that underflow did not change them.

The last state has weight 1, and x_k = Σ_i x_i l_ik / s_k for each earlier one, in wide numbers.

A factor in floats is, rounding apart, the exact factor of a chain in which each state has lost or
gained a share η = n² 2^-1500 of its outflow. That misdirects a flow F ≤ η Σ_i x_i d_i, where d_i is
the total rate out of i. Either of two bounds on its effect will do:

- Each x_j changes by at most x_j F Σ_k 1 / (x_k s_k). This is small if no pivot's flow is
  astronomically below the total.
- Σ_j |Δx_j| ≤ F T, where T bounds the mean time to reach the last state. This is below every entry
  that matters if the last state is a likely one and no deep valley leads to it.
"""

from __future__ import annotations

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.stationary.fronts import SCALE
from sojourn.solvers.stationary.plan import Fronts
from sojourn.solvers.stationary.scalars import loop, power, split, summing
from sojourn.solvers.stationary.wide import ZERO, Wide

# Both are exponents of two.
_UNDERFLOW = -1020 - SCALE
_HARMLESS = -55


def substitute(fronts: Fronts, factor: Floats, exponents: Ints | None = None) -> tuple[Wide, Ints]:
    """The weights by position, and the exponent of the flow x_k s_k of each pivot."""
    size, widest = fronts.first[-1], np.diff(fronts.starts).max()
    weights, local, terms = (
        Wide(np.empty(length), np.empty(length, dtype=np.int64))
        for length in (size, widest, widest)
    )
    flows = np.empty(size - 1, dtype=np.int64)
    if exponents is None:
        exponents = np.empty(0, dtype=np.int64)
    _substitute(fronts, Wide(factor, exponents), weights, flows, local, terms)
    return weights, flows


def underflow_is_harmless(
    fronts: Fronts, factor: Floats, weights: Wide, flows: Ints, shifts: Ints, least: float
) -> bool:
    """Whether every weight above 2^``least`` of the sum is untouched by underflow.

    Row i was multiplied by 2^``shifts[i]`` and ``weights`` are those of the scaled chain.
    """
    # A row's sum, and a sum over the states, is at most n times its largest term.
    count = np.log2(len(shifts))
    lost = _UNDERFLOW + 3 * count
    if lost + 2 * count + weights.exponent.max() + SCALE - flows.min() + 1 <= _HARMLESS:
        return True
    with np.errstate(over="ignore"):
        times = np.exp2(shifts - shifts.min())
    longest = np.log2(_time_to_root(fronts, factor, times)) + SCALE
    unscaled = weights.exponent + shifts
    least = max(least, unscaled.min() - unscaled.max() - count - 1)
    return bool(lost + longest <= _HARMLESS + least)


@summing
def _dot(
    values: Floats, shifts: Ints, weights: Floats, exponents: Ints, terms: Wide
) -> tuple[float, int]:
    """Σ values × 2^shifts × weights × 2^exponents. ``shifts`` may be empty."""
    top = ZERO
    for i in range(len(values)):
        value, exponent = split(
            values[i], exponents[i] + shifts[i] if len(shifts) else exponents[i]
        )
        terms.mantissa[i], terms.exponent[i] = value, exponent
        top = max(top, exponent)
    total = 0.0
    for i in range(len(values)):
        total += terms.mantissa[i] * weights[i] * power(terms.exponent[i] - top)
    return total, top


@loop
def _substitute(
    fronts: Fronts, factor: Wide, weights: Wide, flows: Ints, local: Wide, terms: Wide
) -> None:
    first, starts, members, offsets = fronts
    for number in range(len(first) - 2, -1, -1):
        size, pivots = starts[number + 1] - starts[number], first[number + 1] - first[number]
        for k in range(size - 1, -1, -1):
            state = members[starts[number] + k]
            if k < pivots and state == len(flows):
                weights.mantissa[state], weights.exponent[state] = 0.5, 1
            elif k < pivots:
                at, end = offsets[number] + k * size + k, offsets[number] + (k + 1) * size
                flow, top = _dot(
                    factor.mantissa[at + 1 : end],
                    factor.exponent[at + 1 : end],
                    local.mantissa[k + 1 :],
                    local.exponent[k + 1 :],
                    terms,
                )
                if not flow:
                    # Every way in has underflowed. Any negligible weight will do.
                    flow, top = 1.0, local.exponent[k + 1] - 1100
                    for i in range(k + 1, size):
                        top = min(top, local.exponent[i] - 1100)
                flows[state] = top - 2
                shift = factor.exponent[at] if len(factor.exponent) else 0
                pivot, shift = split(factor.mantissa[at], shift)
                weights.mantissa[state], weights.exponent[state] = split(flow / pivot, top - shift)
            local.mantissa[k], local.exponent[k] = weights.mantissa[state], weights.exponent[state]


@loop
def _time_to_root(fronts: Fronts, factor: Floats, times: Floats) -> float:
    """Σ_k of the mean time from k to any later state. It is inf or NaN if that overflows."""
    first, starts, members, offsets = fronts
    total = 0.0
    for number in range(len(first) - 1):
        states = members[starts[number] : starts[number + 1]]
        for k in range(min(first[number + 1] - first[number], len(states) - 1)):
            column = factor[offsets[number] + k * len(states) :]
            time = times[states[k]] / column[k]
            total += time
            for i in range(k + 1, len(states)):
                times[states[i]] += column[i] * time
    return total
