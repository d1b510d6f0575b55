"""Elimination in a small sparse system: one order, for many systems or for symbolic ones."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable
from typing import Any, NamedTuple


class Pivot(NamedTuple):
    """An unknown, and those left at its turn that lead to it and that it leads to."""

    unknown: int
    before: list[int]
    after: list[int]


def plan(
    size: int, pairs: Iterable[tuple[int, int]], rank: Any = None, last: int = -1
) -> list[Pivot]:
    """An order of elimination: by ascending ``rank``, or else by the least fill at each turn."""

    def cost(k: int) -> Any:
        if k == last:
            return math.inf
        return len(before[k]) * len(after[k]) if rank is None else rank[k]

    before, after = ([set[int]() for _ in range(size)] for _ in range(2))
    for i, j in pairs:
        if i != j:
            after[i].add(j)
            before[j].add(i)
    heap = sorted((cost(k), k) for k in range(size))
    order: dict[int, Pivot] = {}
    while heap:
        fill, k = heapq.heappop(heap)
        if k in order or fill != cost(k):
            continue
        order[k] = Pivot(k, sorted(before[k]), sorted(after[k]))
        for i in before[k]:
            after[i] |= after[k]
            after[i] -= {i, k}
        for j in after[k]:
            before[j] |= before[k]
            before[j] -= {j, k}
        for i in before[k] | after[k]:
            heapq.heappush(heap, (cost(i), i))
    return list(order.values())


def balance(order: list[Pivot], rates: dict[tuple[int, int], Any], one: Any) -> dict[int, Any]:
    """Stationary weights by subtraction-free elimination, in any kind of number.

    The last unknown has the weight ``one``, and one that does not lead to it gets 0 / 0. ``rates``
    is used up.
    """
    totals = {}
    for k, before, after in order[:-1]:
        total = totals[k] = sum((rates[k, j] for j in after), 0 * one)
        for i in before:
            rates[i, k] = rates[i, k] / total
            for j in after:
                if i != j:
                    rates[i, j] = rates.get((i, j), 0) + rates[i, k] * rates[k, j]
    weights = {order[-1].unknown: one}
    for k, before, _ in reversed(order[:-1]):
        weights[k] = sum((weights[i] * rates[i, k] for i in before), 0 * one / totals[k])
    return weights
