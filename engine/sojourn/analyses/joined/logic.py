"""Conditions and counts as decision diagrams."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sojourn import expressions
from sojourn.composition.terms import LOGIC, Formula, Function, Leaf, Term, in_order
from sojourn.expressions import Call, Name, Node, Operation, Unary
from sojourn.solvers.diagrams import FALSE, TRUE, Diagrams, TooLarge

_MOST_CASES = 300_000


class Sum(NamedTuple):
    """A constant, plus each weight while its diagram is true."""

    parts: Sequence[tuple[float, int]]
    constant: float = 0.0

    @property
    def is_whole(self) -> bool:
        return all(float(weight).is_integer() and abs(weight) < 2**40 for weight, _ in self.parts)


def _truth(diagram: int) -> Sum:
    return Sum([(1.0, diagram)]) if diagram > TRUE else Sum([], float(diagram))


class Logic:
    """``leaf`` gives each count as a sum. ``values`` are those of the open parameters.

    The terms that are ``known`` stand for these sums, whatever they are made of.
    """

    def __init__(
        self,
        diagrams: Diagrams,
        leaf: Callable[[Leaf], Sum],
        values: Mapping[str, float] | None = None,
        known: Mapping[Term, Sum] | None = None,
    ) -> None:
        self.diagrams, self._leaf, self._values = diagrams, leaf, values or {}
        self._known = dict(known or {})

    def of(self, term: Term) -> Sum:
        for each in in_order(term, self._known):
            if isinstance(each, Formula):
                own = {name: self._known[x] for name, x in each.terms.items()}
                self._known[each] = self._expression(each.node, own)
            elif isinstance(each, Function):
                self._known[each] = _truth(self._function(each))
            else:
                self._known[each] = self._leaf(each)
        return self._known[term]

    def holds(self, value: Sum) -> int:
        if len(value.parts) == 1 and not value.constant and value.parts[0][0]:
            return value.parts[0][1]
        return self._compared("!=", value, Sum([]))

    @property
    def progress(self) -> int:
        return len(self._known)

    def fails(self, term: Term) -> int:
        node = term.node if isinstance(term, Formula) and term not in self._known else None
        if isinstance(term, Formula) and isinstance(node, Unary) and node.operator == "not":
            return self.holds(self.of(Formula(node.operand, term.terms)))
        return self.diagrams.negation(self.holds(self.of(term)))

    def cases(self, value: Sum) -> dict[float, int]:
        """Each value that it can have, and when it does."""
        totals, row = np.zeros(1), np.array([TRUE])
        for k in self.diagrams.deepest_first([part for _, part in value.parts]):
            weight, part = value.parts[k]
            more = np.union1d(totals, totals + weight)
            without, having = np.zeros((2, len(more)), np.int32)
            without[np.searchsorted(more, totals)] = having[
                np.searchsorted(more, totals + weight)
            ] = row
            row = self.diagrams.choose(part, having, without)
            totals, row = more[row != FALSE], row[row != FALSE]
            if len(totals) > _MOST_CASES:
                raise TooLarge(f"a sum in it takes over {_MOST_CASES:,} values")
        return dict(zip((totals + value.constant).tolist(), row.tolist(), strict=True))

    def _expression(self, node: Node, own: Mapping[str, Sum]) -> Sum:
        if isinstance(node, Name) and node.name in own:
            return own[node.name]
        if not isinstance(node, Unary | Operation | Call):
            return Sum([], float(expressions.evaluate(node, self._values)))
        if isinstance(node, Unary):
            operand = self._expression(node.operand, own)
            if node.operator == "not":
                return _truth(self.diagrams.negation(self.holds(operand)))
            return _scaled(operand, -1)
        parts = node.arguments if isinstance(node, Call) else node.operands
        operands = [self._expression(part, own) for part in parts]
        if isinstance(node, Call):
            applied = functools.partial(self._applied, node.function)
            return functools.reduce(applied, operands) if operands[1:] else applied(*operands)
        signs = node.operators
        if signs[0] in ("and", "or"):
            return _truth(self.diagrams.joined([*map(self.holds, operands)], signs[0] == "and"))
        if expressions.is_condition(node):
            tests = [*map(self._compared, signs, operands, operands[1:])]
            return _truth(self.diagrams.joined(tests, True) if tests[1:] else tests[0])
        if signs[0] in "+-":
            return _added(
                [
                    operands[0],
                    *(
                        x if s == "+" else _scaled(x, -1)
                        for s, x in zip(signs, operands[1:], strict=True)
                    ),
                ]
            )
        total = operands[0]
        for sign, operand in zip(signs, operands[1:], strict=True):
            total = self._applied(sign, total, operand)
        return total

    def _applied(self, name: str, *operands: Sum) -> Sum:
        for factor, other in (operands, operands[::-1]) if name == "*" else ():
            if not factor.parts and factor.constant.is_integer():
                return _scaled(other, factor.constant)
        tables = [self.cases(each) for each in operands]
        if math.prod(map(len, tables)) > _MOST_CASES:
            raise TooLarge(f"an expression in it takes over {_MOST_CASES:,} values")
        values = np.meshgrid(*(list(table) for table in tables), indexing="ij")
        whens = [x.ravel() for x in np.meshgrid(*(list(t.values()) for t in tables), indexing="ij")]
        when = self.diagrams.choose(whens[0], whens[-1], FALSE)
        with np.errstate(all="ignore"):
            results = np.asarray(LOGIC[name](*values), dtype=float).ravel()
        by_result: dict[float, list[int]] = {}
        for result, diagram in zip(
            results[when != FALSE].tolist(), when[when != FALSE].tolist(), strict=True
        ):
            by_result.setdefault(result, []).append(diagram)
        if len(by_result) == 1:
            return Sum([], next(iter(by_result)))
        return Sum([(x, self.diagrams.joined(own, False)) for x, own in by_result.items() if x])

    def _compared(self, sign: str, left: Sum, right: Sum) -> int:
        gap = _added([left, _scaled(right, -1)])
        exact = (not x.parts or x.constant.is_integer() for x in (left, right))
        if not (gap.is_whole and all(exact) and math.isfinite(gap.constant)):
            return (
                self.holds(self._applied(sign, left, right))
                if gap.parts
                else int(LOGIC[sign](left.constant, right.constant))
            )
        if sign[0] == "<":
            return self._at_least(_scaled(gap, -1), sign == "<")
        if sign[0] == ">":
            return self._at_least(gap, sign == ">")
        differs = self.diagrams.joined(
            [self._at_least(x, True) for x in (gap, _scaled(gap, -1))], False
        )
        return differs if sign == "!=" else self.diagrams.negation(differs)

    def _at_least(self, value: Sum, strictly: bool) -> int:
        """Whether a sum of whole weights reaches zero. Only needs that are in doubt are kept."""
        need = math.floor(-value.constant) + 1 if strictly else math.ceil(-value.constant)
        order = self.diagrams.deepest_first([part for _, part in value.parts]).tolist()
        weights = np.array([value.parts[k][0] for k in order], dtype=np.int64)
        least, most = (
            np.append(0, np.cumsum(x)) for x in (weights.clip(max=0), weights.clip(min=0))
        )
        if not least[-1] < need <= most[-1]:
            return int(need <= least[-1])
        needs, kept = [np.array([need])], 0
        for k in range(len(order) - 1, -1, -1):
            more = np.union1d(needs[-1], needs[-1] - weights[k])
            needs.append(more[(more > least[k]) & (more <= most[k])])
            if (kept := kept + len(more)) > 2 * self.diagrams.most:
                raise TooLarge(f"its decision diagram has over {self.diagrams.most:,} nodes")
        row = np.zeros(0, np.int32)
        for k, (below, wanted) in enumerate(itertools.pairwise(needs[::-1])):
            ends = np.concatenate([[TRUE], row, [FALSE]])
            picks = (
                np.where(x > most[k], -1, np.searchsorted(below, x, "right"))
                for x in (wanted - weights[k], wanted)
            )
            row = self.diagrams.choose(value.parts[order[k]][1], *(ends[pick] for pick in picks))
        return int(row[0])

    def _function(self, function: Function) -> int:
        """It is asked for every combination of its counts."""
        tables = [self.cases(self._known[term]) for term in function.terms.values()]
        if math.prod(map(len, tables)) > 8 * _MOST_CASES:
            raise TooLarge(
                "its function would have to be asked of too many counts: write it as text"
            )
        counts = ([int(count) for count in table] for table in tables)
        found: Any = np.array([*map(function.ask, itertools.product(*counts))], np.int32)
        for table in reversed(tables):
            rows, inverse = np.unique(found.reshape(-1, len(table)), axis=0, return_inverse=True)
            found = rows[:, 0]
            for k, when in enumerate(table.values()):
                found = self.diagrams.choose(when, rows[:, k], found)
            found = found[inverse.ravel()]
        return int(found[0])


def _scaled(value: Sum, factor: float) -> Sum:
    return Sum([(weight * factor, part) for weight, part in value.parts], value.constant * factor)


def _added(values: Sequence[Sum]) -> Sum:
    return Sum(
        [part for each in values for part in each.parts], sum(each.constant for each in values)
    )
