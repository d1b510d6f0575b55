"""Building expressions, and the columns of numbers that stay open in them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.arrays import Floats, Ints
from sojourn.expressions import Node, Number, Operation
from sojourn.model.compiled import Column

ZERO, ONE = Number(0.0), Number(1.0)


def folded(node: Node) -> Node:
    return Number(float(expressions.evaluate(node, {}))) if expressions.is_constant(node) else node


def split(node: Node) -> tuple[float, Node]:
    """A constant factor, and the rest."""
    if isinstance(node, Number):
        return node.value, ONE
    if (
        isinstance(node, Operation)
        and node.operators == ("*",)
        and isinstance(node.operands[0], Number)
    ):
        return node.operands[0].value, node.operands[1]
    return 1.0, node


def product(one: Node, other: Node) -> Node:
    (first, left), (second, right) = split(one), split(other)
    factor, rest = Number(first * second), [node for node in (left, right) if node != ONE]
    if not rest or factor == ZERO:
        return factor
    node = Operation(tuple(rest), ("*",)) if len(rest) == 2 else rest[0]
    return node if factor == ONE else Operation((factor, node), ("*",))


def inverse(node: Node) -> Node:
    return folded(Operation((ONE, node), ("/",)))


def total(nodes: Iterable[Node]) -> Node:
    nodes = list(nodes)
    constant = math.fsum(node.value for node in nodes if isinstance(node, Number))
    parts: list[Node] = [node for node in nodes if not isinstance(node, Number)]
    if constant or not parts:
        parts.append(Number(constant))
    return Operation(tuple(parts), ("+",) * (len(parts) - 1)) if len(parts) > 1 else parts[0]


def entry(column: Column, i: int) -> Node:
    term = -1 if column.term is None else column.term[i]
    return product(Number(float(column.factor[i])), ONE if term < 0 else column.terms[term])


def written(node: Node) -> float | str:
    """An expression as an attribute of a graph."""
    return node.value if isinstance(node, Number) else expressions.unparse(node)


class Part(NamedTuple):
    """``amount × node``, to be added at the distinct positions ``at``."""

    at: Ints
    amount: Any
    node: Node


def column_of(size: int, parts: Iterable[Part]) -> Column:
    """The sum of the parts, as a plain column if no entry has two different expressions."""
    scaled = []
    for at, amount, node in parts:
        scale, rest = split(folded(node))
        if scale:
            scaled.append((Part(at, amount, rest), scale))
    factor, term = np.zeros(size), np.full(size, -2, dtype=np.int32)
    numbers: dict[Node, int] = {ONE: -1}
    for (at, amount, node), scale in scaled:
        number = numbers.setdefault(node, len(numbers) - 1)
        if len(numbers) > 1 and ((term[at] != -2) & (term[at] != number)).any():
            return SumColumn(size, [part._replace(amount=part.amount * k) for part, k in scaled])
        factor[at] += amount * scale
        term[at] = number
    terms = tuple(numbers)[1:]
    return Column(factor, np.maximum(term, -1, out=term) if terms else None, terms)


class SumColumn(Column):
    """A column of sums. A million states may have a million, so they are written out on demand."""

    summands: Sequence[Part]

    def __init__(self, size: int, parts: Sequence[Part]) -> None:
        vars(self).update(factor=np.ones(size), summands=parts)

    def evaluate(self, parameters: Mapping[str, Any]) -> Any:
        values = [expressions.evaluate(part.node, parameters) for part in self.summands]
        table = np.array(np.broadcast_arrays(*values))
        sums = np.zeros(self.factor.shape + table.shape[1:], table.dtype)
        with np.errstate(all="ignore"):
            for (at, amount, _), value in zip(self.summands, table, strict=True):
                sums[at] += np.multiply.outer(amount, value)
        return sums

    @property
    def parts(self) -> Iterable[Node]:
        return (part.node for part in self.summands)

    @cached_property
    def _written_out(self) -> tuple[Ints, tuple[Node, ...]]:
        nodes = list(dict.fromkeys(part.node for part in self.summands))
        amounts: Floats = np.zeros((len(self.factor), len(nodes)))
        for at, amount, node in self.summands:
            amounts[at, nodes.index(node)] += amount
        rows, term = np.unique(amounts, axis=0, return_inverse=True)
        sums = (total(map(product, map(Number, row), nodes)) for row in rows.tolist())
        return term.ravel(), tuple(sums)

    @property
    def term(self) -> Ints:
        return self._written_out[0]

    @property
    def terms(self) -> tuple[Node, ...]:
        return self._written_out[1]
