"""A log-likelihood is a sum of terms, each of which reads only a few parameters."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats
from sojourn.errors import ModelError
from sojourn.expressions import Node

#: By parameter: a number, or an array with its value at each of some points.
Values: TypeAlias = Mapping[str, Any]

_FEW, _KEPT, _BINS, _WIDEST = 8_000, 500, 1_000, 0.01


class Term(ABC):
    names: tuple[str, ...]

    @abstractmethod
    def at(self, values: Values) -> Any:
        """Its value at each point. It is not finite where the data would be impossible."""


def names_of(nodes: Iterable[Node]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for node in nodes for name in expressions.names(node)))


class Counted(Term):
    """count × log(x) − exposure × x: all that a rate or a probability has to answer for."""

    def __init__(self, node: Node, count: float, exposure: float = 0.0) -> None:
        self.node, self.count, self.exposure = node, count, exposure
        self.names = names_of([node])

    def at(self, values: Values) -> Any:
        x = expressions.evaluate(self.node, values)
        seen = self.count * np.log(x) if self.count else 0.0
        return np.where(x >= -1e-15, seen - self.exposure * x, -np.inf)


class Pointwise(Term):
    """A function of plain numbers, which is called once for each point that differs."""

    def __init__(self, names: Iterable[str], function: Callable[[Values], float]) -> None:
        self.names, self.function = tuple(dict.fromkeys(names)), function

    def _safely(self, row: tuple[float, ...]) -> float:
        try:
            return self.function(dict(zip(self.names, row, strict=True)))
        except (ModelError, OverflowError, ZeroDivisionError):
            return -math.inf

    def at(self, values: Values) -> Any:
        columns = np.broadcast_arrays(*(np.atleast_1d(values[name]) for name in self.names))
        rows = list(zip(*(column.tolist() for column in columns), strict=True)) or [()]
        found = {row: self._safely(row) for row in dict.fromkeys(rows)}
        return np.array([found[row] for row in rows])


def condensed(times: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """A few thousand weighted times, over which any smooth function has the same sum as over all.

    Each narrow bin becomes Gauss's two points for its own first four moments, so the error is of
    the order of the width to the fourth power. The extremes stay as they are.
    """
    times, place = np.unique(times, return_inverse=True)
    counts = np.bincount(place, counts).astype(float)
    if len(times) <= _FEW:
        return times, counts
    x, w = times[_KEPT:-_KEPT], counts[_KEPT:-_KEPT]
    by_rank, by_size = np.arange(len(x)) * _BINS // len(x), np.floor(np.log(x) / _WIDEST)
    starts = (np.diff(by_rank, prepend=-1) != 0) | (np.diff(by_size, prepend=np.nan) != 0)
    bins, first = np.cumsum(starts) - 1, x[starts]
    weight = np.bincount(bins, w)
    mean = np.bincount(bins, w * (x - first[bins])) / weight
    off = x - first[bins] - mean[bins]
    variance, third = (np.bincount(bins, w * off**power) / weight for power in (2, 3))
    lean = np.divide(third, 2 * variance, out=np.zeros(len(weight)), where=variance > 0)
    reach = np.sqrt(variance + lean**2)
    lower = (1 + np.divide(lean, reach, out=np.zeros(len(weight)), where=reach > 0)) / 2
    centre = first + mean + lean
    return (
        np.concatenate([times[:_KEPT], centre - reach, centre + reach, times[-_KEPT:]]),
        np.concatenate([counts[:_KEPT], weight * lower, weight * (1 - lower), counts[-_KEPT:]]),
    )
