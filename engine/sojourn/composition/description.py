"""A system as a checked description, from which its states are listed or its units are run."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from sojourn import expressions
from sojourn.composition.component import Component
from sojourn.composition.limits import DEFAULT_LIMIT
from sojourn.composition.resources import Crew, Stock, most_parts
from sojourn.composition.terms import Busy, Count, Formula, Leaf, Term
from sojourn.expressions import Node, Number
from sojourn.model.compiled import Model, Structure, Template


def copy_name(name: Hashable, copy: int, copies: int) -> Hashable:
    """Copies are counted from 0 here, and from 1 in their names."""
    return name if copies == 1 else f"{name}[{copy + 1}]"


class Subsystem(NamedTuple):
    """One copy of the component ``part``, a system whose own components have these ``numbers``."""

    part: Hashable
    name: Hashable
    numbers: range
    up: Term | None


@dataclass(frozen=True, eq=False)
class Description:
    #: The user's, and then one for the orders of each stock that is resupplied.
    components: Sequence[Component]
    #: The system's parameters, rewards and measures, as a template that has no states yet.
    outline: Template
    #: The present value of every parameter, and those of the ones that shape the system.
    values: Mapping[str, float]
    fixed: Mapping[str, Node] = field(default_factory=dict)
    up: Term | None = None
    crews: Mapping[Hashable, Crew] = field(default_factory=dict)
    stocks: Mapping[Hashable, Stock] = field(default_factory=dict)
    #: By component and ``when``.
    guards: Mapping[tuple[int, Any], Term] = field(default_factory=dict)
    #: The rate of each event.
    events: Mapping[Hashable, Node] = field(default_factory=dict)
    #: The rewards that stand for what measures count.
    counts: Mapping[str, Formula] = field(default_factory=dict)
    limit: float = DEFAULT_LIMIT
    #: The named conditions, and for each subsystem how many of its copies are up.
    named: Mapping[str, Term] = field(default_factory=dict)
    subsystems: Sequence[Subsystem] = ()
    #: It is a plain graph, whose states keep their own names.
    is_alone: bool = False
    #: Of a group: its own number for each of the system's components, which its terms still use;
    #: and the counts that the system's ``up`` reads.
    numbers: Mapping[int, int] = field(default_factory=dict)
    watched: Sequence[Leaf] = ()
    #: Its states are to be searched for one by one, even if it is a Markov chain.
    is_searched: bool = False

    @staticmethod
    def alone(model: Model) -> Description:
        component, up = Component.alone(model), model.structure.up
        count = None if up is None else Count(0, frozenset(up.nonzero()[0].tolist()))
        limit = max(DEFAULT_LIMIT, 10 * model.structure.size)
        return Description(
            [component], component.template, model.parameters, up=count, limit=limit, is_alone=True
        )

    @property
    def structure(self) -> Structure:
        return self.outline.structure

    @property
    def parameters(self) -> dict[str, float]:
        return {name: value for name, value in self.values.items() if name not in self.fixed}

    @property
    def rewards(self) -> list[str]:
        outline, up = self.outline, ["up"] * (self.up is not None)
        return list(dict.fromkeys([*outline.state_rewards, *outline.edge_rewards, *up]))

    @cached_property
    def units(self) -> Sequence[Component]:
        """The user's own components."""
        supplied = sum(stock.lead_time is not None for stock in self.stocks.values())
        return self.components[: len(self.components) - supplied]

    @cached_property
    def is_markov(self) -> bool:
        """Its units only ever move at rates, and nothing is remembered but their stages."""
        plain = not self.stocks and all(crew.preempt for crew in self.crews.values())
        return (
            plain
            and not self.is_searched
            and all(component.is_markov for component in self.components)
        )

    def most_on_hand(self, stock: Hashable) -> int:
        return most_parts(stock, self.stocks, self.units)

    def values_of(self, count: Leaf) -> range:
        """All that it could be."""
        if isinstance(count, Count):
            return range(self.components[count.component].copies + 1)
        if isinstance(count, Busy):
            units = sum(each.copies for each in self.units)
            return range(min(self.crews[count.crew].size, units) + 1)
        return range(self.most_on_hand(count.stock) + 1)

    def unplanned(self, leaf: Leaf) -> Leaf:
        """The same count, if planned outages were taken for being up."""
        if not isinstance(leaf, Count):
            return leaf
        component = self.components[leaf.component]
        meant, states = component.as_if_unplanned, range(component.structure.size)
        return Count(leaf.component, frozenset(k for k in states if meant.get(k, k) in leaf.states))

    def runs_dry(self, stock: Hashable) -> bool:
        """Whether its parts come from a store that is never resupplied."""
        own = self.stocks[stock]
        return own.lead_time is None or (own.source is not None and self.runs_dry(own.source))

    def closed(self, node: Node) -> Node:
        """An expression with the parameters that shape the system put in as numbers."""
        return expressions.substituted(node, self.fixed) if self.fixed else node

    def value(self, node: Node) -> float:
        if isinstance(node, Number):
            return node.value
        return float(expressions.evaluate(node, self.values))

    def calendars(self) -> Iterator[tuple[int, int]]:
        """Each as the number of its component and of its law."""
        for number, component in enumerate(self.components):
            laws = range(len(component.model.laws))
            yield from ((number, law) for law in laws if component.is_calendar(law))
