"""The parameters of all components, under the names that they have in the system."""

from __future__ import annotations

import graphlib
import math
import re
from collections import ChainMap
from collections.abc import Collection, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.composition.algebra import folded
from sojourn.composition.problems import placed
from sojourn.errors import ModelError, Problem, nearest
from sojourn.expressions import Name, Node, Number, substituted
from sojourn.model.check.columns import read_expression


def identifier(*names: Hashable) -> str:
    """Names joined into one that an expression can use."""
    return re.sub(r"\W+", "_", "_".join(map(str, names)))


class Scope:
    """A name that all components define alike is one parameter. Otherwise each gets its own.

    The system's own parameters replace those of the components. One that shapes the state space
    is ``fixed``: it is put in as a number, so that nobody can change it without effect.
    """

    def __init__(
        self,
        declared: Mapping[Hashable, Mapping[str, Any]],
        given: Mapping[str, Any],
        time_unit: str,
    ):
        self.time_unit = time_unit
        self._problems: list[Problem] = []
        self._given = dict(given)
        own = {
            part: self._read(
                values, ChainMap[str, Any]({**values}, self._given), f"component {part!r}"
            )
            for part, values in declared.items()
        }
        #: By component: its names for the parameters, and the system's.
        self.names = self._rename(own)
        self.nodes: dict[str, Node] = {}
        for part, nodes in own.items():
            for name, node in nodes.items():
                new, node = self.names[part][name], self.lifted(part, node)
                if self.nodes.setdefault(new, node) != node and new not in given:
                    self._note(new, "two components would both have it", "Rename one of them.")
        self._inherited = set(self.nodes)
        self.nodes |= self._read(given, {**self.nodes, **given}, "")
        self._put_in_order()
        self.values = self._evaluate({})
        for name, value in self.values.items():
            if not math.isfinite(value):
                self._note(name, f"it is {value}", "Give a finite number.")
        if self._problems:
            raise ModelError(self._problems)
        self.fixed: dict[str, Node] = {}
        #: Those of them that are more than a chance of starting in some state.
        self.rigid: set[str] = set()

    def _note(self, name: str, message: str, mend: str) -> None:
        self._problems.append(Problem(message, f"parameter {name!r}", mend))

    def _read(self, values: Mapping[str, Any], known: Collection[str], at: str) -> dict[str, Node]:
        nodes: dict[str, Node] = {}
        for name, value in values.items():
            try:
                if not isinstance(name, str) or not re.fullmatch(expressions.NAME, name):
                    raise ModelError(Problem("no expression can use this name", mend="Rename it."))
                nodes[name] = folded(read_expression(value, known, self.time_unit))
            except ModelError as error:
                self._problems += placed(at, placed(f"parameter {name!r}", error.problems))
                nodes[name] = Number(1.0)
        return nodes

    def _rename(self, own: Mapping[Hashable, Mapping[str, Node]]) -> dict[Any, dict[str, str]]:
        def separate(part: Hashable, name: str) -> str:
            new = identifier(part, name)
            return new if re.fullmatch(expressions.NAME, new) else f"_{new}"

        self.names = {
            part: {name: separate(part, name) for name in nodes} for part, nodes in own.items()
        }
        for names in self.names.values():
            names.update({name: name for name, new in names.items() if new not in self._given})
        # Renaming one parameter makes those that are derived from it differ too.
        while True:
            shared = {
                old for ours in self.names.values() for old, new in ours.items() if old == new
            }
            shared -= self._given.keys()
            meanings: dict[str, set[Node]] = {}
            for part, nodes in own.items():
                for name, node in nodes.items():
                    if name in shared:
                        meanings.setdefault(name, set()).add(self.lifted(part, node))
            clashes = [name for name, nodes in meanings.items() if len(nodes) > 1]
            if not clashes:
                return self.names
            for part, names in self.names.items():
                names.update({name: separate(part, name) for name in clashes if name in names})

    def _put_in_order(self) -> None:
        needs = {name: expressions.names(node) for name, node in self.nodes.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1]
            self._note(loop[0], f"it depends on itself: {' -> '.join(loop)}", "Give a number.")
            raise ModelError(self._problems) from None
        first = [name for name in self.nodes if not needs[name]]
        self.nodes = {name: self.nodes[name] for name in [*first, *order]}

    def _evaluate(self, scales: Mapping[str, float]) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, node in self.nodes.items():
            values[name] = float(expressions.evaluate(node, values))
            if name in scales and isinstance(node, Number):
                values[name] = (values[name] or 0.01) * scales[name]
        return values

    def visible(self, part: Hashable, among: Iterable[str] | None = None) -> dict[str, str]:
        """The names that a component's expressions can use, each with the system's for it."""
        given = self._given if among is None else filter(self._given.__contains__, among)
        return {name: name for name in given} | self.names[part]

    def lifted(self, part: Hashable, node: Node) -> Node:
        """A component's expression in the system's names."""
        return substituted(node, {name: Name(new) for name, new in self.names[part].items()})

    def value(self, node: Node) -> float:
        return float(expressions.evaluate(node, self.values))

    @cached_property
    def _elsewhere(self) -> list[dict[str, float]]:
        rng = np.random.default_rng(0)
        scales = (1 - spread * rng.random(len(self.nodes)) for spread in (0.0, 0.2, 0.4))
        return [self._evaluate(dict(zip(self.nodes, x.tolist(), strict=True))) for x in scales]

    def always_equal(self, one: Node, other: Node, tolerance: float = 1e-12) -> bool:
        """Whether two expressions agree, here and at some other values of the parameters."""
        for values in self._elsewhere:
            first, second = (float(expressions.evaluate(node, values)) for node in (one, other))
            if not math.isclose(first, second, rel_tol=tolerance):
                return False
        return True

    def fix(self, node: Node, rigid: bool = True) -> float:
        """The value of an expression, whose parameters can then no longer be changed."""
        waiting = expressions.names(node)
        while waiting:
            if (name := waiting.pop(0)) not in (self.rigid if rigid else self.fixed):
                self.fixed[name] = Number(self.values[name])
                self.rigid.update([name] * rigid)
                waiting += expressions.names(self.nodes[name])
        return self.value(node)

    def closed(self, node: Node) -> Node:
        """An expression as it enters the system, once all that must be fixed is."""
        return substituted(node, self.fixed) if self.fixed else node

    def whole_number(self, value: Any, place: str, least: int | None = 0) -> int:
        try:
            number = self.fix(read_expression(value, self.values))
        except ModelError as error:
            raise ModelError(placed(place, error.problems)) from None
        too_few = least is not None and number < least
        if isinstance(value, bool) or too_few or not number.is_integer():
            mend = "Give a whole number" + ("." if least is None else f" from {least}.")
            shown = f"{value}, which is {number:g}" if value in self.values else repr(value)
            raise ModelError(Problem(f"it is {shown}", place, mend))
        return int(number)

    def slips(self, used: Collection[str]) -> list[Problem]:
        """The system's parameters that are not ``used``, and that look like a component's."""
        known = self._inherited | {name for names in self.names.values() for name in names}
        derived = (name for node in self.nodes.values() for name in expressions.names(node))
        needed = {*known, *used, *derived, *self.fixed}
        unused = [name for name in self._given if name not in needed]
        return [
            Problem("nothing uses it", f"parameter {name!r}", f"Did you mean {near!r}?")
            for name in unused
            if (near := nearest(name, sorted(known), 0.85))
        ]
