"""Any condition as threshold gates, with negations only on basic events."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from sojourn.analyses.joined.logic import Logic, Sum
from sojourn.arrays import Ints
from sojourn.solvers.diagrams import TRUE, Diagrams, TooLarge


class Gates:
    """It stands in for ``Diagrams``. An even number and the next are each other's negations."""

    most = 500_000

    def __init__(self) -> None:
        #: By even number: the name of a basic event, or how many of which inputs must be true.
        self.meanings: dict[int, str | tuple[int, tuple[int, ...]]] = {}
        self._numbers: dict[Any, int] = {}

    def number(self, meaning: str | tuple[int, tuple[int, ...]]) -> int:
        if len(self._numbers) > self.most:
            raise TooLarge(f"it takes over {self.most:,} gates")
        self.meanings[found := self._numbers.setdefault(meaning, 2 * len(self._numbers) + 2)] = (
            meaning
        )
        return found

    def gate(self, number: int) -> tuple[int, tuple[int, ...]] | None:
        if isinstance(meaning := self.meanings.get(number & ~1, ""), str):
            return None
        need, inputs = meaning
        return (len(inputs) - need + 1, tuple(x ^ 1 for x in inputs)) if number & 1 else meaning

    def at_least(self, need: int, inputs: Sequence[int]) -> int:
        need, own = need - inputs.count(TRUE), tuple(x for x in inputs if x > TRUE)
        if not 0 < need <= len(own):
            return int(need <= 0)
        return self.number((need, own)) if own[1:] else own[0]

    def negation(self, number: int) -> int:
        return number ^ 1

    def joined(self, inputs: Sequence[int], every: bool) -> int:
        own = list(dict.fromkeys(map(int, inputs)))
        return self.at_least(len(own) if every else 1, own)

    def choose(self, condition: Any, then: Any, otherwise: Any) -> Ints:
        def one(test: int, first: int, second: int) -> int:
            if first == second:
                return first
            # Where one outcome is sure to be true, the other need not wait for the test.
            with_it = first if second == TRUE else self.joined([test, first], True)
            without = second if first == TRUE else self.joined([test ^ 1, second], True)
            return self.joined([with_it, without], False)

        columns = np.broadcast_arrays(np.atleast_1d(condition), then, otherwise)
        return np.array(
            [*map(one, *(each.astype(int).tolist() for each in columns))], dtype=np.intp
        )

    def deepest_first(self, inputs: Any) -> Ints:
        return np.arange(len(inputs))


class GateLogic(Logic):
    """A sum of like weights is one gate."""

    def _at_least(self, value: Sum, strictly: bool) -> int:
        weights, constant = Counter[int](), value.constant
        for weight, number in value.parts:
            constant += min(weight, 0)
            weights[number ^ (weight < 0)] += abs(int(weight))
        if len(sizes := set((+weights).values())) != 1:
            return super()._at_least(value, strictly)
        need = math.floor(-constant) + 1 if strictly else math.ceil(-constant)
        return cast(Gates, self.diagrams).at_least(-(-need // sizes.pop()), list(+weights))


def logic_of(gates: Gates, leaf: Any) -> Logic:
    return GateLogic(cast(Diagrams, gates), leaf)
