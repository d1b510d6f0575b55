"""Reading ``up``, ``when`` and the subjects of measures into terms."""

from __future__ import annotations

import contextlib
import functools
import graphlib
import inspect
import re
from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from sojourn import expressions
from sojourn.composition.component import Component
from sojourn.composition.description import Subsystem
from sojourn.composition.nesting import Opened
from sojourn.composition.networks import Connected
from sojourn.composition.problems import noting, placed
from sojourn.composition.resources import REORDER, Stock
from sojourn.composition.scope import Scope, identifier
from sojourn.composition.terms import (
    Busy,
    Count,
    Formula,
    Function,
    OnHand,
    Term,
    as_truth,
    constant,
    joined,
)
from sojourn.errors import ModelError, Problem, nearest, suggest, warn
from sojourn.expressions import Name, Node, Number, substituted
from sojourn.quantities import converted


class CountNames:
    """``pump`` counts the pumps that are up, and ``pump_failed`` those in the state ``failed``.

    ``orders`` has, for each stock that is resupplied, the number of the component of its orders.
    """

    def __init__(
        self,
        components: Sequence[Component],
        stocks: Mapping[Hashable, Stock],
        orders: Mapping[Hashable, int],
        scope: Scope,
        opened: Sequence[Opened] = (),
    ) -> None:
        self._scope, self._components = scope, components
        self._stocks, self._orders = stocks, orders
        self._guards: dict[tuple[int, Any], Term] = {}
        self._conditions: set[str] = set()
        self._waiting: dict[Hashable, Term | None] = {}
        #: For the components that say in which states they are up.
        self.up: dict[Hashable, Term] = {}
        #: For those, how many units they have, and how many of them start up.
        self._units: dict[Hashable, tuple[int, int]] = {}
        self.named: dict[str, Term] = {}
        self.subsystems: list[Subsystem] = []
        #: By name, what it may mean.
        self.counts: dict[str, list[Term | Callable[[], Term]]] = {}
        for each in opened:
            subsystem, guards, named = each.terms(orders)
            self.subsystems.append(subsystem)
            self._guards |= guards
            self.named |= named
        inside = {number for each in self.subsystems for number in each.numbers}
        for number, component in enumerate(components[: len(components) - len(orders)]):
            structure = component.structure
            for state, name in enumerate(structure.states):
                self._name(Count(number, frozenset([state])), component.name, name)
            if structure.up is not None:
                up = frozenset(np.flatnonzero(structure.up).tolist())
                self._name(Count(number, up), component.name)
                if number not in inside:
                    self.up[component.name], copies = Count(number, up), component.copies
                    self._units[component.name] = copies, copies * (component.in_order[0] in up)
        self._name_subsystems()
        for stock in stocks:
            self._name(OnHand(stock), stock)
            self._name(functools.partial(self.waiting, stock), stock, "waiting")
            self._name(self.ordered(stock), stock, "ordered")

    def _name_subsystems(self) -> None:
        ups: dict[Hashable, list[Term]] = {}
        for part, name, _, up in self.subsystems:
            if up is not None:
                ups.setdefault(part, []).append(up)
                self.named[identifier(str(name).removesuffix("]") if name != part else name)] = up
        for part, copies in ups.items():
            self.up[part] = self.named[identifier(part)] = joined("+", *copies)
            self._units[part] = len(copies), len(copies)
        for name, term in self.named.items():
            self._name(term, name)

    def _name(self, meaning: Term | Callable[[], Term], *words: Hashable) -> None:
        self.counts.setdefault(identifier(*words), []).append(meaning)

    def count(self, name: str) -> Term:
        if len(self.counts[name]) > 1:
            raise ModelError(Problem(f"{name!r} could mean two counts", mend="Rename one."))
        meaning = self.counts[name][0]
        return meaning() if callable(meaning) else meaning

    def name_conditions(self, given: Mapping[Any, Any]) -> list[Problem]:
        """They are read in the order in which they build on one another, however deep that is."""
        problems, needs = list[Problem](), {}
        for name, value in given.items():
            with noting(problems, f"condition {name!r}"):
                if not isinstance(name, str) or not re.fullmatch(expressions.NAME, name):
                    raise ModelError(Problem("no expression can use this name", mend="Rename it."))
                if name in self.counts or name in self._scope.values:
                    message = "a count or a parameter has this name too"
                    raise ModelError(Problem(message, mend="Rename one."))
                used: Iterable[Any] = value.nodes if isinstance(value, Connected) else ()
                if isinstance(value, str):
                    used = expressions.names(expressions.parse(value, condition=True))
                needs[name] = [each for each in used if each in given]
                self._name(functools.partial(self._named, name, value), name)
        self._conditions = set(needs)
        try:
            order = [] if problems else list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            loop = error.args[1]
            message = f"it depends on itself: {expressions.shorten(' -> '.join(loop[::-1]), 200)}"
            return [Problem(message, f"condition {loop[0]!r}", "Leave out one of these uses.")]
        for name in order:
            with noting(problems, f"condition {name!r}"):
                self.count(name)
        return problems

    def _named(self, name: str, given: Any) -> Term:
        """It counts as 1 while it holds."""
        try:
            found = as_truth(self.condition(given))
        except ModelError:
            self.counts[name] = [constant(1)]  # Its fault is told once, and not at each use.
            raise
        self.counts[name], self.named[name] = [found], found
        return found

    def _network(self, network: Connected) -> Term:
        nodes, names = network.nodes, self._scope.names
        if unmarked := [node for node in nodes if node in names and node not in self.up]:
            message = f"the block {unmarked[0]!r} does not say when it is up"
            raise ModelError(Problem(message, mend="Mark its states with up=True."))
        conducts: dict[Hashable, Term] = {x: self.up[x] for x in nodes if x in self.up}
        inner = tuple(identifier(each.part, "") for each in self.subsystems)
        for node in (node for node in nodes if node not in conducts):
            word = identifier(node)
            if node in self._conditions or (word.startswith(inner) and word in self.counts):
                conducts[node] = self.count(word)
        if not conducts:
            mend = "Name its nodes like the components."
            raise ModelError(Problem("no node of the network is a component", mend=mend))
        unused = [str(name) for name in self.up if name not in conducts]
        for node in (node for node in nodes if node not in conducts):
            if near := nearest(str(node), unused, 0.8):
                message = f"The node {node!r} is no component, so it always conducts."
                warn(f"{message} Did you mean {near!r}?")
        return network.term(conducts)

    def ordered(self, stock: Hashable) -> Term:
        if (number := self._orders.get(stock)) is None:
            return constant(0)
        out = Count(number, frozenset(range(1, self._components[number].structure.size)))
        return joined("*", constant(self._stocks[stock].batch), out)

    def waiting(self, stock: Hashable) -> Term:
        """The parts asked for by units that have an edge which takes one, and whose when holds."""
        if stock in self._waiting:
            if (known := self._waiting[stock]) is None:
                message = f"it depends on {identifier(stock, 'waiting')}, which depends on it"
                raise ModelError(Problem(message, mend="Count the units in a state instead."))
            return known
        self._waiting[stock], terms = None, []
        try:
            for number, component in enumerate(self._components):
                by_state: dict[tuple[int, int], list[Term]] = {}
                for source, ties in zip(component.structure.source, component.ties, strict=True):
                    if ties.stock == stock and ties.parts < 0:
                        guard = constant(1) if ties.when is None else self.guard(number, ties.when)
                        by_state.setdefault((int(source), -ties.parts), []).append(guard)
                for (state, parts), guards in by_state.items():
                    count, may = (
                        Count(number, frozenset([state])),
                        joined("or", constant(0), *guards),
                    )
                    terms.append(joined("*", constant(parts), count, may))
        finally:
            del self._waiting[stock]
        self._waiting[stock] = found = joined("+", *terms)
        return found

    def guard(self, number: int, when: Any) -> Term:
        """The ``when`` of an edge of this component."""
        if (number, when) not in self._guards:
            stock = next((name for name, own in self._orders.items() if own == number), None)
            if when == REORDER and stock is not None:
                have = joined("+", OnHand(stock), self.ordered(stock))
                level = joined("-", have, self.waiting(stock))
                found: Term = joined("<=", level, constant(self._stocks[stock].reorder))
            else:
                found = self.condition(when, self._components[number].name)
            self._guards[number, when] = found
        return self._guards[number, when]

    def system_up(self, up: Any) -> Term | None:
        """None if no component says when it is up, and neither does ``up``."""
        if callable(up) or isinstance(up, Connected):
            return self.condition(up)
        if isinstance(up, str) and not self._is_number(expressions.parse(up, condition=True)):
            return self.condition(up)
        if up is None and not self.up:
            return None
        most = sum(copies for copies, _ in self._units.values())
        needed = most if up is None else self._scope.whole_number(up, "")
        if needed > most:
            message = f"it asks for {needed} units, but only {most} say when they are up"
            raise ModelError(Problem(message, mend="Ask for fewer, or mark states with up=True."))
        return joined(">=", joined("+", *self.up.values()), constant(needed))

    def _is_number(self, node: Node) -> bool:
        names = expressions.names(node)
        return all(name in self._scope.values and name not in self.counts for name in names)

    def condition(self, given: Any, part: Hashable | None = None) -> Term:
        """The condition of the system, or of an edge of the component ``part``."""
        if callable(given):
            return self._function(given)
        if isinstance(given, Connected):
            return self._network(given)
        if isinstance(given, bool | np.bool_):
            return constant(bool(given))
        if not isinstance(given, str):
            mend = "Give a condition such as 'pump >= 2', or a function."
            raise ModelError(Problem(f"{given!r} is not a condition", mend=mend))
        for word in re.findall(r"\b\w++(?:-\w++)++", given) if "-" in given else ():
            if word in self._scope.names:
                message = f"{word!r} is read as a difference. The component is {identifier(word)}."
                warn(message)
        node = expressions.parse(given, condition=True)
        if expressions.queries(node):
            raise ModelError(Problem(f"{given!r} depends on results", mend="Use counts of units."))
        node = converted(
            node, self._scope.time_unit, ChainMap[str, Any](self.counts, self._scope.values)
        )
        node = substituted(node, self._parameters(node, part))
        return Formula(node, {name: self.count(name) for name in expressions.names(node)})

    def _parameters(self, node: Node, part: Hashable | None) -> dict[str, Node]:
        scope, problems = self._scope, []
        used = expressions.names(node)
        known = (
            {x: x for x in used if x in scope.values} if part is None else scope.visible(part, used)
        )
        found: dict[str, Node] = {}
        for name in used:
            if name in known and name in self.counts:
                problems.append(Problem(f"{name!r} is a count and a parameter", mend="Rename one."))
            elif name in known:
                found[name] = Number(scope.fix(Name(known[name])))
            elif name not in self.counts:
                parameters = scope.values if part is None else scope.visible(part)
                choices = [*map(identifier, self.up), *self.counts, *parameters]
                mend = suggest(name, dict.fromkeys(choices))
                if name in (identifier(component.name) for component in self._components):
                    mend = f"Mark its states with up=True, or count one of them as {name}_STATE."
                problems.append(Problem(f"unknown name {name!r}", mend=mend))
        if problems:
            raise ModelError(problems)
        return found

    def _function(self, function: Callable[..., Any]) -> Function:
        """It takes one mapping of all counts, or the counts that it names."""
        named = {identifier(name): name for name in self.up}
        arguments = inspect.signature(function).parameters.values()
        listed = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
        needed = [a.name for a in listed if a.default is a.empty]
        by_name = len(needed) != 1 or needed[0] in named
        parts: dict[Any, Hashable] = {name: name for name in self.up}
        if by_name:
            if unknown := [name for name in needed if name not in named]:
                raise ModelError(
                    Problem(f"its argument {name!r} is no component", mend=suggest(name, named))
                    for name in unknown
                )
            takes_all = any(a.kind is a.VAR_KEYWORD for a in arguments)
            parts = {k: v for k, v in named.items() if takes_all or k in (a.name for a in listed)}
        units = [self._units[part] for part in parts.values()]
        counts = {key: self.up[part] for key, part in parts.items()}
        found = Function(function, counts, by_name, tuple(copies for copies, _ in units))
        found.ask([at_the_start for _, at_the_start in units])
        return found

    def counted(self, subjects: Iterable[str], crews: Iterable[Hashable]) -> dict[str, Formula]:
        """Those of the measures' subjects that use a count. Any other is left for their check."""
        scope, busy = self._scope, {identifier(crew): Busy(crew) for crew in crews}
        found, known = {}, {**busy, **self.counts}
        for subject in dict.fromkeys(subjects):
            node: Node = Number(0)
            with contextlib.suppress(ModelError):
                node = (
                    Name(subject)
                    if subject in known
                    else expressions.parse(subject, condition=True)
                )
            names = expressions.names(
                node := converted(node, scope.time_unit, {**known, **scope.values})
            )
            unknown = [name for name in names if name not in known and name not in scope.values]
            if unknown and not isinstance(node, Name):
                mend = suggest(unknown[0], [*known, *scope.values])
                fault = Problem(f"unknown count {unknown[0]!r}", "", mend)
                raise ModelError(placed(repr(subject), [fault]))
            terms = {n: self.count(n) if n in self.counts else busy[n] for n in names if n in known}
            if terms and any(map(expressions.is_condition, expressions.walk(node))):
                # Parameters stay open in arithmetic. In a condition they shape the system.
                values = {n: Number(scope.fix(Name(n))) for n in names if n not in known}
                node = substituted(node, values)
            if terms:
                found[subject] = Formula(node, terms)
        return found
