"""Many sparse systems u = s + u T of one pattern at once, whose entries are small blocks."""

from __future__ import annotations

import heapq
from typing import Any, NamedTuple

import numpy as np


class Pivot(NamedTuple):
    """An unknown, and those left at its turn that lead to it and that it leads to."""

    unknown: int
    before: list[int]
    after: list[int]


def plan(size: int, pairs: list[tuple[int, int]]) -> list[Pivot]:
    """An order of elimination that takes the least fill at each turn."""
    before, after = ([set[int]() for _ in range(size)] for _ in range(2))
    for i, j in pairs:
        if i != j:
            after[i].add(j)
            before[j].add(i)
    heap = sorted((len(before[k]) * len(after[k]), k) for k in range(size))
    order: dict[int, Pivot] = {}
    while heap:
        fill, k = heapq.heappop(heap)
        if k in order or fill != len(before[k]) * len(after[k]):
            continue
        order[k] = Pivot(k, sorted(before[k]), sorted(after[k]))
        for i in before[k]:
            after[i] |= after[k]
            after[i] -= {i, k}
        for j in after[k]:
            before[j] |= before[k]
            before[j] -= {j, k}
        for i in before[k] | after[k]:
            heapq.heappush(heap, (len(before[i]) * len(after[i]), i))
    return list(order.values())


def eliminate(order: list[Pivot], blocks: dict[tuple[int, int], Any], source: Any) -> Any:
    """The solution, in place of ``source``: by unknown, system, and a row of the blocks' size."""
    identity = np.eye(source.shape[-1])
    for k, before, after in order:
        if (loop := blocks.pop((k, k), None)) is not None:
            repeats = np.linalg.inv(identity - loop)
            source[k] = source[k] @ repeats
            for i in before:
                blocks[i, k] = blocks[i, k] @ repeats
        for j in after:
            onward = blocks.pop((k, j))
            source[j] += source[k] @ onward
            for i in before:
                blocks[i, j] = blocks.get((i, j), 0) + blocks[i, k] @ onward
    for k, before, _ in reversed(order):
        for i in before:
            source[k] += source[i] @ blocks[i, k]
    return source
