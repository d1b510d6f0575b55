"""The minimal sets of a condition: counted, and gone through by weight, without a list of them."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sojourn.solvers.diagrams.diagrams import TRUE, Diagrams, Extract

_TIE = 1e-12


class Family:
    """Of a diagram whose variables have two values: the least sets that make it true, when all
    other variables are false. An ``order`` keeps those of at most that size."""

    def __init__(self, diagrams: Diagrams, root: int, order: int | None = None) -> None:
        from sojourn.solvers.diagrams.minimal import closure, minimal

        def unknown(diagram: Extract) -> Any:
            return np.append([0, 1], np.full(len(diagram.level) - 2, -1)).astype(np.int32)

        whole, levels = diagrams.extract([root]), len(diagrams.store.arity) - 1
        diagrams.run(closure, whole, found := unknown(whole))
        whole = diagrams.extract([found[whole.roots[0]]])
        sets, is_bounded = Diagrams([2] * levels), order is not None and order < levels
        found = np.zeros(len(whole.level), np.int32)
        for _ in range(1 + (order or 0) * is_bounded):
            smaller, found = found, unknown(whole)
            sets.run(minimal, whole, smaller if is_bounded else found, found)
        own = sets.extract([found[whole.roots[0]]])
        self._root = int(own.roots[0])
        #: By node from the third on: its level, and the sets that lack and that have its variable.
        self._nodes = list(
            zip(own.level[2:].tolist(), *own.children.reshape(-1, 2).T.tolist(), strict=True)
        )

    @cached_property
    def total(self) -> int:
        counts = [0, 1]
        for _, lacking, having in self._nodes:
            counts.append(counts[lacking] + counts[having])
        return counts[self._root]

    @cached_property
    def by_size(self) -> dict[int, int]:
        """A node's counts are the digits of one number, from its least size on."""
        bits, found = self.total.bit_length(), [(0, 0), (0, 1)]
        for _, lacking, having in self._nodes:
            (one, first), (other, second) = found[lacking], found[having]
            least = min(one, other + 1) if lacking else other + 1
            first = first and first << (one - least) * bits
            found.append((least, first + (second << (other + 1 - least) * bits)))
        size, digits = found[self._root]
        counts = {}
        while digits:
            digits, counts[size] = divmod(digits, 1 << bits)
            size += 1
        return {size: count for size, count in counts.items() if count}

    def heaviest(
        self, logs: Sequence[float], may_follow: Callable[[int, int], bool]
    ) -> Iterator[tuple[list[int], float]]:
        """Each set with a bound on the weights of those still to come, which falls.

        A set weighs the sum of the ``logs`` of its levels. Only those sets come in which each level
        ``may_follow`` the one before it, which is -1 for the first.
        """
        best = [-math.inf, 0.0]
        for level, lacking, having in self._nodes:
            best.append(max(best[lacking], logs[level] + best[having]))
        waiting, turn = list[tuple[float, int, int, float, Any]](), itertools.count(0, -1)

        def put_off(node: int, weight: float, taken: Any) -> None:
            if node:
                heapq.heappush(waiting, (-weight - best[node], next(turn), node, weight, taken))

        put_off(self._root, 0.0, (-1, None))
        while waiting:
            _, _, node, weight, taken = heapq.heappop(waiting)
            while node > TRUE:
                level, lacking, having = self._nodes[node - 2]
                if not may_follow(level, taken[0]):
                    node = lacking
                elif best[lacking] > logs[level] + best[having] + _TIE:
                    put_off(having, weight + logs[level], (level, taken))
                    node = lacking
                else:
                    put_off(lacking, weight, taken)
                    node, weight, taken = having, weight + logs[level], (level, taken)
            levels = []
            while taken[1] is not None:
                levels.append(taken[0])
                taken = taken[1]
            if node == TRUE:
                yield levels[::-1], -waiting[0][0] if waiting else -math.inf
