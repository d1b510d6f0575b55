"""Conditions on how many units are up, for ``up`` and ``when``, read over many states at once."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sojourn import expressions
from sojourn.arrays import Bools, Ints
from sojourn.composition.codes import Codes, Coding
from sojourn.composition.scope import Scope, identifier
from sojourn.composition.unit import Unit
from sojourn.errors import ModelError, Problem, suggest
from sojourn.expressions import Name, Node, Number, substituted
from sojourn.quantities import converted

#: A component's number, and the stages in which its units count.
Count: TypeAlias = tuple[int, frozenset[int]]


class Occupancies:
    """Where the units are in each of some states."""

    def __init__(self, coding: Coding, codes: Codes) -> None:
        self.codes = codes
        self.occupancy = [field.occupancy(codes) for field in coding.fields]
        self._instead: list[Mapping[int, int]] = [{}] * len(self.occupancy)

    def with_planned_up(self, units: Sequence[Unit]) -> Occupancies:
        """As if each unit in a planned outage were in the first state of its own that is up."""
        other = copy.copy(self)
        other._instead = []
        for unit in units:
            stages = range(len(unit.stages))
            up = next(filter(unit.is_up, stages), 0)
            other._instead.append(dict.fromkeys(filter(unit.is_planned, stages), up))
        return other

    def count(self, count: Count) -> Ints:
        units = np.zeros(len(self.codes), dtype=np.int64)
        for stage, (rows, number) in self.occupancy[count[0]].items():
            if self._instead[count[0]].get(stage, stage) in count[1]:
                units[rows] += number
        return units


Condition: TypeAlias = Callable[[Occupancies], Bools]


class _Counts(dict[Any, int]):
    def __missing__(self, name: Hashable) -> int:
        raise ModelError(Problem(f"no component {name!r} is counted", mend=suggest(name, self)))


class CountNames:
    """``pump`` counts the pumps that are up, and ``pump_failed`` those in the state ``failed``."""

    def __init__(self, units: Sequence[Unit], scope: Scope) -> None:
        self._scope, self._units = scope, units
        #: For the components that say in which states they are up.
        self.up: dict[Hashable, Count] = {}
        self.counts: dict[str, list[Count]] = {}
        for number, unit in enumerate(units):
            by_state: dict[int, set[int]] = {state: set() for state in range(unit.structure.size)}
            for at, stage in enumerate(unit.stages):
                by_state[stage.state].add(at)
            for state, stages in by_state.items():
                name = identifier(unit.name, unit.structure.states[state])
                self.counts.setdefault(name, []).append((number, frozenset(stages)))
            if unit.structure.up is not None:
                self.up[unit.name] = number, frozenset(filter(unit.is_up, range(len(unit.stages))))
                self.counts.setdefault(identifier(unit.name), []).append(self.up[unit.name])

    def count(self, name: str) -> Count:
        if len(self.counts[name]) > 1:
            raise ModelError(Problem(f"{name!r} could mean two counts", mend="Rename one."))
        return self.counts[name][0]

    def system_up(self, up: Any) -> Condition | None:
        """None if no component says when it is up, and neither does ``up``."""
        if callable(up):
            return self.condition(up)
        if isinstance(up, str) and not self._is_number(expressions.parse(up, condition=True)):
            return self.condition(up)
        if up is None and not self.up:
            return None
        counts = list(self.up.values())
        most = sum(self._units[number].copies for number, _ in counts)
        needed = most if up is None else self._scope.whole_number(up, "")
        if needed > most:
            message = f"it asks for {needed} units, but only {most} say when they are up"
            raise ModelError(Problem(message, mend="Ask for fewer, or mark states with up=True."))
        none = np.zeros(1, dtype=int)
        return lambda where: sum(map(where.count, counts), none.repeat(len(where.codes))) >= needed

    def _is_number(self, node: Node) -> bool:
        names = expressions.names(node)
        return all(name in self._scope.values and name not in self.counts for name in names)

    def condition(self, given: Any, part: Hashable | None = None) -> Condition:
        """The condition of the system, or of an edge of the component ``part``."""
        if callable(given):
            return self._function(given)
        if isinstance(given, bool | np.bool_):
            return lambda where: np.full(len(where.codes), given)
        if not isinstance(given, str):
            mend = "Give a condition such as 'pump >= 2', or a function."
            raise ModelError(Problem(f"{given!r} is not a condition", mend=mend))
        node = expressions.parse(given, condition=True)
        if expressions.queries(node):
            raise ModelError(Problem(f"{given!r} depends on results", mend="Use counts of units."))
        node = converted(node, self._scope.time_unit, [*self.counts, *self._scope.values])
        node = substituted(node, self._parameters(node, part))
        counts = {name: self.count(name) for name in expressions.names(node)}

        def holds(where: Occupancies) -> Bools:
            values = {name: where.count(count) for name, count in counts.items()}
            truth = expressions.evaluate(node, values, LOGIC)
            return np.broadcast_to(truth != 0, len(where.codes))

        return holds

    def _parameters(self, node: Node, part: Hashable | None) -> dict[str, Node]:
        scope, problems = self._scope, []
        known = scope.values if part is None else scope.visible(part)
        found: dict[str, Node] = {}
        for name in expressions.names(node):
            if name in known and name in self.counts:
                problems.append(Problem(f"{name!r} is a count and a parameter", mend="Rename one."))
            elif name in known:
                lifted = Name(name) if part is None else scope.lifted(part, Name(name))
                found[name] = Number(scope.fix(lifted))
            elif name not in self.counts:
                choices = [*map(identifier, self.up), *self.counts, *known]
                mend = suggest(name, dict.fromkeys(choices))
                if name in (identifier(unit.name) for unit in self._units):
                    mend = f"Mark its states with up=True, or count one of them as {name}_STATE."
                problems.append(Problem(f"unknown name {name!r}", mend=mend))
        if problems:
            raise ModelError(problems)
        return found

    def _function(self, function: Callable[..., Any]) -> Condition:
        """It takes one mapping of all counts, or the counts that it names."""
        named = {identifier(name): count for name, count in self.up.items()}
        arguments = inspect.signature(function).parameters.values()
        listed = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
        needed = [a.name for a in listed if a.default is a.empty]
        by_name = len(needed) != 1 or needed[0] in named
        counts: dict[Any, Count] = self.up
        if by_name:
            if unknown := [name for name in needed if name not in named]:
                raise ModelError(
                    Problem(f"its argument {name!r} is no component", mend=suggest(name, named))
                    for name in unknown
                )
            takes_all = any(a.kind is a.VAR_KEYWORD for a in arguments)
            counts = {k: v for k, v in named.items() if takes_all or k in (a.name for a in listed)}

        def ask(row: Sequence[int]) -> bool:
            given = _Counts(zip(counts, row, strict=True))
            answer = function(**given) if by_name else function(given)
            if answer is None:
                raise ModelError(Problem("the function gave None", mend="Return True or False."))
            return bool(answer)

        def holds(where: Occupancies) -> Bools:
            table = np.zeros((len(where.codes), len(counts)), dtype=np.int32)
            key = np.zeros(len(table), dtype=np.int64)
            for column, count in enumerate(counts.values()):
                table[:, column] = units = where.count(count)
                if key.max() > 2**30:
                    key = np.unique(key, return_inverse=True)[1]
                key = key * (units.max() + 1) + units
            _, first, row = np.unique(key, return_index=True, return_inverse=True)
            return np.array([ask(table[i].tolist()) for i in first])[row]

        return holds


def _as_number(operator: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: operator(*values) * 1.0


# Truth is 0 or 1, so that (a > 0) + (b > 0) >= 2 counts. NumPy would add them as "or".
LOGIC = {
    **expressions.NUMERIC,
    **{
        sign: _as_number(expressions.NUMERIC[sign])
        for sign in ("<", "<=", ">", ">=", "==", "!=", "and", "or", "not")
    },
}
