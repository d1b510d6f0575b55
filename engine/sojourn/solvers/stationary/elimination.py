"""Direct solution of a large chain, by the fastest elimination that can be shown to be right.

It is tried in floats; then in floats with the likeliest state last, which is enough for any chain
with one peak; and at last in wide numbers.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.solvers.stationary.chain import Indices, Pattern
from sojourn.solvers.stationary.estimate import SMALLEST, elimination_error
from sojourn.solvers.stationary.fronts import SCALE, eliminate_front, factorise
from sojourn.solvers.stationary.ordering import Elements, minimum_degree
from sojourn.solvers.stationary.plan import Fronts, Plan, make_plan
from sojourn.solvers.stationary.scalars import loop
from sojourn.solvers.stationary.storage import MOST_ENTRIES
from sojourn.solvers.stationary.substitution import substitute, underflow_is_harmless
from sojourn.solvers.stationary.wide import Wide
from sojourn.solvers.stationary.wide_fronts import factorise_wide

_LONG_RUN = 20_000


@dataclass
class Elimination:
    """The elimination of one pattern of transitions, which can be run with any rates."""

    sources: Indices
    targets: Indices
    elements: Elements
    plan: Plan

    @classmethod
    def prepare(cls, links: Pattern, budget: float, *, inward: bool = False) -> Elimination | None:
        """None if it would take over ``budget`` multiplications, or too much memory.

        ``links`` lists each state's targets, or its sources if ``inward``.
        """
        marks = links.matrix(np.ones(len(links.others), dtype=np.int8))
        elements = minimum_degree(Pattern.of(marks + marks.T), budget)
        if elements is None:
            return None
        ends = (links.others, links.owners()) if inward else (links.owners(), links.others)
        plan = make_plan(elements, *ends)
        # The order knows nothing of hubs, and joined fronts cost a little more.
        if plan.work > 2 * budget or plan.entries > MOST_ENTRIES:
            return None
        return cls(*ends, elements, plan)

    def solve(self, rates: Floats, anchor: int | None, *, wide: bool) -> tuple[Wide, float] | None:
        """Stationary weights and their error. None if floats do not suffice and not ``wide``."""
        size = len(self.plan.position)
        # Equal rates are rounded alike, which adds up over a long run. Letting each state's time
        # pass at a random pace of its own makes the roundings independent.
        paces = np.ones(size)
        if self.plan.depth > _LONG_RUN:
            paces = np.random.default_rng(0).uniform(0.5, 1, size)
        if wide:
            weights = self.in_wide_numbers(Wide.of(rates).times(Wide.of(paces[self.sources])))
        elif (found := self._in_floats(rates, paces, anchor)) is not None:
            weights = found
        else:
            return None
        error = elimination_error(size, self.plan.depth)
        return Wide(weights.mantissa * paces, weights.exponent), error

    def _in_floats(self, rates: Floats, paces: Floats, anchor: int | None) -> Wide | None:
        """Stationary weights, or None if underflow may have changed one that matters.

        Those matter that are above 1e-290 of the ``anchor``'s or of the sum.
        """
        size = len(self.plan.position)
        largest = np.zeros(size)
        np.maximum.at(largest, self.sources, rates)
        shifts = _shifts(largest)
        with np.errstate(under="ignore"):
            scaled = np.ldexp(rates, shifts.astype(np.int32)[self.sources]) * paces[self.sources]
        for retry in (True, False):
            position = self.plan.position
            factor = factorise(self.plan, scaled)
            weights, sound = _weights(self.plan.fronts, factor, position, shifts, anchor)
            del factor
            if sound:
                return weights
            peak = int(weights.exponent.argmax())
            if not retry or position[peak] == size - 1:
                break
            self.plan = make_plan(self.elements, self.sources, self.targets, peak)
        return None

    def in_wide_numbers(self, rates: Wide) -> Wide:
        """Stationary weights, right whatever their range."""
        weights, _ = substitute(self.plan.fronts, *factorise_wide(self.plan, rates))
        return weights.at(self.plan.position)


def eliminate_dense(rates: Floats, anchor: int | None) -> Wide | None:
    """Eliminate an array with a zero diagonal as one front. None if floats do not suffice."""
    size = len(rates)
    shifts = _shifts(rates.max(axis=1))
    front, factor = np.empty((size, size)), np.empty(size * size)
    # In two halves, since the whole multiplier may overflow.
    _scale_rows(rates, np.exp2(shifts // 2), np.exp2(shifts - shifts // 2), front)
    eliminate_front(front.ravel(), factor, size, size)
    position, ends = np.arange(size, dtype=np.uint32), np.array([0, size], dtype=np.int64)
    fronts = Fronts(ends, ends, position, ends * size)
    weights, sound = _weights(fronts, factor, position, shifts, anchor)
    return weights if sound else None


def _shifts(largest: Floats) -> Ints:
    """The powers of two that bring each state's ``largest`` rate to the scale of a front."""
    return 2 * SCALE - np.frexp(largest)[1].astype(np.int64)


@loop
def _scale_rows(rates: Floats, first: Floats, second: Floats, into: Floats) -> None:
    for i in range(len(rates)):
        for j in range(len(rates)):
            into[i, j] = rates[i, j] * first[i] * second[i]


def _weights(
    fronts: Fronts, factor: Floats, position: Indices, shifts: Ints, anchor: int | None
) -> tuple[Wide, bool]:
    """The weights by state of the unscaled chain, and whether they are sound."""
    scaled, flows = substitute(fronts, factor)
    weights = Wide(scaled.mantissa[position], scaled.exponent[position] + shifts)
    least = np.log2(SMALLEST)
    if anchor is not None:
        least += weights.exponent[anchor] - weights.total().exponent - 1
    by_position = np.empty_like(shifts)
    by_position[position] = shifts
    return weights, underflow_is_harmless(fronts, factor, scaled, flows, by_position, least)
