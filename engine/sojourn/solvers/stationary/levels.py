"""One level of a hierarchy of ever smaller chains, in wide numbers.

Each state is grouped with a neighbour with which it exchanges a large share of its flow, so that a
sweep soon puts their ratio right. The flows between the groups are the rates of the next level. A
set of states that is hard to leave thus shrinks to a single state before it is joined to anything
else, whether slow rates or a long climb make it so.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sojourn.arrays import Floats
from sojourn.solvers.stationary.chain import Indices, Pattern, unpack
from sojourn.solvers.stationary.plan import group
from sojourn.solvers.stationary.scalars import add, int64, loop, power, split, uint32
from sojourn.solvers.stationary.wide import ZERO, Wide

# A tie is strong if it has this share of the strength of its state's strongest.
_STRONG = 0.8
_NONE = 0xFFFFFFFF


class Level(NamedTuple):
    """A chain by the transitions into each state."""

    inward: Pattern
    rates: Wide
    totals: Wide  #: the rate out of each state

    @classmethod
    def of(cls, inward: Pattern, rates: Wide) -> Level:
        totals = Wide.empty(inward.size)
        _sum_by(inward.others, rates, totals)
        return cls(inward, rates, totals)

    def relax(self, weights: Wide) -> float:
        """Gauss-Seidel sweeps there and back, in place. Returns the largest relative change."""
        return max(_sweep(self, weights, backward) for backward in (False, True))


class Grouping(NamedTuple):
    """How the states and transitions of one level make those of the next."""

    groups: Indices  #: by state
    slots: Indices  #: by transition, the one that it becomes part of, if it leaves its group
    inward: Pattern  #: of the next level

    @classmethod
    def of(cls, level: Level, weights: Wide) -> Grouping:
        inward = level.inward
        taken, given = np.empty((2, len(inward.others)))
        _shares(level, weights, taken, given)
        # Entry (j, i) ties i to j. On a par, inflow and outflow would string unrelated one-way
        # paths together. A state's error comes with its inflow, so that is the one to prefer.
        ties, strengths = unpack(inward.matrix(given).T.tocsr() + inward.matrix(taken / 3))
        groups, favourite = np.full((2, inward.size), _NONE, dtype=np.uint32)
        count = _form_groups(*ties, strengths, np.zeros(inward.size), favourite, groups)
        coarse = Pattern(np.zeros(count + 1, dtype=np.uint32), np.empty_like(inward.others))
        slots = np.empty_like(inward.others)
        _join(inward, groups, group(groups, count), np.full(count, -1), slots, coarse)
        return cls(groups, slots, Pattern(coarse.starts, coarse.others[: coarse.starts[-1]].copy()))

    def restrict(self, level: Level, weights: Wide) -> Level:
        """The next level. Its solution is the factor by which each group's weights are off."""
        flows = Wide.empty(len(self.inward.others))
        _sum_flows(level, weights, self.slots, flows)
        return Level.of(self.inward, flows)

    def correct(self, weights: Wide, factors: Wide) -> None:
        _multiply(weights, self.groups, factors)


@loop
def _sweep(level: Level, weights: Wide, backward: bool) -> float:
    (starts, sources), rates, totals = level
    values, exponents = weights
    change = 0.0
    for turn in range(len(values)):
        state = uint32(len(values) - 1 - turn if backward else turn)
        # The outflow is the unit of the sum, unless the inflow proves to be far from it.
        unit = exponents[state] + totals.exponent[state]
        while True:
            flow, top = 0.0, int64(ZERO)
            for edge in range(starts[state], starts[state + 1]):
                exponent = exponents[sources[edge]] + rates.exponent[edge]
                flow += values[sources[edge]] * rates.mantissa[edge] * power(exponent - unit)
                top = max(top, exponent)
            if abs(top - unit) < 900:
                break
            unit = top
        value, exponent = split(flow / totals.mantissa[state], unit - totals.exponent[state])
        change = max(change, abs(value * power(exponent - exponents[state]) / values[state] - 1))
        values[state], exponents[state] = value, exponent
    return change


@loop
def _sum_by(keys: Indices, terms: Wide, into: Wide) -> None:
    sums, tops = into
    for key in range(len(sums)):
        sums[key], tops[key] = 0.0, ZERO
    for k in range(len(keys)):
        tops[keys[k]] = max(tops[keys[k]], terms.exponent[k])
    for k in range(len(keys)):
        sums[keys[k]] += terms.mantissa[k] * power(terms.exponent[k] - tops[keys[k]])
    for key in range(len(sums)):
        sums[key], tops[key] = split(sums[key], tops[key])


@loop
def _sum_flows(level: Level, weights: Wide, slots: Indices, into: Wide) -> None:
    (_, sources), rates, _ = level
    sums, tops = into
    for slot in range(len(sums)):
        sums[slot], tops[slot] = 0.0, ZERO
    for edge in range(len(slots)):
        slot, source = slots[edge], sources[edge]
        if slot != _NONE:
            flow = weights.mantissa[source] * rates.mantissa[edge]
            exponent = weights.exponent[source] + rates.exponent[edge]
            sums[slot], tops[slot] = add(sums[slot], tops[slot], flow, exponent)
    for slot in range(len(sums)):
        sums[slot], tops[slot] = split(sums[slot], tops[slot])


@loop
def _multiply(weights: Wide, groups: Indices, factors: Wide) -> None:
    values, exponents = weights
    for state in range(len(groups)):
        value, shift = factors.mantissa[groups[state]], factors.exponent[groups[state]]
        values[state], exponents[state] = split(values[state] * value, exponents[state] + shift)


@loop
def _shares(level: Level, weights: Wide, taken: Floats, given: Floats) -> None:
    """Each transition's share of its source's outflow, and of its target's inflow."""
    (starts, sources), rates, totals = level
    for state in range(len(starts) - 1):
        inflow, top = 0.0, int64(ZERO)
        for edge in range(starts[state], starts[state + 1]):
            top = max(top, weights.exponent[sources[edge]] + rates.exponent[edge])
        for edge in range(starts[state], starts[state + 1]):
            source, rate, shift = sources[edge], rates.mantissa[edge], rates.exponent[edge]
            taken[edge] = rate / totals.mantissa[source] * power(shift - totals.exponent[source])
            given[edge] = rate * weights.mantissa[source]
            given[edge] *= power(shift + weights.exponent[source] - top)
            inflow += given[edge]
        for edge in range(starts[state], starts[state + 1]):
            given[edge] /= inflow


@loop
def _form_groups(
    starts: Indices,
    tied: Indices,
    strengths: Floats,
    strongest: Floats,
    favourite: Indices,
    groups: Indices,
) -> int:
    """Let each free state gather the free states that are strongly tied to it. Counts groups."""
    for state in range(len(groups)):
        for tie in range(starts[state], starts[state + 1]):
            if strengths[tie] > strongest[tied[tie]]:
                strongest[tied[tie]], favourite[tied[tie]] = strengths[tie], state
    count = 0
    for state in range(len(groups)):
        if groups[state] != _NONE:
            continue
        for tie in range(starts[state], starts[state + 1]):
            other = tied[tie]
            if groups[other] == _NONE and strengths[tie] >= _STRONG * strongest[other]:
                groups[other] = groups[state] = count
        count += groups[state] != _NONE
    # The favourite of a state that is still free has a group, or it would have gathered that state.
    for state in range(len(groups)):
        if groups[state] == _NONE:
            groups[state] = groups[favourite[state]]
    return count


@loop
def _join(
    inward: Pattern,
    groups: Indices,
    members: Pattern,
    latest: Indices,
    slots: Indices,
    coarse: Pattern,
) -> None:
    """List the transitions into each group. ``latest`` is the last one listed from each group."""
    count = 0
    for own in range(len(latest)):
        for state in members.others[members.starts[own] : members.starts[own + 1]]:
            for edge in range(inward.starts[state], inward.starts[state + 1]):
                other = groups[inward.others[edge]]
                if other != own and latest[other] < coarse.starts[own]:
                    latest[other], coarse.others[count] = count, other
                    count += 1
                slots[edge] = _NONE if other == own else latest[other]
        coarse.starts[own + 1] = count
