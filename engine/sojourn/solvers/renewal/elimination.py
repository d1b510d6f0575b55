"""Many sparse systems u = s + u T of one pattern at once, whose entries are small blocks."""

from __future__ import annotations

from typing import Any

import numpy as np

from sojourn.solvers.pivots import Pivot


def _product(one: Any, other: Any) -> Any:
    return np.einsum("abz,bcz->acz", one, other)


def _repeats(loop: Any) -> Any:
    """The inverse of I − loop. A loop is a contraction, so no pivoting is needed."""
    inverse = np.eye(len(loop))[..., None] - loop
    for k in range(len(loop)):
        column, pivot = inverse[:, k].copy(), 1 / inverse[k, k]
        inverse[:, k], inverse[k, k], column[k] = 0, 1, 0
        inverse[k] *= pivot
        inverse -= column[:, None] * inverse[k]
    return inverse


def eliminate(order: list[Pivot], blocks: dict[tuple[int, int], Any], source: Any) -> Any:
    """The solution, in place of ``source``. The last axis of every array counts the systems."""
    rows = source[:, None]
    for k, before, after in order:
        if (loop := blocks.pop((k, k), None)) is not None:
            repeats = _repeats(loop)
            rows[k] = _product(rows[k], repeats)
            for i in before:
                blocks[i, k] = _product(blocks[i, k], repeats)
        for j in after:
            onward = blocks.pop((k, j))
            rows[j] += _product(rows[k], onward)
            for i in before:
                through = _product(blocks[i, k], onward)
                blocks[i, j] = blocks[i, j] + through if (i, j) in blocks else through
    for k, before, _ in reversed(order):
        for i in before:
            rows[k] += _product(rows[i], blocks[i, k])
    return source
