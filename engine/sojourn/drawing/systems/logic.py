"""A system's ``up`` as gates over its parts, from which a block diagram or a tree is drawn."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from sojourn import expressions
from sojourn.composition.description import Description, copy_name
from sojourn.composition.terms import Count, Formula, Function, OnHand, Term
from sojourn.drawing.systems.paths import as_gates
from sojourn.expressions import Name, Node, Number, Operation, Unary

#: More copies than these are drawn as one.
_MOST_COPIES = 4
_FLIPPED = {">=": "<=", ">": "<", "<=": ">=", "<": ">", "==": "==", "!=": "!="}


@dataclass(frozen=True, eq=False)
class Condition:
    """It holds while ``needed`` of the ``total`` units of its inputs do. A part has no inputs."""

    #: How it is called while it holds, and while it does not. A gate may have no name.
    holds: str = ""
    fails: str = ""
    needed: int = 0
    total: int = 0
    component: Hashable | None = None
    #: Gates are opened on demand, as a tree may be far deeper than a page can show.
    find_inputs: Callable[[], list[Condition]] | None = field(default=None, repr=False)
    #: Of one that is negated: the original.
    opposite: Condition | None = None

    @cached_property
    def inputs(self) -> list[Condition]:
        return self.find_inputs() if self.find_inputs else []

    @property
    def is_gate(self) -> bool:
        return self.find_inputs is not None

    @property
    def kind(self) -> str:
        return "series" if self.needed == self.total else "parallel" if self.needed == 1 else "vote"

    @property
    def name(self) -> str:
        """Of a gate, whether it is negated or not."""
        return self.opposite.holds if self.opposite and self.opposite.holds else self.holds

    def negated(self) -> Condition:
        if self.opposite:
            return self.opposite
        if self.is_gate:
            return Condition(
                self.holds and f"not {self.holds}",
                self.holds,
                self.total - self.needed + 1,
                self.total,
                find_inputs=lambda: [each.negated() for each in self.inputs],
                opposite=self,
            )
        if self.component is None:
            return Condition(self.fails, self.holds, opposite=self)
        return Condition(f"not {self.holds}", f"{self.holds} up", opposite=self)

    def flattened(self) -> Condition:
        """With the inputs of its nameless gates of the same kind as its own."""
        if self.kind == "vote" or not self.is_gate or self.total != len(self.inputs):
            return self
        found, waiting = list[Condition](), self.inputs[::-1]
        while waiting and len(found) < 20_000:
            each = waiting.pop()
            is_like = each.kind == self.kind or each.needed == each.total == 1
            if each.is_gate and not each.holds and is_like and each.total == len(each.inputs):
                waiting += each.inputs[::-1]
            else:
                found.append(each)
        found += waiting
        needed = len(found) if self.kind == "series" else 1
        if len(found) == 1 and found[0].is_gate and not found[0].holds:
            return replace(found[0], holds=self.holds, fails=self.fails).flattened()
        return replace(self, needed=needed, total=len(found), find_inputs=lambda: found)


class _Part(NamedTuple):
    """A piece of an expression, what its names mean, and the condition's name that led to it."""

    node: Node | Term
    terms: Mapping[str, Term]
    name: str = ""


class Logic:
    def __init__(self, description: Description) -> None:
        self.description = description
        self._names = {term: name for name, term in reversed([*description.named.items()])}
        self._named: dict[str, Condition] = {}

    def top(self) -> Condition:
        assert self.description.up is not None
        found = self._condition(self._resolved(self.description.up, {}))
        return found if found.is_gate else Condition("", "", 1, 1, None, lambda: [found])

    def _resolved(self, node: Node | Term, terms: Mapping[str, Term]) -> _Part:
        name = ""
        while isinstance(node, Name | Formula):
            if isinstance(node, Name):
                if node.name not in terms:
                    break
                node = terms[node.name]
            elif node.node == Name(" "):
                name, node = name or self._names.get(node, ""), as_gates(node)
            else:
                name, terms = name or self._names.get(node, ""), node.terms
                node = node.node
        return _Part(node, terms, name)

    def _condition(self, part: _Part) -> Condition:
        if not part.name:
            return self._bare(part)
        if part.name not in self._named:
            found = Condition(
                part.name, f"{part.name} fails", 1, 1, None, lambda: [self._bare(part)]
            )
            self._named[part.name] = found
        return self._named[part.name]

    def _bare(self, part: _Part) -> Condition:
        node, terms, _ = part
        if isinstance(node, Unary) and node.operator == "not":
            return self._condition(self._resolved(node.operand, terms)).negated()
        if isinstance(node, Operation) and node.operators[0] in ("and", "or"):
            is_and = node.operators[0] == "and"
            parts = [self._resolved(each, terms) for each in node.operands]
            idle = [x for x in parts if isinstance(x.node, Number) and bool(x.node.value) == is_and]
            parts = [each for each in parts if each not in idle] or parts[:1]
            return Condition(
                needed=len(parts) if is_and else 1,
                total=len(parts),
                find_inputs=lambda: [self._condition(each) for each in parts],
            )
        found = None
        if isinstance(node, Operation) and len(node.operators) == 1:
            left, right = (self._resolved(each, terms) for each in node.operands)
            if node.operators[0] in _FLIPPED and isinstance(right.node, Number):
                found = self._compared(left, node.operators[0], right.node.value)
            elif node.operators[0] in _FLIPPED and isinstance(left.node, Number):
                found = self._compared(right, _FLIPPED[node.operators[0]], left.node.value)
        return found or self._compared(part, ">", 0, whole=False) or self._as_written(part)

    def _compared(self, part: _Part, sign: str, to: float, whole: bool = True) -> Condition | None:
        """None unless it is a count of units or of conditions that is compared."""
        addends = list(self._addends(part))
        if not all(isinstance(x.node, Count) or (whole and _is_truth(x)) for x in addends):
            return None
        total = sum(self._copies(each) for each in addends)
        if sign in ("==", "!="):
            sign = {"==": "<=", "!=": ">"}[sign] if to == 0 else sign
            sign = {"==": ">=", "!=": "<"}.get(sign, sign) if to == total else sign
        needed = math.ceil(to) if sign in (">=", "<") else math.floor(to) + 1
        if sign in ("==", "!=") or not 0 < needed <= total:
            return None
        found = Condition("", "", needed, total, None, lambda: [*self._units(addends)])
        found = found.inputs[0] if total == 1 == len(addends) else found
        return found.negated() if sign in ("<", "<=") else found

    def _addends(self, part: _Part) -> Iterator[_Part]:
        if isinstance(part.node, Operation) and set(part.node.operators) == {"+"}:
            for operand in part.node.operands:
                yield from self._addends(self._resolved(operand, part.terms))
        else:
            yield part

    def _copies(self, part: _Part) -> int:
        node = part.node
        return self.description.components[node.component].copies if isinstance(node, Count) else 1

    def _units(self, addends: list[_Part]) -> Iterator[Condition]:
        for part in addends:
            if not isinstance(count := part.node, Count):
                yield self._condition(part)
                continue
            unit = self.description.components[count.component]
            names = (copy_name(unit.name, k, unit.copies) for k in range(unit.copies))
            up, states = unit.structure.up, unit.structure.states
            for name in names if unit.copies <= _MOST_COPIES else [f"{unit.copies} × {unit.name}"]:
                if up is not None and count.states == set(up.nonzero()[0].tolist()):
                    yield Condition(str(name), f"{name} down", component=unit.name)
                else:
                    state = " or ".join(str(states[k]) for k in sorted(count.states))
                    yield Condition(f"{name}: {state}", f"{name}: not {state}")

    def _as_written(self, part: _Part) -> Condition:
        text = self._text(part)
        return Condition(text, f"not ({text})")

    def _text(self, part: _Part) -> str:
        node = part.node
        if isinstance(node, Function):
            return f"the function {getattr(node.function, '__name__', '')}".strip()
        if isinstance(node, OnHand):
            return f"{node.stock} in stock"
        if isinstance(node, Count):
            return str(self.description.components[node.component].name)
        assert isinstance(node, Node)
        # The names that the engine gives to terms begin with a space.
        inner = (name for name in expressions.names(node) if name.startswith(" "))
        texts = {name: Name(self._text(self._resolved(Name(name), part.terms))) for name in inner}
        return expressions.unparse(expressions.substituted(node, texts))


def _is_truth(part: _Part) -> bool:
    node = part.node
    return isinstance(node, Function) or (isinstance(node, Node) and expressions.is_condition(node))
