"""A graph as a log sees it: the timers of each state, and the logged states that they lead to."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sojourn import expressions
from sojourn.distributions import (
    Calendar,
    Duration,
    Erlang,
    Exponential,
    Fixed,
    Gamma,
    names_in,
    rewritten,
    timing_of,
)
from sojourn.errors import ModelError
from sojourn.expressions import Node, Number, Operation
from sojourn.model.compiled import AFTER, BRANCH, KERNEL, RATE, Column, Template
from sojourn.solvers.laws import ContinuousLaw

ONE = Number(1.0)


def product(*factors: Node) -> Node:
    kept = tuple(each for each in factors if each != ONE) or (ONE,)
    return kept[0] if len(kept) == 1 else Operation(kept, ("*",) * (len(kept) - 1))


def total(terms: Iterable[Node]) -> Node:
    kept = tuple(terms) or (Number(0.0),)
    return kept[0] if len(kept) == 1 else Operation(kept, ("+",) * (len(kept) - 1))


def node_of(argument: float | str) -> Node:
    return expressions.parse(argument) if isinstance(argument, str) else Number(argument)


@dataclass(frozen=True, eq=False)
class Timer:
    """Its expressions use only the parameters that are not derived from others."""

    duration: Duration
    #: By state: the chance that this is the next one in the log, once the timer has fired.
    leads: Mapping[int, Node]
    #: In kernel form, the chance that it is the one drawn. None if it races.
    drawn: Node | None
    has_density: bool

    @property
    def rate(self) -> Node | None:
        """That of an exponential time that races."""
        if not isinstance(self.duration, Exponential) or self.drawn is not None:
            return None
        ((name, value),) = self.duration.arguments.items()
        return node_of(value) if name == "rate" else Operation((ONE, node_of(value)), ("/",))

    @property
    def chances(self) -> list[Node]:
        return [*self.leads.values(), *filter(None, [self.drawn])]

    @property
    def names(self) -> list[str]:
        used = (name for node in self.chances for name in expressions.names(node))
        return list(dict.fromkeys([*names_in(self.duration), *used]))


class Timers:
    """``meanings`` has the expression of each derived parameter, and ``values`` all numbers.

    States that take no time are passed through, unless they are among the ``logged`` ones.
    """

    def __init__(
        self,
        template: Template,
        meanings: Mapping[str, Node],
        values: Mapping[str, float],
        logged: Collection[int],
    ) -> None:
        self.template, self.structure = template, template.structure
        self._meanings, self._values = meanings, values
        states = range(self.structure.size)
        #: By state, with the edges' own targets.
        self.direct = [self._of(state) for state in states]
        self.instant = [any(map(_takes_no_time, self.direct[state])) for state in states]
        self.hidden = {state for state in states if self.instant[state] and state not in logged}
        self._onward: dict[int, Mapping[int, Node] | None] = {}
        self.by_state = [self._through_hidden(state) for state in states]

    def _plain(self, node: Node) -> Node:
        return expressions.substituted(node, self._meanings)

    def _entry(self, column: Column, edge: int) -> Node:
        factor = Number(float(column.factor[edge]))
        if column.term is None or column.term[edge] < 0:
            return factor
        return product(factor, self._plain(column.terms[column.term[edge]]))

    def _of(self, state: int) -> list[Timer]:
        template, structure, timers = self.template, self.structure, list[Timer]()
        for kind, edges in structure.exits(state):
            for group in [[edge] for edge in edges] if kind == KERNEL else [edges]:
                ways = [(edge, self._entry(template.probability, edge)) for edge in group]
                ways = [(edge, x) for edge, x in ways if kind <= AFTER or x != Number(0)]
                rate = self._entry(template.rate, group[0])
                if not ways or (kind == RATE and rate == Number(0)):
                    continue
                if kind == RATE:
                    duration: Duration = Exponential(rate=expressions.unparse(rate))
                else:
                    own = template.durations[structure.duration[group[0]]]
                    duration = _with_any_phases(rewritten(own, self._plain))
                leads = _summed(
                    (int(structure.target[edge]), x if kind == BRANCH else ONE) for edge, x in ways
                )
                drawn = ways[0][1] if kind == KERNEL and len(edges) > 1 else None
                has_density = kind == RATE or self._has_density(duration)
                timers.append(Timer(duration, leads, drawn, has_density))
        return timers

    def _has_density(self, duration: Duration) -> bool:
        if isinstance(duration, Fixed | Calendar):
            return False
        return isinstance(timing_of(duration, self._values), ContinuousLaw)

    def _through_hidden(self, state: int) -> list[Timer]:
        timers = [x for x in self.direct[state] if _takes_no_time(x) or not self.instant[state]]
        return [Timer(x.duration, self._leads(x), x.drawn, x.has_density) for x in timers]

    def _leads(self, timer: Timer) -> dict[int, Node]:
        return _summed(
            (end, product(chance, onward))
            for target, chance in timer.leads.items()
            for end, onward in self._beyond(target).items()
        )

    def _beyond(self, state: int) -> Mapping[int, Node]:
        if state not in self.hidden:
            return {state: ONE}
        if state not in self._onward:
            self._onward[state] = None
            self._onward[state] = self._leads(next(filter(_takes_no_time, self.direct[state])))
        if (onward := self._onward[state]) is None:
            raise ModelError(self.structure.state_problem(state, "it is in a loop of no time"))
        return onward

    def targets(self, state: int) -> list[int]:
        return list(dict.fromkeys(end for timer in self.by_state[state] for end in timer.leads))

    def name(self, state: Any) -> str:
        return repr(self.structure.states[int(state)])

    def forbidden(self, source: Any, target: Any) -> tuple[str, str]:
        message = f"the model has no move from {self.name(source)} to {self.name(target)}"
        return message, "Add the transition, or correct the row."


def _summed(pairs: Iterable[tuple[int, Node]]) -> dict[int, Node]:
    found: dict[int, list[Node]] = {}
    for key, node in pairs:
        found.setdefault(key, []).append(node)
    return {key: total(nodes) for key, nodes in found.items()}


def _takes_no_time(timer: Timer) -> bool:
    return timer.drawn is None and timer.duration == Fixed(0)


def _with_any_phases(duration: Duration) -> Duration:
    """A search passes through numbers of phases that are not whole."""
    if not isinstance(duration, Erlang) or not isinstance(duration.arguments["phases"], str):
        return duration
    phases, mean = duration.arguments["phases"], duration.arguments["mean"]
    return Gamma(phases, f"({mean}) / ({phases})")
