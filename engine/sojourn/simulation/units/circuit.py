"""Terms as a circuit of nodes, in which a change of one count touches only what depends on it.

Sums of whole numbers, and so "and", "or" and "k of n", cost the same however many terms they have.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sojourn import expressions
from sojourn.composition.description import Description
from sojourn.composition.terms import Busy, Count, Formula, Function, OnHand, Term, in_order
from sojourn.expressions import Call, Name, Node, Operation, Unary
from sojourn.simulation.units import records
from sojourn.simulation.units.records import Links, Rows

_OPERATIONS = {
    "exp": records.EXP,
    "log": records.LOG,
    "sqrt": records.SQRT,
    "*": records.TIMES,
    "/": records.OVER,
    "^": records.POWER,
    "min": records.MIN,
    "max": records.MAX,
}
_COMPARISONS = {
    ">=": (records.AT_LEAST, 1),
    ">": (records.ABOVE, 1),
    "<=": (records.AT_LEAST, -1),
    "<": (records.ABOVE, -1),
    "==": (records.EQUAL, 1),
    "!=": (records.UNEQUAL, 1),
}
_EXACT = 2**52


class Sum(NamedTuple):
    """A constant plus weighted nodes."""

    weights: Mapping[int, float]
    constant: float = 0.0
    #: It is a whole number, or it is even 0 or 1.
    whole: bool = True
    truth: bool = False


def _number(value: float) -> Sum:
    return Sum({}, value, value.is_integer() and abs(value) < 2**31, value in (0, 1))


def weighted(parts: Iterable[tuple[float, Sum]]) -> Sum:
    """Of whole numbers."""
    weights, constant = dict[int, float](), 0.0
    for factor, part in parts:
        constant += factor * part.constant
        for node, weight in part.weights.items():
            weights[node] = weights.get(node, 0.0) + factor * weight
    return Sum(weights, constant)


class Circuit:
    """Every node comes after its inputs."""

    def __init__(self, description: Description) -> None:
        self.description, self.nodes = description, Rows()
        #: The nodes that moves and crews change.
        self.leaves: dict[Term, int] = {}
        self.functions: dict[int, tuple[Function, list[int]]] = {}
        self.meters: dict[int, list[tuple[int, float]]] = {}
        self.listeners: dict[int, set[int]] = {}
        self._known: tuple[dict[Term, Sum], ...] = ({}, {})
        self._made: dict[tuple[Any, ...], int] = {}

    def truth(self, *terms: Term, unplanned: bool = False) -> int:
        """The node that is 1 while all the terms hold. If ``unplanned``, no outage is planned."""
        return self.node(self._gate("and", [self.of(term, unplanned) for term in terms]))

    def meter(self, value: Sum, column: int, weight: float = 1.0) -> None:
        self.meters.setdefault(self.node(value), []).append((column, weight))

    def node(self, value: Sum) -> int:
        if not value.constant and list(value.weights.values()) == [1]:
            return next(iter(value.weights))
        return self._make(records.SUM, value.weights.items(), value.constant, value.whole)

    def _make(
        self, op: int, inputs: Iterable[Any], constant: float = 0, whole: bool = False
    ) -> int:
        key = op, tuple(inputs), constant, whole
        if key not in self._made:
            self._made[key] = self.nodes.add(op=op, inputs=key[1], constant=constant, whole=whole)
        return self._made[key]

    def of(self, term: Term, unplanned: bool = False) -> Sum:
        known = self._known[unplanned]
        for each in in_order(term, known):
            known[each] = self._of(each, unplanned)
        return known[term]

    def _of(self, term: Term, unplanned: bool) -> Sum:
        if isinstance(term, Formula):
            values = {name: self.of(each, unplanned) for name, each in term.terms.items()}
            return self._expression(term.node, values)
        if isinstance(term, Function):
            return self._function(
                term, [self.node(self.of(x, unplanned)) for x in term.terms.values()]
            )
        single = False
        if isinstance(term, Count):
            single = self.description.components[term.component].copies == 1
            term = self.description.unplanned(term) if unplanned else term
        return Sum({self._leaf(term): 1.0}, truth=single)

    def _leaf(self, term: Count | OnHand | Busy) -> int:
        if term not in self.leaves:
            start = self.description.stocks[term.stock].size if isinstance(term, OnHand) else 0
            self.leaves[term] = self.nodes.add(
                op=records.SUM, inputs=(), constant=start, whole=True
            )
        return self.leaves[term]

    def _function(self, function: Function, inputs: list[int]) -> Sum:
        """Its total numbers the sets of counts, so that answers can be remembered."""
        sizes = [most + 1 for most in function.most]
        numbered, weights, weight = math.prod(sizes) < _EXACT, [], 1
        for size in sizes:
            weights.append(float(weight * numbered))
            weight *= size if numbered else 1
        links = tuple(zip(inputs, weights, strict=True))
        node = self.nodes.add(op=records.CALL, inputs=links, whole=numbered)
        self.functions[node] = function, inputs
        return Sum({node: 1.0}, truth=True)

    def _expression(self, node: Node, values: Mapping[str, Sum]) -> Sum:
        if isinstance(node, Name) and node.name in values:
            return values[node.name]
        if not isinstance(node, Unary | Operation | Call):
            return _number(self.description.value(node))
        if isinstance(node, Unary):
            operand = self._expression(node.operand, values)
            if node.operator == "not":
                return weighted([(1, _number(1.0)), (-1, self._truth(operand))])._replace(
                    truth=True
                )
            return self._added([(-1, operand)])
        parts = node.arguments if isinstance(node, Call) else node.operands
        operands = [self._expression(part, values) for part in parts]
        if isinstance(node, Call):
            if node.function in ("min", "max"):
                return functools.reduce(functools.partial(self._applied, node.function), operands)
            return self._applied(node.function, *operands)
        signs = node.operators
        if signs[0] in ("and", "or"):
            return self._gate(signs[0], operands)
        if signs[0] in _COMPARISONS:
            return self._gate("and", [*map(self._compared, signs, operands, operands[1:])])
        if signs[0] in "+-":
            return self._added(
                [*zip((1, *(1 if s == "+" else -1 for s in signs)), operands, strict=True)]
            )
        total = operands[0]
        for sign, operand in zip(signs, operands[1:], strict=True):
            total = self._applied(sign, total, operand)
        return total

    def _added(self, parts: list[tuple[int, Sum]]) -> Sum:
        if all(part.whole for _, part in parts):
            return weighted(parts)
        inputs = [(self.node(part), float(sign)) for sign, part in parts]
        return Sum({self._make(records.SUM, inputs): 1.0}, whole=False)

    def _applied(self, name: str, *operands: Sum) -> Sum:
        whole = name in ("*", "min", "max") and all(each.whole for each in operands)
        if not any(each.weights for each in operands):
            numbers = tuple(expressions.Number(each.constant) for each in operands)
            tree = Call(name, numbers) if name.isalpha() else Operation(numbers, (name,))
            return _number(float(expressions.evaluate(tree, {})))
        for factor, other in (operands, operands[::-1]) if whole and name == "*" else ():
            if not factor.weights:
                return weighted([(factor.constant, other)])
        inputs = [(self.node(each), 1.0) for each in operands]
        return Sum({self._make(_OPERATIONS[name], inputs): 1.0}, whole=whole)

    def _compared(self, sign: str, left: Sum, right: Sum) -> Sum:
        op, way = _COMPARISONS[sign]
        if all(each.whole or not each.weights for each in (left, right)):
            gap = weighted([(way, left), (-way, right)])
            node = self._make(op, gap.weights.items(), gap.constant, True)
        else:
            node = self._make(op, [(self.node(left), float(way)), (self.node(right), -float(way))])
        return Sum({node: 1.0}, truth=True)

    def _truth(self, value: Sum) -> Sum:
        return value if value.truth else self._compared("!=", value, _number(0.0))

    def _gate(self, sign: str, operands: list[Sum]) -> Sum:
        truths = [*map(self._truth, operands)]
        if len(truths) == 1:
            return truths[0]
        needed = _number(float(len(truths) if sign == "and" else 1))
        return self._compared(">=", weighted((1, each) for each in truths), needed)

    def table(self, links: Links) -> Any:
        parents: list[list[tuple[int, float]]] = [[] for _ in self.nodes]
        for number, node in enumerate(self.nodes):
            for source, weight in node["inputs"]:
                parents[source].append((number, weight))
        rows = Rows(
            node
            | {
                "inputs": links.add(node["inputs"]),
                "parents": links.add(parents[number]),
                "meters": links.add(self.meters.get(number, ())),
                "listeners": links.add((k, 0.0) for k in sorted(self.listeners.get(number, ()))),
            }
            for number, node in enumerate(self.nodes)
        )
        return rows.array(records.NODE)
