"""The long run and the MTTF of a jump chain, in exact fractions of polynomials."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.arrays import Bools
from sojourn.model.compiled import Structure
from sojourn.solvers.matrices import rate_matrix
from sojourn.solvers.pivots import balance, plan
from sojourn.solvers.stationary import closed_classes, reachable


class JumpChain:
    """By edge ``chance``, and by state ``mean`` (None if absorbing) and ``initial``: fractions."""

    def __init__(
        self, structure: Structure, chance: list[Any], mean: list[Any], initial: list[Any], one: Any
    ) -> None:
        self.structure, self.chance, self.mean, self.initial = structure, chance, mean, initial
        self.one, self.zero = one, 0 * one
        self.edges = list(
            zip(structure.source.tolist(), structure.target.tolist(), chance, strict=True)
        )

    def total(self, values: Any) -> Any:
        return sum(values, self.zero)

    def _layout(self, stop: Bools) -> tuple[Bools, Any]:
        """The states that are reached without passing one in ``stop``, and the closed classes."""
        structure = self.structure
        links = np.array([bool(chance) for chance in self.chance]) & ~stop[structure.source]
        matrix = rate_matrix(
            structure.size, structure.source, structure.target, links.astype(float)
        )
        found = reachable(matrix, np.array([bool(share) for share in self.initial]))
        return found, np.where(found, closed_classes(matrix), -1)

    def _visits(self, members: Bools, from_start: bool) -> dict[int, Any]:
        """Relative visits within a closed class, or else visits from the start until leaving."""
        states = np.flatnonzero(members).tolist()
        number = {state: k for k, state in enumerate(states)}
        # One more state stands for the outside, and leads back to the start.
        outside, rates = len(states), dict[tuple[int, int], Any]()
        for source, target, chance in self.edges:
            if source in number and chance:
                pair = number[source], number.get(target, outside)
                rates[pair] = rates.get(pair, 0) + chance
        if from_start:
            rates |= {(outside, number[s]): self.initial[s] for s in states if self.initial[s]}
        weights = balance(plan(outside + from_start, rates), rates, self.one)
        return {state: weights[k] / weights.get(outside, self.one) for state, k in number.items()}

    def long_run(self) -> tuple[list[Any], list[Any]]:
        """The share of time in each state, and each edge's firings per unit of time."""
        found, classes = self._layout(np.zeros(self.structure.size, bool))
        numbers, passing = np.unique(classes[classes >= 0]).tolist(), found & (classes < 0)
        before = self._visits(passing, True) if len(numbers) > 1 and passing.any() else {}
        share, visits = [self.zero] * len(classes), [self.zero] * len(classes)
        for number in numbers:
            within, weight = self._visits(classes == number, False), self.one
            if len(numbers) > 1:
                inflow = (
                    before[s] * chance for s, t, chance in self.edges if s in before and t in within
                )
                weight = self.total([*inflow, *(self.initial[state] for state in within)])
            stays = {
                s: count * self.mean[s] for s, count in within.items() if self.mean[s] is not None
            }
            cycle = self.total(stays.values())
            for state, count in within.items():
                share[state] = weight * stays[state] / cycle if stays else weight
                visits[state] = weight * count / cycle if stays else self.zero
        return share, [visits[source] * chance for source, _, chance in self.edges]

    def time_to(self, stop: Bools) -> Any:
        """The mean time until a state in ``stop``; None if that is not certain to come."""
        found, classes = self._layout(stop)
        if ((classes >= 0) & ~stop).any():
            return None
        visits = self._visits(found & ~stop, True) if (found & ~stop).any() else {}
        return self.total(count * self.mean[state] for state, count in visits.items())
