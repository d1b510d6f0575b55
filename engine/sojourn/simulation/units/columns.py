"""What is added up along a path: a column for each average, and the time in each state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np

from sojourn.arrays import Floats, Ints
from sojourn.composition.description import Description
from sojourn.composition.listing.codes import Coding, SystemStates
from sojourn.composition.listing.occupancies import digits_of
from sojourn.composition.stages import Stages
from sojourn.composition.terms import Count, OnHand, Term, constant, joined
from sojourn.errors import ModelError, Problem
from sojourn.expressions import Query
from sojourn.model import measures
from sojourn.model.compiled import States
from sojourn.simulation.units import records
from sojourn.simulation.units.circuit import Circuit, weighted

#: The time in each state of a system is noted if it could have at most so many.
_MOST_STATES = 20_000
_STANDARD = {
    measures.UP: [records.IS_UP],
    measures.DOWN: [records.IS_PLANNED, records.IS_FAILED],
    measures.PLANNED: [records.IS_PLANNED],
    measures.FORCED: [records.IS_FAILED],
    measures.FAILURES: [records.FAILURES],
}
#: Further columns: the units that are sure to leave their state for good and the stocks that are
#: sure to run dry; those that may; and the stocks that have no room for a further order.
LEAVING, MAY_LEAVE, FULL = range(records.OWN_COLUMNS, records.OWN_COLUMNS + 3)


class Fate(NamedTuple):
    """What becomes of a unit, as far as its own graph tells."""

    #: The states that it can reach and then leaves for good, and those that it can stay among.
    passing: frozenset[int]
    lasting: frozenset[int]
    #: It can end up in several ways.
    forks: bool


def _fate(description: Description, table: Stages) -> Fate:
    links: dict[int, list[int]] = {}
    for stage, moves in enumerate(table.moves):
        possible = [m for m in moves if m.rate is None or description.value(m.rate) > 0]
        links[stage] = [
            c.target for m in possible for c in m.choices if description.value(c.chance) > 0
        ]
        links[stage] += [move.held for move in possible if move.held is not None]
    graph = nx.DiGraph(links)
    found = {*table.initial}.union(*(nx.descendants(graph, stage) for stage in table.initial))
    classes = (each for each in nx.strongly_connected_components(graph) if each <= found)
    closed = [each for each in classes if all(each.issuperset(links[stage]) for stage in each)]
    lasting = frozenset(table.stages[stage].state for each in closed for stage in each)
    return Fate(frozenset(table.stages[k].state for k in found) - lasting, lasting, len(closed) > 1)


class Columns:
    def __init__(
        self,
        description: Description,
        circuit: Circuit,
        tables: Sequence[Stages],
        copies: Sequence[int],
        keys: Sequence[str | Query],
        with_states: bool,
    ) -> None:
        self.description, self._circuit, self.count = description, circuit, FULL + 1
        #: The columns of the rewards, by name.
        self.rewards: dict[str, int] = {}
        parts = [self._columns(key) for key in keys]
        #: By column and key, whether it is part of that average.
        self.of_keys: Floats = np.zeros((self.count, len(keys)))
        for k, own in enumerate(parts):
            self.of_keys[own, k] = 1
        self.fates = [_fate(description, table) for table in tables]
        for number, (table, fate) in enumerate(zip(tables, self.fates, strict=True)):
            if fate.passing:
                column = MAY_LEAVE if any(ties.gate for ties in table.component.ties) else LEAVING
                circuit.meter(circuit.of(Count(number, fate.passing)), column)
            for edge, ties in enumerate(table.component.ties):
                recurs = table.structure.source[edge] in fate.lasting and copies[number]
                if ties.parts < 0 and recurs and description.runs_dry(ties.stock):
                    left = circuit.of(joined(">=", OnHand(ties.stock), constant(-ties.parts)))
                    circuit.meter(left, LEAVING if ties.when is None else MAY_LEAVE)
            if copies[number] < table.component.copies:
                circuit.meter(circuit.of(joined("==", _in(number, 0), constant(0))), FULL)
        #: The node that numbers the states, or -1, and how many numbers there are.
        self.code, self.codes = self._numbering() if with_states else (-1, 0)

    def _columns(self, key: str | Query) -> list[int]:
        if isinstance(key, str) or key == Query("mean", "up"):
            return _STANDARD[key if isinstance(key, str) else measures.UP]
        circuit, column, self.count = self._circuit, self.count, self.count + 1
        if key.function == "probability":
            circuit.meter(circuit.of(self._state_named(key.subject)), column)
        elif key.subject in self.description.counts:
            circuit.meter(circuit.of(self.description.counts[key.subject]), column)
        else:
            self.rewards[key.subject] = column
            for number, state, value in self.earnings(key.subject):
                circuit.meter(circuit.of(_in(number, state)), column, value)
        return [column]

    def earnings(self, reward: str) -> Iterator[tuple[int, int, float]]:
        """Each component and state that earns it."""
        for number, component in enumerate(self.description.components):
            values = component.model.state_rewards.get(reward, np.zeros(0))
            yield from ((number, k, float(values[k])) for k in np.flatnonzero(values).tolist())

    def payments(self, number: int, edge: int) -> list[tuple[int, float]]:
        rewards = self.description.components[number].model.edge_rewards.items()
        paid = ((name, float(values[edge])) for name, values in rewards if name in self.rewards)
        return [(self.rewards[name], value) for name, value in paid if value]

    @property
    def forks(self) -> bool:
        return any(fate.forks for fate in self.fates)

    def _coding(self) -> Coding:
        labels = [[*map(str, each.structure.states)] for each in self.description.components]
        return Coding(digits_of(self.description, labels))

    def _terms(self, coding: Coding) -> Iterator[tuple[int, int, Term]]:
        """Each field and place in it but the first, with what it counts."""
        components = self.description.components
        for number, component in enumerate(components):
            yield from ((number, k, _in(number, k)) for k in range(1, component.structure.size))
        stocks = enumerate(self.description.stocks, len(components))
        yield from ((number, 1, OnHand(stock)) for number, stock in stocks)

    def _numbering(self) -> tuple[int, int]:
        description, circuit = self.description, self._circuit
        digits = sum(math.log2(1 + each.copies) for each in description.components)
        if not description.is_alone and digits > math.log2(_MOST_STATES):
            return -1, 0
        coding = self._coding()
        count = math.prod(field.span for field in coding.fields)
        if not description.is_alone and count > _MOST_STATES:
            return -1, 0
        parts = [(coding.fields[k].worth[at], circuit.of(x)) for k, at, x in self._terms(coding)]
        return circuit.node(weighted(parts)), count

    def states(self, codes: Ints) -> States:
        if self.description.is_alone:
            return self.description.structure.states
        return SystemStates(self._coding().fields, codes) if self.codes else States(())

    def _state_named(self, name: str) -> Term:
        states = self.description.structure.states
        if self.description.is_alone:
            return _in(0, states.spelled(name) or 0)
        coding = self._coding()
        if (code := SystemStates.code_of(coding.fields, name)) is None:
            mend = "A simulation knows only the units' own states. Give a condition on counts."
            raise ModelError(Problem(f"unknown state {name!r}", mend=mend))
        where = [field.occupancy(np.array([code], coding.dtype)) for field in coding.fields]
        equal = [
            joined("==", term, constant(where[k][at][1][0] if at in where[k] else 0))
            for k, at, term in self._terms(coding)
        ]
        return joined("and", constant(1), *equal)


def _in(number: int, state: int) -> Count:
    return Count(number, frozenset([state]))
