"""The parts of a system that share nothing, each as a model of its own."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sojourn import distributions, expressions
from sojourn.arrays import Floats
from sojourn.composition.component import Component
from sojourn.composition.description import Description
from sojourn.composition.listing import list_states
from sojourn.composition.problems import placed
from sojourn.composition.terms import Busy, Count, Leaf, OnHand, joined, leaves
from sojourn.errors import ModelError
from sojourn.expressions import Number
from sojourn.model.check import bind
from sojourn.model.compiled import Column, Model, Template


def _shared(description: Description, number: int) -> Iterator[Hashable]:
    """All that ties a component to others, or its copies to one another."""
    for ties in set(description.components[number].ties):
        yield from [("crew", ties.crew)] * (ties.crew is not None)
        yield from [("event", ties.event)] * (ties.event is not None)
        yield from [("stock", ties.stock)] * (ties.stock is not None)
        if ties.when is not None:
            yield ("component", number)
            yield from map(owner_of, leaves(description.guards[number, ties.when]))


def owner_of(leaf: Leaf) -> Hashable:
    if isinstance(leaf, Count):
        return "component", leaf.component
    return ("stock", leaf.stock) if isinstance(leaf, OnHand) else ("crew", leaf.crew)


def _idle_crews(description: Description) -> set[Hashable]:
    """Those that are so many that no unit ever waits, and whose work nobody counts."""
    needed = dict.fromkeys(description.crews, 0)
    for component in description.components:
        for crew in {ties.crew for ties in component.ties} - {None}:
            needed[crew] += component.copies
    counted = {leaf for count in description.counts.values() for leaf in leaves(count)}
    crews = description.crews.items()
    return {("crew", k) for k, crew in crews if crew.size >= needed[k] and Busy(k) not in counted}


def split(description: Description) -> list[Group]:
    """In the order of their first components."""
    import networkx as nx

    sets, tied, idle = nx.utils.UnionFind(), set(), _idle_crews(description)
    for number in range(len(description.components)):
        shared, component = {*_shared(description, number)}, description.components[number]
        # Where a state has several times, its ties also say which goes first if they meet.
        is_plain = component.is_markov or np.bincount(component.structure.source).max(initial=0) < 2
        if shared := shared - idle if is_plain else shared:
            sets.union(("component", number), *shared)
            tied |= {("component", number), *shared}
    owners: dict[Any, list[Any]] = {}
    everything = [("component", number) for number in range(len(description.components))]
    for owner in dict.fromkeys(
        [*everything, *(("stock", name) for name in description.stocks), *tied]
    ):
        owners.setdefault(sets[owner] if owner in tied else owner, []).append(owner)
    groups = [
        Group(description, own, own[0] in tied)
        for own in owners.values()
        if own[0][0] == "component"
    ]
    return [group for group in groups if group.copies]


class Group:
    """Some components that are ``tied``; or else one unit, of which there may be ``copies``."""

    def __init__(self, system: Description, owners: Sequence[Any], tied: bool) -> None:
        self.system, self.owners, self.tied = system, owners, tied
        self.members = [number for kind, number in owners if kind == "component"]
        self.first: Component = system.components[self.members[0]]
        self.copies = 1 if tied else self.first.copies
        #: What the system asks of it. Only the ``watched`` can make it fail.
        self.asked: dict[Leaf, None] = {}
        self.watched: dict[Leaf, None] = {}

    @property
    def name(self) -> str:
        names = [repr(self.system.components[number].name) for number in self.members[:3]]
        more = f" and {len(self.members) - 3:,} more" * (len(self.members) > 3)
        return f"component{'s' * (len(names) > 1)} {', '.join(names)}{more}"

    @cached_property
    def template(self) -> Template:
        """Its parameters have the component's own names, if it is not tied."""
        if not self.tied:
            return self.first.template
        template = list_states(self._description())
        used = {name: Number(self.system.values[name]) for name in _names_in(template)}
        return dataclasses.replace(template, parameters=used)

    @cached_property
    def parameters(self) -> dict[str, str]:
        """Those that it uses, with the system's name for each."""
        names, constants = ({}, {}) if self.tied else (self.first.names, self.first.constants)
        return {x: names.get(x, x) for x in _names_in(self.template) if x not in constants}

    def model(self, values: Mapping[str, float]) -> Model:
        """At these values of its own parameters."""
        if not self.tied and all(self.first.model.parameters[k] == x for k, x in values.items()):
            return self.first.model
        try:
            return bind(self.template, values)
        except ModelError as error:
            raise type(error)(placed(self.name, error.problems)) from None

    def value(self, leaf: Leaf) -> Floats:
        """In each of its states. It must have been ``asked`` for."""
        if self.tied:
            return self.template.state_rewards[f" {[*self.asked].index(leaf)}"].factor
        assert isinstance(leaf, Count)
        found = np.zeros(self.first.structure.size)
        found[[*leaf.states]] = 1
        return found

    def share(self, count: Count) -> Floats:
        """In each of its states, the share of the component's units that are counted."""
        copies = self.system.components[count.component].copies if self.tied else 1
        return self.value(count) / copies

    def _description(self) -> Description:
        system, local = self.system, {number: k for k, number in enumerate(self.members)}
        components = [system.components[number] for number in self.members]
        counts = {f" {k}": joined("+", leaf) for k, leaf in enumerate(self.asked)}
        crews = {ties.crew for component in components for ties in component.ties}
        none = Column(np.zeros(0))
        on_states = [name for each in components for name in each.template.state_rewards]
        outline = dataclasses.replace(
            system.outline,
            structure=dataclasses.replace(system.structure, up=None, planned=None, measures={}),
            state_rewards=dict.fromkeys([*on_states, *counts], none),
            edge_rewards={name: none for each in components for name in each.template.edge_rewards},
        )
        return dataclasses.replace(
            system,
            components=components,
            outline=outline,
            up=None,
            crews={name: crew for name, crew in system.crews.items() if name in crews},
            stocks={k: x for k, x in system.stocks.items() if ("stock", k) in self.owners},
            guards={
                (local[number], ties.when): system.guards[number, ties.when]
                for number in self.members
                for ties in system.components[number].ties
                if ties.when is not None
            },
            counts=counts,
            numbers=local,
            watched=tuple(self.watched),
        )


def _names_in(template: Template) -> Iterable[str]:
    columns = [template.rate, template.probability, template.initial]
    columns += [*template.state_rewards.values(), *template.edge_rewards.values()]
    names = [
        name for column in columns for term in column.parts for name in expressions.names(term)
    ]
    return dict.fromkeys(
        [*names, *(n for x in template.durations for n in distributions.names_in(x))]
    )
